"""The subcommands table and figure, which make by hand what a comparison can describe."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli.options import assignments, names, output_path, split_option, together, with_option
from pelbench.errors import InputError, warn

if TYPE_CHECKING:
    from pelbench.engine.config import Config
    from pelbench.engine.store.layout import Store
    from pelbench.packs.selection import Comparison, FigureView, Selection
    from pelbench.report import Results

_KINDS = ["flows", "errors", "needles", "accuracy-time", "robustness", "per-frame", "heat-map", "critical-difference"]
_ROBUSTNESS = "robustness-figure"


_choices = together(
    click.option("--methods", callback=names, metavar="A,B", help="In this order.  [default: all]"),
    click.option("--datasets", callback=names, metavar="X,Y", help="In this order.  [default: all]"),
    click.option("--sequences", callback=names, metavar="S,T", help="Each NAME or DATASET/NAME.  [default: all]"),
    split_option,
    click.option(
        "--label", "labels", multiple=True, callback=assignments, metavar="METHOD=TEXT", help="In plain text."
    ),
    click.option("--width", type=click.Choice(["column", "page"]), help="Of a two-column paper."),
    with_option,
    click.option("--as-run", metavar="NAME", help="Read this comparison, such as `board`, as it was last run."),
)


def _view(kind: Any, settings: dict[str, Any]) -> Any:
    from pydantic import ValidationError

    try:
        return kind(**{key: value for key, value in settings.items() if value is not None})
    except ValidationError as error:
        raise InputError(f"--{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None


def results_for(chosen: "Selection", metrics: list[str], as_run: str | None, packs: tuple[str, ...]) -> "Results":
    """Every current cell, or a comparison as it was last run, with the rows of the packs."""
    from pelbench.engine.config import read_config
    from pelbench.engine.store.layout import Store
    from pelbench.packs.joining import joined
    from pelbench.packs.selection import Comparison
    from pelbench.report.results import Results

    store, config = Store(), read_config()
    sources = list(packs) or ([] if as_run else config.packs)
    if not (store.root.is_dir() or sources):
        raise InputError(f"{Path.cwd()} has no results yet; make them with `pelbench run`, or use `--with reference`")
    results = _as_run(as_run) if as_run else _current(store, config, chosen, metrics, bool(sources))
    if sources:
        own, manifest = (results.pack, results.stored_flows.manifest) if results else (None, None)
        results = Results.of(joined(own, Comparison(datasets=chosen.datasets, packs=sources)), manifest, store)
    assert results
    for note in results.description.texts("advice"):
        warn(note)
    return results


def _as_run(comparison: str) -> "Results":
    from pelbench.report.results import Results

    results = Results(comparison=comparison)
    for description in (results.description, results.pack.description):
        description.note("advice", "As last run, and not checked against the present code and data.")
    return results


def _current(
    store: "Store", config: "Config", chosen: "Selection", metrics: list[str], may_borrow: bool
) -> "Results | None":
    from pelbench.engine.current import current_cells
    from pelbench.engine.plan import Planner
    from pelbench.engine.store.migration import read_manifest
    from pelbench.engine.store.tabulating import tabulate
    from pelbench.packs.model import FORMAT
    from pelbench.report.results import Results

    with Planner(config, store) as planner:
        manifest = current_cells(planner, chosen, metrics, may_borrow=may_borrow)
    named = [*(chosen.methods or ()), *(chosen.datasets or ())]
    absent = [name for name in named if name not in (*manifest.methods, *manifest.datasets)]
    if manifest.picks and (may_borrow or not absent):
        return Results.of(tabulate(manifest, planner.facts), manifest, store)
    if may_borrow:
        return None
    last = read_manifest(store.manifest("board"))
    if last and last.format < FORMAT:  # an earlier release's cells are never current
        return _as_run("board")
    raise InputError(
        f"there is no current {' or '.join(metrics) or 'result'} for {', '.join(absent) or 'any method'}: it has not"
        " run, or is out of date.\nRun it with `pelbench run`, or see the last run's with `--as-run board`."
    )


@click.command()
@click.option(
    "--metric", default="ee", callback=names, help="Such as ee,ae,time; DATASET=METRIC is for that dataset alone."
)
@click.option("--statistic", default="mean", callback=names, help="Such as R1 or A95; mean,sd gives mean ± sd.")
@click.option(
    "--region", default="all", callback=names, help="Such as occluded; all,disc,untext is as Middlebury has it."
)
@click.option(
    "--by",
    type=click.Choice(["sequence", "dataset"]),
    help="A column for each.  [default: sequence for one metric on one dataset]",
)
@_choices
@click.option("--ours", callback=names, metavar="A,B", help="Rows to set apart.")
@click.option("--significance", metavar="METHOD", help="Mark what differs significantly from this method.")
@click.option("--cite", is_flag=True, help="In LaTeX, cite the papers of the methods, datasets and metrics.")
@click.option(
    "--latex-label", "latex_labels", multiple=True, callback=assignments, metavar="METHOD=CODE", help="As typed."
)
@click.option("--caption", help="Replaces the automatic caption.")
@click.option(
    "--note",
    "notes",
    multiple=True,
    callback=assignments,
    metavar="PHRASE=TEXT",
    help="Reword each note that has the phrase; no text drops it.",
)
@click.option("--no-notes", is_flag=True, help="Drop all notes.")
@click.option("--digits", type=click.IntRange(0, 12), help="Decimals.  [default: three significant figures]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["md", "tex", "csv"]),
    help="Markdown, LaTeX or CSV.  [default: the output's suffix, or md]",
)
@click.option("--output", "-o", type=output_path, help="A file to write instead of printing.")
def table(form: str | None, output: Path | None, as_run: str | None, packs: tuple[str, ...], **settings: Any) -> None:
    """Make a table from every stored cell that is current, whichever run made it."""
    from pelbench.core.files import write_whole
    from pelbench.packs.selection import TableView
    from pelbench.report.tables.formats import FORMATS
    from pelbench.report.tables.paper import paper_table

    if (form := form or (output.suffix[1:].lower() if output else "md")) not in FORMATS:
        raise InputError(f"{output}: the suffix is not .md, .tex or .csv; choose one with --format")
    settings["notes"] = not settings.pop("no_notes") and (settings["notes"] or True)
    view = _view(TableView, settings)
    made = paper_table(results_for(view, view.metrics_of(), as_run, packs), view, output.stem if output else "")
    for advice in made.advice:
        warn(advice)
    # A CSV file is data, and must itself say if its numbers may be out of date.
    text = FORMATS[form](made if form == "csv" else replace(made, advice=[]))
    if output:
        write_whole(output, text)
    else:
        click.echo(text, nl=False)


@click.command()
def bibtex() -> None:
    """Print the BibTeX entries of pelbench, and of its methods, datasets and metrics."""
    from pelbench.report.bibliography import as_bibtex

    click.echo(as_bibtex(), nl=False)


@click.command()
@click.argument("kind", type=click.Choice(_KINDS))
@_choices
@click.option("--metric", help="The score to show.  [default: ee, or without ground truth psnr]")
@click.option("--highlight", callback=names, metavar="A,B", help="Methods that stand out.")
@click.option("--pair", type=click.IntRange(0), default=0, help="Which of each sequence to draw.")
@click.option("--crop", callback=names, metavar="X,Y,W,H", help="Show only this part of each picture.")
@click.option("--zoom", multiple=True, metavar="X,Y,W,H", help="Enlarge this part. Give it once, or for each row.")
@click.option("--troubles", callback=names, metavar="A,B", help="For robustness, such as blur,jpeg.  [default: all]")
@click.option("--output", "-o", type=output_path, required=True, help="A .pdf, .png or .svg file.")
def figure(output: Path, as_run: str | None, packs: tuple[str, ...], **settings: Any) -> None:
    """Draw stored cells that are current, and print a caption. For `robustness`, it first runs what is missing."""
    from pelbench.packs.selection import FigureView
    from pelbench.report.figures.paper import paper_figure
    from pelbench.report.figures.plots import save

    if output.suffix not in (".pdf", ".png", ".svg"):
        raise InputError(f"{output}: the suffix is not .pdf, .png or .svg")
    settings["zoom"] = [box.split(",") for box in settings["zoom"]] or None
    view = _view(FigureView, settings)
    if view.kind == "robustness":
        results = _with_damage(view, list(packs))
    else:
        results = results_for(view, [view.metric] if view.metric else [], as_run, packs)
    save((drawn := paper_figure(results, view)).figure, output)
    click.echo(f"Wrote {output}. {drawn.caption}")


def _with_damage(view: "FigureView", packs: list[str]) -> "Results":
    from pelbench.packs.selection import Comparison, Selection

    if not (view.methods and view.datasets):
        raise InputError("robustness needs --methods and --datasets")
    chosen = view.model_dump(include=set(Selection.model_fields))
    metrics = [view.metric] if view.metric else ["ee", "psnr"]
    return scored(_ROBUSTNESS, Comparison(**chosen, metrics=metrics, packs=packs, figures={"robustness": view}))


def scored(name: str, comparison: "Comparison", cores: str | None = None) -> "Results":
    """Define a comparison, and run it as far as its scores."""
    from pelbench.engine.comparisons import Comparisons
    from pelbench.engine.config import read_config
    from pelbench.engine.store.layout import Store
    from pelbench.report.results import Results

    Comparisons(read_config(), {}, Store()).define(name, comparison)
    run = [sys.executable, "-P", "-m", "pelbench", "run", f"results/comparisons/{name}/scores.csv"]
    run += ["--cores", cores] if cores else []
    code = subprocess.run(run, stdout=sys.__stderr__).returncode
    if code:
        sys.exit(code)
    return Results(Store().manifest(name))
