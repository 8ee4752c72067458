"""The subcommand try: one look at a method, in this process."""

import math
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from pelbench.cli.options import output_path, parameters_option
from pelbench.engine.variants import find_method, load_dataset
from pelbench.errors import InputError, check_names

if TYPE_CHECKING:
    from pelbench.core.types import Array, Pair, Sequence

Scores = dict[str, dict[str, float]]  # by sequence and metric
_WITH_TRUTH, _WITHOUT = ("ee", "ae", "density"), ("psnr",)
_PANEL_WIDTH = 480


class _Look(NamedTuple):
    """A sequence's worst pair."""

    loss: float
    sequence: str
    pair: "Pair"
    flow: "Array"


@click.command("try")
@click.argument("method")
@click.argument("data", metavar="DATASET[/SEQUENCE]")
@parameters_option
@click.option("--against", metavar="METHOD", help="The rival.  [default: the best that is stored, if any is]")
@click.option("--output", "-o", type=output_path, default="try.png", help="The picture.")
def try_method(method: str, data: str, parameters: dict[str, Any], against: str | None, output: Path) -> None:
    """Run a method in this process, print its scores beside a rival's, and draw its worst pair.

    An exception gives an ordinary traceback, and breakpoint() works. Nothing is stored.
    """
    from pelbench.formats.images import check_picture_path

    check_picture_path(output)
    own, rival = find_method(method, parameters), against and find_method(against, {})
    dataset, _, chosen = data.partition("/")
    sequences = load_dataset(dataset)
    check_names("sequence", [chosen] if chosen else [], sequences)
    sequences = {chosen: sequences[chosen]} if chosen else sequences
    scores, worst = _run(*own, dataset, sequences)
    metrics = [name for name in (*_WITH_TRUTH, *_WITHOUT) if any(name in each for each in scores.values())]
    columns = {f"{method}{', changed' if parameters else ''}": scores}
    columns |= _stored(dataset, list(scores), metrics[0], against, "" if parameters else method) if metrics else {}
    if rival and len(columns) == 1:
        columns[f"{against}, run now"] = _run(*rival, dataset, {name: sequences[name] for name in scores})[0]
    _print(columns, metrics)
    _draw(worst, output)
    click.echo(f"Wrote {output}: the worst pair, of {worst.sequence}")


def _run(
    method: str, parameters: dict[str, Any], dataset: str, sequences: dict[str, "Sequence"]
) -> tuple[Scores, _Look]:
    """Where some sequences have a true flow, only those count."""
    from pelbench.core.scoring import means, measure
    from pelbench.core.sequences import Source, estimates
    from pelbench.engine.machine import keep_freed_memory

    keep_freed_memory()
    found: dict[bool, Scores] = {True: {}, False: {}}
    worst: dict[bool, _Look] = {}
    for name, sequence in sequences.items():
        values: dict[str, list[Any]] = {}
        for pair, result in estimates(method, parameters, sequence.pairs(), Source(dataset, sequence)):
            has_truth = pair.truth is not None
            for metric in _WITH_TRUTH if has_truth else _WITHOUT:
                values.setdefault(metric, []).append(measure(metric, pair, result))
            loss = values["ee" if has_truth else "psnr"][-1].get(("all", "mean"), math.nan) * (1 if has_truth else -1)
            if has_truth not in worst or loss > worst[has_truth].loss or math.isnan(loss):
                worst[has_truth] = _Look(loss, name, pair, result.flow)
        rows = {metric: means(each, sequence.pooled) for metric, each in values.items()}
        found["ee" in values][name] = {
            metric: value for metric, own in rows.items() for *kind, value in own if kind == ["all", "mean"]
        }
    if not worst:
        raise InputError(f"{dataset} has no pairs")
    return found[True in worst], worst[True in worst]


def _stored(dataset: str, sequences: list[str], metric: str, against: str | None, itself: str) -> dict[str, Scores]:
    """The rival's scores, if current ones are stored for all these sequences."""
    from pelbench.cli.paper import results_for
    from pelbench.packs.selection import Selection
    from pelbench.report.ranking import Standing

    try:
        results = results_for(Selection(methods=[against] if against else None, datasets=[dataset]), [metric], None, ())
        results = results.narrowed(Selection(sequences=sequences))
    except InputError:
        return {}
    order = Standing(results, [dataset], metric).places.dropna()
    for name in [against] if against else order.index.drop(itself, errors="ignore"):
        rows = results.scores.query("method == @name and region == 'all' and statistic == 'mean'")
        return {f"{name}, stored": rows.pivot(index="sequence", columns="metric", values="value").to_dict("index")}
    return {}


def _print(columns: dict[str, Scores], metrics: list[str]) -> None:
    sequences = list(next(iter(columns.values())))
    if all(row.get("density") == 100 for scores in columns.values() for row in scores.values()):
        metrics = [name for name in metrics if name != "density"]
    rows = {
        name: [scores[name].get(each, math.nan) for scores in columns.values() for each in metrics]
        for name in sequences
    }
    if len(rows) > 1:
        rows["mean of these"] = [statistics.fmean(column) for column in zip(*rows.values(), strict=True)]
    first, width = max(map(len, rows)), max(9, *(-(-(len(name) + 2) // max(len(metrics), 1)) for name in columns))
    click.echo(" " * first + "".join(name.rjust(width * len(metrics)) for name in columns))
    click.echo(
        " " * first
        + "".join((name if name == "density" else name.upper()).rjust(width) for name in metrics) * len(columns)
    )
    for name, values in rows.items():
        click.echo(name.ljust(first) + "".join(f"{value:{width}.3f}" for value in values))


def _draw(look: _Look, output: Path) -> None:
    from PIL import Image, ImageDraw, ImageFont

    from pelbench.core.files import replacing
    from pelbench.imaging import drawing
    from pelbench.imaging.flow_colour import flow_scale, wheel

    pair, flow, truth = look.pair, look.flow, look.pair.truth
    scale = flow_scale(flow, 99) if truth is None else 1.2 * flow_scale(truth)
    panels = {f"{look.sequence}: first frame": drawing.as_rgb(pair.first), "second frame": drawing.as_rgb(pair.second)}
    panels[f"colours: the rim is {scale:.3g} px"] = wheel(min(flow.shape[:2]) // 2 + 1)
    panels["flow"] = drawing.flow_to_rgb(flow, scale)
    if truth is not None:
        most = drawing.error_scale(truth)
        panels["truth"] = drawing.flow_to_rgb(truth, scale)
        panels[f"error: EE {look.loss:.3g}; purple 0, yellow {most:g} px, white unknown"] = drawing.error_picture(
            flow, truth, most
        )
    height, across = max(_PANEL_WIDTH * flow.shape[0] // flow.shape[1], 1), 3 if len(panels) == 6 else 2
    sheet = Image.new("RGB", (across * (_PANEL_WIDTH + 6), 2 * (height + 28)), "white")
    for place, (title, picture) in enumerate(panels.items()):
        x, y = place % across * (_PANEL_WIDTH + 6) + 3, place // across * (height + 28) + 24
        is_key = picture.shape[2] == 4
        image = Image.fromarray(picture).resize((min(height, _PANEL_WIDTH),) * 2 if is_key else (_PANEL_WIDTH, height))
        sheet.paste(image, (x, y), image if is_key else None)
        ImageDraw.Draw(sheet).text((x, y - 20), title, "black", ImageFont.load_default(15))
    with replacing(output) as partial:
        sheet.save(partial, compress_level=1)
