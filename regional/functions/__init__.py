"""The public functions: labelled data in, labelled data out."""
