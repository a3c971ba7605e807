rule assemble_cubes:
    """Write cube.nc, and simulation.nc if the sweep asks for it."""
    input:
        gather.tiles("computed/{scatteritem}"),
    output:
        touch("assembled"),
    log:
        f"{LOGS}/assemble_cubes.log",
    localrule: True
    resources:
        mem_mb=1000,
    shell:
        "{STEP} assemble_cubes > {log} 2>&1"
