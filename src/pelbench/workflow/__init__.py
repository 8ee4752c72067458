"""The joint between Snakemake, which owns the graph of files, and the engine, which owns the cells."""

from pelbench.core.locations import home
from pelbench.workflow.plans import Plans, job

# For `module pelbench: snakefile: SNAKEFILE` in a workflow of your own.
SNAKEFILE = str(home() / "Snakefile")

__all__ = ["SNAKEFILE", "Plans", "job"]
