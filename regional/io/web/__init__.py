"""Inputs from the web: where they are kept, and how they are fetched."""
