"""Make the parts of the manual that are generated: tables, measured figures, the reference."""
