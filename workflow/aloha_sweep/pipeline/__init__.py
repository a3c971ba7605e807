"""A run: what Snakemake's rules need, and starting Snakemake from a command or from Python.

request    what was asked for
outputs    the files that it gives, and which of them are out of date
run        the results folder during a run: its lock, its events and its record
snakefile  what the rules read
steps      what the rules run
launch     starting Snakemake, and waiting for it
progress   the bar or lines that the user sees meanwhile
lock       one run at a time on a folder, and no process that outlives its run
python     `aloha_sweep.run`
"""
