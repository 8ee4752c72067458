"""The step that writes report.html and claims.csv, and the page's copy in the folder that is passed on."""

import base64
import gzip
import json
import textwrap
from collections.abc import Collection, Iterator
from typing import Any

from pelbench.core.files import slug, write_whole
from pelbench.imaging.drawing import ERROR_STOPS
from pelbench.packs.findings import Study
from pelbench.packs.made import SHARED, Made, index_of_study, indexes_in
from pelbench.report import tracks
from pelbench.report.output import File, Output
from pelbench.report.page import advice
from pelbench.report.page import folder as page_folder
from pelbench.report.page.data import page_data, scores_by_dataset, table_group
from pelbench.report.page.formats import formats
from pelbench.report.page.methods import method_pages
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.studies import claims_csv
from pelbench.report.tables.table import NOTES
from pelbench.report.text import templates


def write_page(results: Scoreboard, output: Output) -> None:
    description, steps = results.description, indexes_in(output.folder)
    studies = {name: index_of_study(output.folder, name) for name in description.comparison.studies}
    pictures = steps["pictures"].pictures
    found = description.studies | {name: made.study for name, made in studies.items() if made.study}
    # A narrowed run has nothing to say about the claims of an earlier one.
    if found or not description.comparison.is_narrowed or not (output.folder / "claims.csv").exists():
        write_whole(output.folder / "claims.csv", claims_csv(found))
    shown = [steps["tables"], steps["figures"], *studies.values()]
    captions = {name: text for made in shown for name, text in made.figures.items()}
    answers = list(advice.answers(results, pictures))
    methods = method_pages(results, answers, pictures)
    data = page_data(results, answers)
    data["figures"] = [{"name": name, "label": slug(name), "caption": caption} for name, caption in captions.items()]
    standings = tracks.standings(results)
    numbers = _numbers(results, output, shown, found, data, pictures)
    content = {
        "results": results,
        "packed": _packed(numbers),
        "table_titles": {table["name"]: table["title"] for table in numbers["tables"]},
        "answers": answers,
        "methods": methods,
        "overview": tracks.overview(results, standings) if standings else None,
        "notes": results.borrowed_notes(results.methods)
        + description.texts("caveat", "advice")
        + [f"Warning: {line}" for line in description.texts("warning")],
        "faults": description.texts("fault") + [fault for made in studies.values() for fault in made.faults],
        "figures": steps["figures"].figures,
        "studies": {
            name: each.model_copy(update={"figures": {}}) if each.pack else each for name, each in found.items()
        },
        "error_colours": ", ".join(f"#{stop}" for stop in ERROR_STOPS),
    }
    files = [name for made in [*shown, steps["pictures"]] for name in made.files] + [
        "scores.csv",
        "runs.csv",
        "claims.csv",
    ]

    def page(held: Collection[str]) -> str:
        """With links to these files alone."""
        only = {"held": None if set(files) <= set(held) else sorted(held)}
        return templates().get_template("report.html").render(content, data=data | only, held=held)

    scenes = [answer.scene for answer in answers if answer.scene]
    scenes += [each["scene"] for method in methods for track in method["tracks"] for each in track["extremes"]]
    held = page_folder.fill(output, files, [list(each.files.values()) for each in scenes], pictures)
    output.add([File("report.html", page(files)), File(f"{SHARED}/index.html", page(held))])


def _numbers(
    results: Scoreboard,
    output: Output,
    shown: list[Made],
    studies: dict[str, Study],
    data: dict[str, Any],
    pictures: dict[str, dict[str, Any]],
) -> dict[str, Any]:
    """The bulk of the script's data: every table, and the pieces to write one in each format."""
    tables = [json.loads(table) for made in shown for table in made.tables]
    numbers: dict[str, Any] = {"tables": tables, "datasets": list(scores_by_dataset(results, pictures))}
    signs = {cell[1] for table in tables for row in table["rows"] for cell in row["cells"]}
    numbers["formats"] = formats(_texts(data | numbers), {*signs, "†", "*", "†*"})
    for table in tables:
        table["source"] = (output.folder / "tables" / f"{table['label']}.tex").read_text()
        table["title"] = table["title"] or _short(table["caption"]) or table["name"]
        table["menu"] = table_group(results, studies, table["name"])
    return numbers


def _short(caption: str) -> str:
    return textwrap.shorten(caption.partition(". ")[0].removesuffix("."), 80, placeholder=" …")


def _packed(numbers: dict[str, Any]) -> str:
    """A page opened from disk may not fetch a file, so the numbers lie in the page, compressed."""
    return base64.b64encode(gzip.compress(json.dumps(numbers, separators=(",", ":")).encode(), 6, mtime=0)).decode()


def _texts(data: dict[str, Any]) -> Iterator[str]:
    yield from ("Time (ms)", "–", *NOTES.values())
    yield from (each["note"] for each in data["metrics"])
    yield from (each[key] for each in data["methods"] for key in ("name", "text"))
    for table in data["tables"]:
        yield from (table["caption"], table["corner"])
        yield from (each[key] for each in table["columns"] for key in ("text", "title"))
        for row in table["rows"]:
            yield from (row["name"], row["text"], *(cell[0] for cell in row["cells"]))
    for each in [*data["tables"], *data["datasets"]]:
        yield from (*each["notes"], *each["advice"], *(remark for remark, _ in each["remarks"]))
    for dataset in data["datasets"]:
        for measure in (each for contest in dataset["contests"] for each in contest["measures"]):
            yield from (measure["caption"], *(each["text"] for each in measure["columns"]))
            yield from (text for row in measure["rows"] if "-" in row for text in row.split())
