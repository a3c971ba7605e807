rule plan_tiles:
    """Find what is already stored, and cut the rest into tiles."""
    input:
        pipeline.join,
    output:
        temp(pipeline.work("tiles.pickle")),
    log:
        pipeline.log("plan_tiles.log"),
    params:
        step=pipeline.step,
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{params.step:q} plan_tiles > {log:q} 2>&1"


rule compute_tiles:
    """Hand a share of the tiles to dask workers.

    The tiles are no outputs, or Snakemake would delete those of a job that is stopped.
    """
    input:
        pipeline.work("tiles.pickle"),
    output:
        temp(touch(pipeline.work("computed-{scatteritem}"))),
    log:
        pipeline.log("compute_tiles_{scatteritem}.log"),
    params:
        step=pipeline.step,
    threads: pipeline.threads
    resources:
        mem_mb=lambda wildcards, threads: 1000 + 700 * threads,
    shell:
        "{params.step:q} compute_tiles {wildcards.scatteritem} {threads} > {log:q} 2>&1"


rule assemble_cubes:
    """Write the cubes as drafts, since Snakemake deletes an output before it is remade.

    They are no inputs of the next rule: linked to its outputs, they would be redated with them, and
    Snakemake would take that for a skewed clock.
    """
    input:
        gather.tiles(pipeline.work("computed-{scatteritem}")),
    output:
        temp(touch(pipeline.work("assembled"))),
    log:
        pipeline.log("assemble_cubes.log"),
    params:
        step=pipeline.step,
    localrule: True
    resources:
        mem_mb=1000,
    shell:
        "{params.step:q} assemble_cubes > {log:q} 2>&1"


rule publish_cubes:
    """cube.nc, and simulation.nc if the sweep asks for it."""
    input:
        pipeline.work("assembled"),
    output:
        pipeline.cubes,
    params:
        drafts=pipeline.drafts,
        results=pipeline.folder,
    localrule: True
    shell:
        "ln -- {params.drafts:q} {params.results:q} 2>/dev/null"
        " || mv -- {params.drafts:q} {params.results:q}"
