"""Writers of maps, tables and their QGIS styles."""
