# Snakemake reads these flags whenever it runs the Snakefile beside this folder.
nolock: true             # the results have a lock of their own, which kill -9 cannot leave behind
rerun-incomplete: true   # so that the same command resumes
rerun-triggers: mtime    # stamps in the results say the rest, wherever Snakemake is started
keep-going: true         # other jobs keep their tiles when one fails
scheduler: greedy        # there are a dozen jobs; a solver would only add its start-up
