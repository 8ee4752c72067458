"""The joint between Snakemake, which owns the graph of files, and the runner, which owns the cells."""

from pelbench.core.locations import home

# For `module pelbench: snakefile: SNAKEFILE` in a workflow of your own.
SNAKEFILE = str(home() / "Snakefile")
