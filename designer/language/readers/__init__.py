"""YAML, XML, CSV and xlsx, read into data that remembers its file and line."""
