from aloha_sweep.pipeline.snakefile import Pipeline

pipeline = Pipeline(workflow, config)


# A cluster's profile raises this, to spread the tiles over batch jobs.
scattergather:
    tiles=1,
