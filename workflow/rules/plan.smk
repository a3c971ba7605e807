rule plan_tiles:
    """Find what is already stored, and cut the rest into tiles."""
    output:
        touch("planned"),
    log:
        f"{LOGS}/plan_tiles.log",
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{STEP} plan_tiles > {log} 2>&1"
