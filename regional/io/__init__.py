"""Reading, aligning and writing. Nothing else touches a data file."""
