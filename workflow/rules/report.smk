# These read the cubes and nothing else.


rule write_tables:
    input:
        pipeline.cubes,
    output:
        pipeline.tables,
    log:
        pipeline.log("write_tables.log"),
    params:
        step=pipeline.step,
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{params.step:q} derive {output:q} > {log:q} 2>&1"


for number, figures in enumerate(pipeline.figure_jobs(), start=1):

    rule:
        name:
            f"draw_figures_{number}"
        input:
            pipeline.cubes,
        output:
            figures,
        log:
            pipeline.log(f"draw_figures_{number}.log"),
        params:
            step=pipeline.step,
        localrule: True
        resources:
            mem_mb=500,
        shell:
            "{params.step:q} derive {output:q} > {log:q} 2>&1"


rule write_report:
    input:
        pipeline.cubes,
        pipeline.figures,
    output:
        pipeline.path("report.html"),
    log:
        pipeline.log("write_report.log"),
    params:
        step=pipeline.step,
    localrule: True
    resources:
        mem_mb=500,
    shell:
        "{params.step:q} derive {output:q} > {log:q} 2>&1"
