"""The step that writes report.html and claims.csv, and the page's copy in the folder that is passed on."""

import base64
import gzip
import json
import textwrap
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pelbench.core.files import slug, write_whole
from pelbench.imaging.drawing import ERROR_STOPS
from pelbench.packs.findings import Study
from pelbench.packs.made import SHARED, Made, index_of_study, indexes_in
from pelbench.report.output import File, Output
from pelbench.report.page import advice, folder
from pelbench.report.page.data import page_data, table_group, tables_by_sequence
from pelbench.report.page.methods import method_pages
from pelbench.report.results import Results
from pelbench.report.studies import claims_csv
from pelbench.report.tables.formats import as_json
from pelbench.report.tables.marks import borrowed_notes
from pelbench.report.tables.set_up import provenance
from pelbench.report.text import templates


def write_page(results: Results, output: Output) -> None:
    description, steps = results.description, indexes_in(output.folder)
    studies = {name: index_of_study(output.folder, name) for name in description.comparison.studies}
    found = description.studies | {name: made.study for name, made in studies.items() if made.study}
    # A narrowed run has nothing to say about the claims of an earlier one.
    if found or not description.comparison.is_narrowed or not (output.folder / "claims.csv").exists():
        write_whole(output.folder / "claims.csv", claims_csv(found))
    shown, pictures = [steps["tables"], steps["figures"], *studies.values()], steps["pictures"].pictures
    answers = list(advice.answers(results, pictures))
    methods = method_pages(results, answers, pictures)
    tables, data = _tables(results, output.folder, shown, found), page_data(results, answers, pictures)
    data["figures"] = [
        {"name": name, "label": slug(name), "caption": caption}
        for made in shown
        for name, caption in made.figures.items()
    ]
    content = {
        "results": results,
        "packed": _packed(results, tables),
        "tables": {table["name"]: table for table in tables},
        "answers": answers,
        "methods": methods,
        "provenance": provenance(results),
        "notes": borrowed_notes(results, results.methods) + description.texts("caveat", "advice"),
        "warnings": description.texts("warning"),
        "faults": description.texts("fault") + [fault for made in studies.values() for fault in made.faults],
        "figures": steps["figures"].figures,
        "studies": {
            name: each.model_copy(update={"figures": {}}) if each.pack else each for name, each in found.items()
        },
        "error_colours": ", ".join(f"#{stop}" for stop in ERROR_STOPS),
    }
    files = [name for made in [*shown, steps["pictures"]] for name in made.files]
    files += ["scores.csv", "runs.csv", "claims.csv"]

    def page(held: Collection[str]) -> str:
        """With links to these files alone."""
        only = {"held": None if set(files) <= set(held) else sorted(held)}
        return templates().get_template("report.html").render(content, data=data | only, held=set(held))

    scenes = [answer.scene for answer in answers if answer.scene]
    scenes += [each["scene"] for method in methods for track in method["tracks"] for each in track["extremes"]]
    held = folder.fill(output, files, [list(each.files.values()) for each in scenes], pictures)
    output.add([File("report.html", page(files)), File(f"{SHARED}/index.html", page(held))])


def _tables(results: Results, folder: Path, steps: list[Made], studies: dict[str, Study]) -> list[dict[str, Any]]:
    """The written ones. Copied whole, each is its file, which may have several floats."""
    tables = [json.loads(table) for made in steps for table in made.tables]
    for table in tables:
        sentence = table["caption"].partition(". ")[0].removesuffix(".")
        table["title"] = table["title"] or textwrap.shorten(sentence, 80, placeholder=" …") or table["name"]
        table["menu"] = table_group(results, studies, table["name"])
        table["source"] = (folder / "tables" / f"{slug(table['name'])}.tex").read_text()
    return tables


def _packed(results: Results, tables: list[dict[str, Any]]) -> str:
    """A page opened from disk may not fetch a file, so the tables lie in the page, compressed."""
    scores = [f"[{json.dumps(measure)},{as_json(table)}]" for measure, table in tables_by_sequence(results)]
    text = f'{{"tables":{json.dumps(tables)},"scores":[{",".join(scores)}]}}'
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()
