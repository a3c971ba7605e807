# sweep file -> plan of tiles -> dask workers -> cube.nc -> tables, figures, report
#
#   snakemake --cores 2 [--config sweep=FILE out=DIR reuse=CUBE scheduler=ADDRESS cluster=FILE]


include: "workflow/rules/common.smk"
include: "workflow/rules/plan.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/assemble.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    localrule: True
    input:
        rules.write_report.output,
