"""From a study's files to its validated sections."""
