# dask workers in batch jobs:  aloha-sweep run SWEEP --cluster THIS_FILE
kind: slurm            # or pbs, sge, lsf
jobs: 2                # kept alive: one that ends is replaced

# Every other key goes to dask-jobqueue's cluster class.
cores: 2
memory: 3GB
walltime: "01:00:00"
# queue: main
# account: my-project

# The scheduler listens on loopback, which only jobs on this same host can reach. On a real cluster,
# name the interface that the compute nodes share with it, unless your jobqueue.yaml does.
# interface: ib0
