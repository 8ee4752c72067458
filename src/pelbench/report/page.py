"""The step that writes report.html and claims.csv, and the folder that holds the page with all that it links to."""

import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelbench.digests import digest_of_bytes
from pelbench.files import replacing, slug
from pelbench.imaging.drawing import ERROR_STOPS
from pelbench.packs.made import SHARED, Made, Part
from pelbench.report import tracks
from pelbench.report.advice import recommendations
from pelbench.report.output import File, Output
from pelbench.report.page_data import page_data
from pelbench.report.page_formats import formats
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.studies import claims_csv
from pelbench.report.table import NOTES
from pelbench.report.text import templates


def write(results: Scoreboard, output: Output, steps: dict[str, Made], studies: dict[str, Made]) -> None:
    """`steps` and `studies` have what the earlier steps have made, by name."""
    description = results.description
    found = description.studies | {name: made.study for name, made in studies.items() if made.study}
    # A narrowed run has nothing to say about the claims of an earlier one.
    if found or not description.comparison.is_narrowed or not (output.folder / "claims.csv").exists():
        output.add([File("claims.csv", claims_csv(found))])
    shown = [steps["tables"], steps["figures"], *studies.values()]
    parts = [part for made in shown for part in made.parts.values()]
    data = page_data(results, steps["pictures"].pictures)
    data["notes"] = NOTES
    data["tables"] = [json.loads(table) for part in parts for table in part.tables]
    captions = {name: caption for part in parts for name, caption in part.figures.items()}
    data["figures"] = [{"name": name, "label": slug(name), "caption": caption} for name, caption in captions.items()]
    signs = {cell[1] for table in data["tables"] for row in table["rows"] for cell in row["cells"]}
    data["formats"] = formats(_texts(data), {*signs, "†", "*", "†*"})
    for table in data["tables"]:
        table["source"] = (output.folder / "tables" / f"{table['label']}.tex").read_text()
    standings = tracks.standings(results)
    page = (
        templates()
        .get_template("report.html")
        .render(
            data=data,
            overview=tracks.overview(results, standings) if standings else None,
            advice=list(recommendations(results)),
            notes=results.borrowed_notes(results.methods)
            + description.notes
            + [f"Warning: {line}" for line in description.warnings],
            faults=description.faults + [fault for made in studies.values() for fault in made.faults],
            figures={
                name: caption for part in steps["figures"].parts.values() for name, caption in part.figures.items()
            },
            studies={
                name: each.model_copy(update={"figures": {}}) if each.pack else each for name, each in found.items()
            },
            doubts=results.time_caveats(),
            machines=description.machines,
            cells=(results.runs.status != "not run").sum(),
            error_colours=", ".join(f"#{stop}" for stop in ERROR_STOPS),
        )
    )
    output.add([File("report.html", page)])
    _gather(output, [*shown, steps["pictures"]])


def _texts(data: dict[str, Any]) -> Iterator[str]:
    yield from ("Time (ms)", "–", *NOTES.values())
    yield from (each["note"] for each in data["metrics"])
    yield from (each[key] for each in data["methods"] for key in ("name", "text"))
    for table in data["tables"]:
        yield from (table["caption"], table["corner"], *table["notes"], *(each["text"] for each in table["columns"]))
        for row in table["rows"]:
            yield from (row["name"], row["text"], *(cell[0] for cell in row["cells"]))
    for dataset in data["datasets"]:
        yield from dataset["notes"]
        for measure in (each for contest in dataset["contests"] for each in contest["measures"]):
            yield from (measure["caption"], *(each["text"] for each in measure["columns"]))
            yield from (text for row in measure["rows"] if "-" in row for text in row.split())


def _gather(output: Output, shown: list[Made]) -> None:
    """Whatever an earlier run has put into the page's folder, and this one does not, is removed afterwards."""
    files = {name: key for made in shown for name, key in made.files.items()}
    for name in ("scores.csv", "runs.csv", "claims.csv", "report.html"):
        files[name] = digest_of_bytes((output.folder / name).read_bytes())
    part = output.made.parts[SHARED] = Part()
    for name, key in files.items():
        copy = f"{SHARED}/{'index.html' if name == 'report.html' else name}"
        original, path = f"{output.folder}/{name}", f"{output.folder}/{copy}"
        if not (os.path.exists(path) and os.path.samefile(path, original)):
            _link(original, Path(path))
        part.files[copy] = key


def _link(original: str, copy: Path) -> None:
    """A second name for the file, which takes no room, or a copy where the disk has no such thing."""
    with replacing(copy) as partial:
        try:
            os.link(original, partial)
        except OSError:
            shutil.copyfile(original, partial)
