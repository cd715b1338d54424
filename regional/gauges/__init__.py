"""Observed flows. `records` makes their statistics, and `knowledge` puts them to use."""
