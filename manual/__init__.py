"""Make the generated parts of the manual: its tables and measured figures."""
