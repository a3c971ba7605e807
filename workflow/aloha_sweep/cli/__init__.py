"""The commands, and the steps that Snakemake's rules call."""
