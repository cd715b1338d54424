"""Derive the inputs that the user did not give from those that were given."""
