# Snakemake's Slurm executor:  aloha-sweep run SWEEP --profile slurm
# Each batch job computes a share of the tiles. The other steps are light, and run where you are.
executor: slurm
jobs: 100
set-scatter:
  - tiles=4            # batch jobs
set-threads:
  compute_tiles: 2     # cores in each
default-resources:
  runtime: 240         # minutes
  # slurm_partition: main
  # slurm_account: my-project
retries: 2             # a job that runs out of time goes on from its finished tiles
latency-wait: 60
slurm-status-command: squeue     # sacct hangs on a cluster without accounting
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
