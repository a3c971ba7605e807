# These read the cubes and nothing else.


rule write_tables:
    input:
        rules.assemble_cubes.output,
    output:
        touch("tabulated"),
    log:
        f"{LOGS}/write_tables.log",
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{STEP} write_tables > {log} 2>&1"


rule draw_figures:
    input:
        rules.assemble_cubes.output,
    output:
        touch("drawn/{scatteritem}"),
    log:
        LOGS + "/draw_figures_{scatteritem}.log",
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{STEP} draw_figures {wildcards.scatteritem} > {log} 2>&1"


rule write_report:
    input:
        rules.write_tables.output,
        gather.figures("drawn/{scatteritem}"),
    output:
        touch("reported"),
    log:
        f"{LOGS}/write_report.log",
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{STEP} write_report > {log} 2>&1"
