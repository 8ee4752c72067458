# Data flows one way: dataset -> method -> stored flow -> metric -> scores.csv -> tables, figures and claims.
# Snakemake owns the files. pelbench owns the cells, each one method on one sequence; see docs/workflow.md.
from pelbench.workflow.benchmark import Benchmark

bench = Benchmark(workflow, config)


rule all:
    input: bench.reports


checkpoint download:
    """Fetch the files that a dataset lacks. If they cannot be had, the run goes on without it."""
    input: lambda wildcards: bench.planning.file(wildcards.request)
    output: "results/store/downloads/{request}.json"
    log: "results/logs/download/{request}.log"
    localrule: True
    conda: bench.environment
    shell: bench.job("download {input:q} {output:q}", shown=True)


rule estimate:
    """Run and score a batch of the cells that are not in the store."""
    input: lambda wildcards: bench.planning.file(f"{wildcards.plan}.plan")
    output: "results/store/batches/{plan}.{number,[0-9]+}.json"
    log: "results/logs/estimate/{plan}.{number}.log"
    params: title=bench.title
    message: "Running {params.title}"
    threads: bench.threads
    resources: mem_mb=bench.resources["mem_mb"], runtime=bench.minutes
    conda: bench.environment
    shell: bench.job("estimate {input:q} {wildcards.number} {output:q}")


rule collect:
    """Name the cell behind each number of a comparison. This runs only when one of them has changed."""
    input: bench.planning.downloads, bench.planning.batches
    output: update("results/store/manifests/{comparison,[^/.]+}.json")
    log: "results/logs/{comparison}.collect.log"
    localrule: True
    conda: bench.environment
    shell: bench.job("collect {output:q} {input:q}")


for board in bench.boards:  # the leaderboard, `quick`, and each named comparison

    rule:
        name: board.rule("scores")
        input: manifest=board.manifest
        output: board.scores, board.receipt("scores")
        log: board.log("scores")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("scores {input.manifest:q}")

    rule:
        name: board.rule("tables")
        input: board.scores, manifest=board.manifest
        output: board.outputs("tables")
        log: board.log("tables")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("tables {input.manifest:q}")

    rule:
        name: board.rule("figures")
        input: board.scores, manifest=board.manifest
        output: board.outputs("figures")
        log: board.log("figures")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("figures {input.manifest:q}")

    rule:
        name: board.rule("pictures")
        input: board.scores, manifest=board.manifest
        output: board.outputs("pictures")
        log: board.log("pictures")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("pictures {input.manifest:q}")

    rule:
        name: board.rule("report")
        input: board.receipts("tables", "figures", "pictures"), board.studies, manifest=board.manifest
        output: f"{board.folder}/report.html", update(f"{board.folder}/claims.csv"), board.receipt("report")
        log: board.log("report")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("report {input.manifest:q}")


for board in bench.named:

    rule:
        name: board.name
        input: board.receipt("report")


for study in bench.studies:

    rule:
        name: study.rule("study")
        input: manifest=study.manifest
        output: study.scores, study.outputs("study")
        log: study.log("study")
        resources: **bench.resources
        conda: bench.environment
        shell: bench.job("study {input.manifest:q}")


rule table_or_figure:
    """Their names come from the data, so the rules above declare only those that they wrote last time."""
    input: bench.writers
    output: update("results/{folder,(quick/|comparisons/[^/]+/)?}{kind,tables|figures}/{file,[^/]+}")
    log: "results/logs/{folder}{kind}/{file}.log"
    localrule: True
    conda: bench.environment
    shell: bench.job("confirm {output:q} {input:q}")


rule export:
    """A dataset as ordinary frames, truth and masks."""
    input: "results/store/manifests/of-data-{dataset}.json"
    output: directory("results/data/{dataset,[^/.]+}")
    log: "results/logs/export/{dataset}.log"
    resources: **bench.resources
    conda: bench.environment
    shell: bench.job("export {input:q} {output:q}")


rule publish:
    """Refresh the snapshot in results/published/."""
    input: bench.board.receipt("report"), manifest=bench.board.manifest
    output: bench.board.outputs("publish")
    log: bench.board.log("publish")
    localrule: True
    conda: bench.environment
    shell: bench.job("publish {input.manifest:q}")


onsuccess:
    bench.conclude()
