"""Jobs in parts, for Dask clusters and for Zarr stores."""
