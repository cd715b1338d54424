"""These are the methods of Eagleson, Diaz-Granados, and Mitchell and Jones, with errors fixed."""
