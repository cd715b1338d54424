"""Handle grids, CRSs and regridding. Nothing here touches a file."""
