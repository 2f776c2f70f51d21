"""The science. Arrays and dataclasses in, dataclasses out: no files, no Snakemake, no plots."""
