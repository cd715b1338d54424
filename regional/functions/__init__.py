"""The public functions, which take labelled data and return labelled data."""
