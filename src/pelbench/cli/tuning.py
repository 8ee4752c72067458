"""The subcommand tune."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import names
from pelbench.cli.paper import scored
from pelbench.engine.variants import find_variant
from pelbench.errors import InputError
from pelbench.plugins import load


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
@click.option("--seed", type=click.IntRange(0), default=0, help="Another seed gives other trials.")
@click.option("--name", default="tune", help="Names its file of winners, and its folder in results/comparisons/.")
@click.option("--cores", "-c", metavar="N", help="Jobs to run at once.  [default: all]")
def tune(
    methods: list[str],
    datasets: list[str],
    sequences: list[str] | None,
    budget: int,
    metric: str,
    seed: int,
    name: str,
    cores: str | None,
) -> None:
    """Give each method the same number of trials, and save the winners in tuned/NAME.json.

    The trials are seeded quasi-random points in the ranges that a method declares. They are stored like any other cell,
    so a greater budget repeats none.
    """
    from pelbench.engine.winners import Winner, save_winners, state_of
    from pelbench.packs.selection import Comparison
    from pelbench.plugins.trials import trials
    from pelbench.report.output import Output
    from pelbench.report.ranking import Standing
    from pelbench.report.tables.formats import as_markdown
    from pelbench.report.tuning import tuned

    if not methods:
        raise InputError("name at least one method")
    given = {each: find_variant(each) for each in methods}
    variants: dict[str, Any] = {}
    for each, variant in given.items():
        variants |= trials(each, variant.plugin, variant.parameters, budget, seed, variant.tune)
    selection = Comparison(methods=[], datasets=datasets, sequences=sequences, metrics=[metric], variants=variants)
    results = scored(name, selection, cores)
    table, entries, worse = tuned(Standing(results, list(results.datasets), metric), methods, budget)
    labels = {each: given[each].label or load("method", given[each].plugin).options["label"] or each for each in given}
    Output(Path("results"), f"comparisons/{name}/").add([replace(table, titles=labels)])
    winners = {
        each: Winner(entry={"label": labels[each], **entries[each]}, state=state_of(variant.plugin, variant.parameters))
        for each, variant in given.items()
    }
    path = save_winners(name, winners)
    click.echo(f"\n{as_markdown(table)}\nFor config.yaml:\n\nmethods:")
    for each, variant in given.items():
        entry = {"method": variant.plugin, **variant.parameters, **winners[each].entry}
        entry["tuned_on"] = [*variant.tuned_on, *entry["tuned_on"]]
        remark = "  # worse than its defaults on the held-out scenes" if each in worse else ""
        click.echo(f"  {each}-tuned: {_inline(entry)}{remark}")
    reference = {"method": methods[0], "tuned": True if name == "tune" else name}
    click.echo(f"\nOr refer to the winners in {path}, which the next tuning renews: {_inline(reference)}")


def _inline(entry: dict[str, Any]) -> str:
    return "{" + ", ".join(f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items()) + "}"
