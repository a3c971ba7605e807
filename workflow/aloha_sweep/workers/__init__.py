"""Computing tiles on dask workers, here or on a cluster."""
