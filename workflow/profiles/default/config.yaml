# The local profile, on which the Slurm profile builds. A plain `snakemake` finds it through the link profiles/default.
rerun-incomplete: true
keep-going: true
# Jobs are many and short, so the default scheduler's optimiser would cost more than it saves.
scheduler: greedy
