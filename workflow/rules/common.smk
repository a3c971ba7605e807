# Each run works in a fresh folder, and the rules' outputs there are stamps. The steps decide by
# content what is left to do, and Snakemake never deletes a cube in order to remake it.

from aloha_sweep.cli.workflow import Pipeline

pipeline = Pipeline(config, workflow.is_main_process)
STEP = pipeline.step
LOGS = "../../logs"


workdir: pipeline.run.work_folder


# A cluster's profile raises `tiles`, to spread them over batch jobs.
scattergather:
    tiles=1,
    figures=pipeline.figure_jobs(workflow.resource_settings),


onstart:
    pipeline.start()


onsuccess:
    pipeline.end("finished")


onerror:
    pipeline.end("failed")
