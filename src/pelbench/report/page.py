"""The step that writes report.html and claims.csv, and the folder that holds the page with all that it links to."""

import json
import os
import shutil
from pathlib import Path
from urllib.parse import urlencode

import jinja2

from pelbench.files import replacing
from pelbench.imaging.drawing import ERROR_STOPS
from pelbench.report import tracks
from pelbench.report.advice import recommendations
from pelbench.report.page_data import page_data
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.studies import claims_frame
from pelbench.report.table import NOTES
from pelbench.report.text import latex_characters
from pelbench.store.layout import SHARED, slug, study_id
from pelbench.store.receipts import Receipt, ever_written, made_pictures, receipts_of


def write(results: Results, output: Output) -> None:
    comparison, store = results.manifest.comparison, results.store
    board = receipts_of(store, comparison.name)
    studies = {name: receipts_of(store, study_id(name))["study"] for name in comparison.studies}
    # A narrowed run has nothing to say about the claims of an earlier one.
    if studies or not comparison.is_narrowed or not (output.folder / "claims.csv").exists():
        output.csv("claims.csv", claims_frame(studies))
    drawing = [board["tables"], board["figures"], *studies.values()]
    data = page_data(results, board["pictures"].pictures)
    data["notes"] = NOTES
    data["tables"] = [json.loads(table) for receipt in drawing for table in receipt.shown]
    figures = {name: caption for receipt in drawing for name, caption in receipt.figures.items()}
    data["figures"] = [{"name": name, "label": slug(name), "caption": caption} for name, caption in figures.items()]
    data["characters"] = latex_characters(json.dumps(data, ensure_ascii=False) + "±†↑↓")
    for table in data["tables"]:
        table["source"] = (output.folder / "tables" / f"{table['label']}.tex").read_text()
    loader = jinja2.PackageLoader("pelbench.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.globals["verbatim"] = lambda name: loader.get_source(templates, name)[0]
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["slug"] = slug
    templates.globals["address"] = lambda **view: f"#{urlencode(view)}"
    page = templates.get_template("report.html").render(
        data=data,
        overview=tracks.overview(results, standings) if (standings := tracks.standings(results)) else None,
        advice=list(recommendations(results)),
        notes=results.manifest.notes + [f"Warning: {line}" for line in results.manifest.warnings],
        faults=[fault for each in (board["scores"], *studies.values()) for fault in each.faults],
        figures=board["figures"].figures,
        studies={name: study for name, study in studies.items() if study.title},
        doubts=results.time_caveats(),
        machines=results.machines,
        cells=len(results.cells),
        error_colours=", ".join(f"#{stop}" for stop in ERROR_STOPS),
    )
    output.text("report.html", page)
    output.release()
    _gather(results, output, [*drawing, board["pictures"]])


def _gather(results: Results, output: Output, receipts: list[Receipt]) -> None:
    root, folder = results.store.results, output.folder / SHARED
    names = {(root / name).relative_to(output.folder) for receipt in receipts for name in receipt.files}
    names = {name for name in names if name.parts[0] in ("tables", "figures", "pictures") and name.suffix != ".json"}
    names |= set(map(Path, ["scores.csv", "runs.csv", "claims.csv"]))
    copies = {folder / name: output.folder / name for name in sorted(names)}
    copies[folder / "index.html"] = output.folder / "report.html"
    for old in (*(root / name for name in ever_written(results.store)), *made_pictures(folder)):
        if old not in copies and old.is_relative_to(folder):
            old.unlink()
    for copy, original in copies.items():
        if not (copy.exists() and copy.samefile(original)):
            _link(original, copy)
    output.kept += copies


def _link(original: Path, copy: Path) -> None:
    """A second name for the file, which takes no room, or a copy where the disk has no such thing."""
    with replacing(copy) as partial:
        try:
            os.link(original, partial)
        except OSError:
            shutil.copyfile(original, partial)
