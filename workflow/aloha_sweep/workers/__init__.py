"""Computing tiles on dask workers, here or on a cluster.

- On a worker: `evaluate` computes a tile.
- On the client: `dispatch` hands out the tiles, `health` watches the workers, and `tile_writer`
  saves their results.
- Starting workers: `clusters` chooses how, `machine_limits` says how many fit here, `tls` keeps
  strangers out, and `allocator` undoes a setting of dask's that slows NumPy.
- Batch systems: `cluster_file` reads the user's settings, `job_options` adds the site's and ours,
  `jobs` keeps the jobs alive, and `batch_commands` runs the commands that `batch_systems` lists.
"""
