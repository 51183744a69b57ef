"""One module or package for each kind of model. None knows of the search."""
