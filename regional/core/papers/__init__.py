"""Eagleson, Diaz-Granados, and Mitchell and Jones, as printed and corrected."""
