"""The subcommand tune."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import inline, names
from pelbench.cli.paper import scored
from pelbench.engine.variants import find_variant, load_dataset, track_of
from pelbench.errors import InputError
from pelbench.plugins import load


@click.command()
@click.argument("methods", callback=names, metavar="A,B")
@click.option(
    "--datasets",
    callback=names,
    required=True,
    metavar="X,Y",
    help="Test data is held out; without any, every other scene, or half of a single clip.",
)
@click.option("--sequences", callback=names, metavar="S,T", help="Only these, each NAME or DATASET/NAME.")
@click.option("--budget", type=click.IntRange(1, 1000), default=16, help="Trials for each method.")
@click.option("--metric", help="What is made best.  [default: ee; without truth agreement; for coding bd-rate]")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another seed gives other trials.")
@click.option("--name", default="tune", help="Names its file of winners, and its folder in results/comparisons/.")
@click.option("--cores", "-c", metavar="N", help="Jobs to run at once.  [default: all]")
def tune(
    methods: list[str],
    datasets: list[str],
    sequences: list[str] | None,
    budget: int,
    metric: str | None,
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
    usual = _usual_metric(datasets, sequences)
    metric, variants = metric or usual, dict[str, Any]()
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
        click.echo(f"  {each}-tuned: {inline(entry)}{remark}")
    reference = {"method": methods[0], "tuned": True if name == "tune" else name}
    click.echo(f"\nOr refer to the winners in {path}, which the next tuning renews: {inline(reference)}")


def _usual_metric(datasets: list[str], chosen: list[str] | None) -> str:
    """Data that leaves nothing to hold out is refused here, before any trial."""
    sequences = []
    for dataset in datasets:
        sequences += [
            (dataset, each)
            for each in load_dataset(dataset).values()
            if not chosen or {each.name, f"{dataset}/{each.name}"} & {*chosen}
        ]
    scenes = {(dataset, each.scene or each.whole or each.name) for dataset, each in sequences}
    is_one_clip = (
        len({each.whole or each.name for _, each in sequences}) == 1 < sum(each.length for _, each in sequences)
    )
    if len(scenes) < 2 and not is_one_clip:
        raise InputError("tuning needs two scenes, or a clip of two pairs, so that one can be held out")
    if all(track_of(dataset) == "coding" for dataset in datasets):
        return "bd-rate"
    return "ee" if any(next(iter(each.pairs())).truth is not None for _, each in sequences[:20]) else "agreement"
