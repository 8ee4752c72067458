"""Planning, running and storing cells. It can be called in-process, and knows neither Snakemake nor the report."""
