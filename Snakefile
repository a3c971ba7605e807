# sweep file -> plan of tiles -> dask workers -> cube.nc -> tables, figures, report
#
#   snakemake --cores 2 [TARGET] [--config sweep=FILE out=DIR reuse=CUBE scheduler=ADDRESS cluster=FILE]


include: "workflow/rules/common.smk"


rule all:
    localrule: True
    input:
        pipeline.path("report.html"),
        pipeline.tables,


include: "workflow/rules/cubes.smk"
include: "workflow/rules/report.smk"
