"""Running a plan: the lock, dask, and assembling the cubes."""
