"""The subcommand tune."""

import click

from pelbench.cli.options import names
from pelbench.cli.paper import scored
from pelbench.errors import InputError
from pelbench.variants import find_method


@click.command()
@click.argument("methods", callback=names, metavar="A,B")
@click.option(
    "--datasets",
    callback=names,
    required=True,
    metavar="X,Y",
    help="Test data is held out; without any, every other scene.",
)
@click.option("--sequences", callback=names, metavar="S,T", help="Only these, each NAME or DATASET/NAME.")
@click.option("--budget", type=click.IntRange(1, 1000), default=16, help="Trials for each method.")
@click.option("--metric", default="ee", help="What is made best.")
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--name", default="tune", help="Its folder, in results/comparisons/.")
@click.option("--cores", "-c", default="all", metavar="N", help="Jobs to run at once.")
def tune(
    methods: list[str],
    datasets: list[str],
    sequences: list[str] | None,
    budget: int,
    metric: str,
    seed: int,
    name: str,
    cores: str,
) -> None:
    """Give each method the same number of trials, and print the config lines of the winners.

    The trials are seeded quasi-random points in the ranges that a method declares. They are stored like any other cell,
    so a greater budget repeats none.
    """
    from pelbench.engine.config import Selection
    from pelbench.plugins.trials import trials
    from pelbench.report import ranking
    from pelbench.report.table_formats import as_markdown, write_table
    from pelbench.report.tuning import tuned

    if not methods:
        raise InputError("name at least one method")
    variants = {
        key: entry for each in methods for key, entry in trials(each, *find_method(each, {}), budget, seed).items()
    }
    metrics = list(dict.fromkeys([metric, "density"]))
    selection = Selection(methods=[], datasets=datasets, sequences=sequences, metrics=metrics, variants=variants)
    results = scored(name, selection, cores)
    table, config = tuned(results, ranking.Contest(list(results.datasets), metric), methods)
    write_table(table, results.store.results / "comparisons" / name / "tables")
    click.echo(f"\n{as_markdown(table)}")
    click.echo("\n".join(["For config.yaml:", "", "methods:", *config]) if config else "No trial beats the defaults.")
