"""Implement the commands other than running a recipe, one per file."""
