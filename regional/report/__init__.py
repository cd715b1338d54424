"""The pages that a run and a validation leave behind, each one file that works offline."""
