"""The subcommand try: one look at a method beside a rival, in this process."""

from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import output_path, parameters_option
from pelbench.engine.machine import keep_freed_memory
from pelbench.engine.variants import find_method, load_dataset
from pelbench.errors import check_names


@click.command("try")
@click.argument("method")
@click.argument("data", metavar="DATASET[/SEQUENCE]")
@parameters_option
@click.option("--against", metavar="METHOD", help="The rival.  [default: the nearest better one in the reference]")
@click.option("--output", "-o", type=output_path, default="try.png", help="The picture.")
def try_method(method: str, data: str, parameters: dict[str, Any], against: str | None, output: Path) -> None:
    """Run a method beside a rival, say where it loses, and draw its worst loss.

    An exception gives an ordinary traceback, and breakpoint() works. Nothing is stored.
    """
    import pandas as pd

    from pelbench.checking import losses
    from pelbench.formats.images import check_picture_path
    from pelbench.report.figures.plots import save

    check_picture_path(output)
    keep_freed_memory()
    own = losses.Entrant(method + ", changed" * bool(parameters), *find_method(method, parameters))
    rival = against and losses.Entrant(against + ", again" * (against == own.title), *find_method(against, {}))
    dataset, _, chosen = data.partition("/")
    sequences = load_dataset(dataset)
    check_names("sequence", filter(None, [chosen]), sequences)
    mine = losses.scores_of(own, dataset, {chosen: sequences[chosen]} if chosen else sequences)
    rival = rival or losses.nearest_better(own, dataset, mine)
    theirs = losses.scores_of(rival, dataset, {name: sequences[name] for name in mine.index.unique("sequence")})

    loss = (mine.EE - theirs.EE if "EE" in mine else theirs.PSNR - mine.PSNR).xs("all", level="region").fillna(0)
    by_loss = loss.groupby("sequence").mean().sort_values(ascending=False)
    table = pd.concat({own.title: losses.by_sequence(mine), rival.title: losses.by_sequence(theirs)}, axis=1)
    table = table.loc[
        by_loss.index, [column for column in table if column[1] != "density" or table[column].min() < 100]
    ]
    if "EE" in mine:
        table["loss", "EE"] = by_loss
    if len(table) > 1:
        table.loc["mean"] = table.mean(skipna=False)
    click.echo(table.rename_axis(None).to_string(float_format="{:.3f}".format, col_space=8))
    if "EE" in mine and by_loss.mean():
        gap, word = losses.gap_by_region(mine, theirs), "behind" if by_loss.mean() > 0 else "ahead of"
        click.echo(f"\n{own.title} is {abs(by_loss.mean()):.3f} px {word} {rival.title}. {losses.verdict(gap)}")
        click.echo(gap.rename_axis(None).to_string(float_format="{:.0f}".format, col_space=13))
    worst = by_loss.index[0]
    save(losses.picture([own, rival], dataset, sequences[worst], loss[worst].idxmax()), output)
    click.echo(f"\nWrote {output}: the worst loss, on {worst}")
