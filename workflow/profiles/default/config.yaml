# The local profile. Snakemake picks it up by this name, and the Slurm profile builds on it.
# glintpipe.cli.local has the same settings.
rerun-incomplete: true
keep-going: true
# Jobs are many and short, so the default scheduler's optimiser would cost more than it saves.
scheduler: greedy
