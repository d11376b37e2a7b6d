"""Rasters in: GeoTIFF, netCDF and xarray. Read `raster.py` first."""
