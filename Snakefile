# dataset -> method -> flow -> metric -> scores.csv -> tables, figures and the report
#
# Each comparison has a folder in results/. When Snakemake first asks for its inputs, pelbench finds the cells (one
# method on one sequence) that the store lacks, and writes them into the folder's plan.json. It leaves that file alone
# if the folder already shows the plan, so the times of the files decide the rest.
from pelbench.workflow import Plans, job

SCORES = ["results/{folder}scores.csv", "results/{folder}runs.csv", "results/{folder}comparison.json"]


wildcard_constraints:
    folder="(quick/|(comparisons|studies|store/data)/[^/]+/)?",


rule all:
    input: lambda _: [f"results/{file}" for file in plans.defaults()]


rule estimate:
    """Run and score a batch of cells. They go into the store, and the output lists them."""
    output: "results/{folder}batches/{batch,[^/]+}.json"
    log: "results/logs/{folder}estimate/{batch}.log"
    params: title=lambda wildcards: plans.batch(wildcards).title
    message: "Running {params.title}"
    priority: lambda wildcards: plans.priority(wildcards)
    resources: mem_mb=lambda _: plans.memory_mb, runtime=lambda wildcards: plans.batch(wildcards).minutes
    conda: lambda _: plans.environment
    shell: job("estimate {output:q}")


# A module's prefix shows only in its rules' paths.
plans = Plans(workflow, config, results=rules.estimate.output[0].partition("{")[0])


rule collect:
    """Gather a comparison's cells, and the rows of its packs, into the files that all later steps read."""
    input: lambda wildcards: plans.inputs(wildcards.folder)
    output: SCORES
    log: "results/logs/{folder}collect.log"
    priority: plans.priority
    resources: mem_mb=plans.memory_mb, runtime=120
    conda: lambda _: plans.environment
    shell: job("collect {output:q}")


rule draw:
    """The names of tables and figures come from the data, so the output is an index of those that it has written."""
    input: SCORES
    output: update("results/{folder}index/{step,tables|figures|pictures|study}.json")
    log: "results/logs/{folder}{step}.log"
    priority: plans.priority
    resources: mem_mb=plans.memory_mb, runtime=120
    conda: lambda _: plans.environment
    shell: job("draw {output:q}")


rule page:
    """The report, from the indexes of its tables, figures, pictures and studies."""
    input: lambda wildcards: plans.indexes(wildcards.folder)
    output: update("results/{folder}index/report.json"), report("results/{folder}report.html")
    log: "results/logs/{folder}report.log"
    resources: mem_mb=plans.memory_mb, runtime=120
    conda: lambda _: plans.environment
    shell: job("draw {output:q}")


rule table_or_figure:
    """One that is asked for by name is in the index of its step, or else is a figure that is drawn only on request."""
    input: lambda wildcards: plans.index_of(wildcards.folder, wildcards.kind, wildcards.file)
    output: update("results/{folder}{kind,tables|figures}/{file,[^/]+}")
    log: "results/logs/{folder}{kind}/{file}.log"
    localrule: True
    conda: lambda _: plans.environment
    shell: job("confirm {input:q} {wildcards.kind}/{wildcards.file:q}")


rule export:
    """A dataset as ordinary frames, truth and masks."""
    input: "results/store/data/{dataset}/comparison.json"
    output: directory("results/data/{dataset,[^/.]+}")
    log: "results/logs/export/{dataset}.log"
    resources: mem_mb=plans.memory_mb, runtime=120
    conda: lambda _: plans.environment
    shell: job("export {input:q} {output:q}")


use rule draw as publish with:
    input: lambda _: plans.for_publishing()
    output: update("results/index/publish.json")
    log: "results/logs/publish.log"


# The main run's steps, under their own names. `--name` makes another comparison the main one.
use rule draw as tables with:
    input: expand(SCORES, folder=plans.main)
    output: update(f"results/{plans.main}index/tables.json")
    log: f"results/logs/{plans.main}tables.log"

use rule draw as figures with:
    input: expand(SCORES, folder=plans.main)
    output: update(f"results/{plans.main}index/figures.json")
    log: f"results/logs/{plans.main}figures.log"

use rule draw as pictures with:
    input: expand(SCORES, folder=plans.main)
    output: update(f"results/{plans.main}index/pictures.json")
    log: f"results/logs/{plans.main}pictures.log"

use rule page as report with:
    input: lambda _: plans.indexes(plans.main)
    output: update(f"results/{plans.main}index/report.json"), report(f"results/{plans.main}report.html")
    log: f"results/logs/{plans.main}report.log"


for name, target in plans.targets().items():  # scores, quick, each comparison and each study

    rule:
        name: name
        input: f"results/{target}"


onstart:
    plans.show_progress()

onerror:
    plans.end_progress()

onsuccess:
    plans.conclude()
