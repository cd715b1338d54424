"""Fit the constants to gauged basins, and write the validation page: `python -m validation`."""
