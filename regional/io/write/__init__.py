"""Write maps, tables and their QGIS styles."""
