# Data flows one way: dataset -> method -> flow -> metric -> scores.csv -> tables, figures and the report.
# pelbench first plans which cells (one method on one sequence) and steps are due; see docs/workflow.md.
from pelbench.workflow.launch import conclude, job, plan


wildcard_constraints:
    pelbench_folder="(quick/|(comparisons|studies|store/data)/[^/]+/)?",


rule all:
    input: lambda _: schedule.reports


rule estimate:
    """Run and score a batch of the cells that are not in the store."""
    output: "results/store/batches/{comparison,[^/.]+}.{batch}.json"
    log: "results/logs/estimate/{comparison}.{batch}.log"
    params: title=lambda wildcards: schedule.title(wildcards)
    message: "Running {params.title}"
    threads: lambda _: schedule.threads
    resources: mem_mb=lambda _: schedule.memory_mb, runtime=lambda wildcards: schedule.minutes(wildcards)
    conda: lambda _: schedule.environment
    shell: job("estimate {wildcards.comparison} {wildcards.batch}")


schedule = plan(workflow, config, rules.estimate.output[0])
RESULTS = ["scores.csv", "runs.csv", "comparison.json"]


rule collect:
    """Gather a comparison's cells, and the rows of its packs, into the files that all later steps read."""
    input: lambda wildcards: schedule.batches(wildcards.pelbench_folder)
    output: [f"results/{{pelbench_folder}}{name}" for name in RESULTS]
    log: "results/logs/{pelbench_folder}collect.log"
    resources: mem_mb=schedule.memory_mb, runtime=120
    conda: lambda _: schedule.environment
    shell: job("collect ./{wildcards.pelbench_folder:q}")


for board in schedule.boards:  # the leaderboard, `quick`, and each named comparison

    rule:
        name: board.rule("scores")
        input: [f"{board.folder}/{name}" for name in RESULTS]

    for step in ("tables", "figures", "pictures"):

        rule:
            name: board.rule(step)
            input: schedule.when_due(board, step, [f"{board.folder}/{name}" for name in RESULTS])
            output: schedule.outputs(board, step)
            log: f"results/logs/{board.name}.{step}.log"
            params: board.name, step
            resources: mem_mb=schedule.memory_mb, runtime=120
            conda: lambda _: schedule.environment
            shell: job("present {params}")

    rule:
        name: board.rule("report")
        input: schedule.when_due(board, "report"), board.drawn
        output: f"{board.folder}/report.html", update(f"{board.folder}/claims.csv"), update(board.index("report"))
        log: f"results/logs/{board.name}.report.log"
        params: board.name
        resources: mem_mb=schedule.memory_mb, runtime=120
        conda: lambda _: schedule.environment
        shell: job("present {params} report")


for board in schedule.boards[1:]:

    rule:
        name: board.name
        input: board.index("report")


for study in schedule.studies:

    rule:
        name: study.target
        input: schedule.when_due(study, "study", [f"{study.folder}/{name}" for name in RESULTS])
        output: schedule.outputs(study, "study")
        log: f"results/logs/{study.name}.study.log"
        params: study.name
        resources: mem_mb=schedule.memory_mb, runtime=120
        conda: lambda _: schedule.environment
        shell: job("study {params}")


rule table_or_figure:
    """Their names come from the data, so the rules above declare only those that are already current."""
    input: lambda wildcards: schedule.writers("{pelbench_folder}{kind}/{file}".format(**wildcards))
    output: update("results/{pelbench_folder}{kind,tables|figures}/{file,[^/]+}")
    log: "results/logs/{pelbench_folder}{kind}/{file}.log"
    localrule: True
    conda: lambda _: schedule.environment
    shell: job("confirm {output:q}")


rule export:
    """A dataset as ordinary frames, truth and masks."""
    input: "results/store/data/{dataset}/comparison.json"
    output: directory("results/data/{dataset,[^/.]+}")
    log: "results/logs/export/{dataset}.log"
    resources: mem_mb=schedule.memory_mb, runtime=120
    conda: lambda _: schedule.environment
    shell: job("export {input:q} {output:q}")


rule publish:
    """Refresh the snapshot in results/published/, with the pack `reference`."""
    input: schedule.when_due(schedule.boards[0], "publish"), "results/store/made/board.report.json"
    output: schedule.outputs(schedule.boards[0], "publish")
    log: "results/logs/board.publish.log"
    localrule: True
    conda: lambda _: schedule.environment
    shell: job("present board publish")


onsuccess:
    conclude(schedule.store)
