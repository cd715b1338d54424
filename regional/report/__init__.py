"""Write the HTML pages of a run and of a validation. Each is one file that works offline."""
