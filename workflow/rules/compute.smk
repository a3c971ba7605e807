rule compute_tiles:
    """Hand a share of the tiles to dask workers."""
    input:
        rules.plan_tiles.output,
    output:
        touch("computed/{scatteritem}"),
    log:
        LOGS + "/compute_tiles_{scatteritem}.log",
    benchmark:
        LOGS + "/compute_tiles_{scatteritem}.tsv"
    threads: 4096  # Snakemake lowers this to --cores
    resources:
        mem_mb=lambda wildcards, threads: 1000 + 700 * threads,
    shell:
        "{STEP} compute_tiles {wildcards.scatteritem} {threads} > {log} 2>&1"
