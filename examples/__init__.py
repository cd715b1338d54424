"""Worked examples that use the public functions alone."""
