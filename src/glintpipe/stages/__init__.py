"""One module a Snakemake rule: load the inputs, call an analysis, write tables and figures."""
