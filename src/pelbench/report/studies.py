"""The step that runs a study on its finished cells and writes what it yields."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pelbench import plugins
from pelbench.files import write_whole
from pelbench.plugins.discovery import discover
from pelbench.report.claims import Claim
from pelbench.report.plots import Figure, seaborn, write_figure
from pelbench.report.results import Results
from pelbench.report.table import Table
from pelbench.report.table_formats import write_table
from pelbench.report.text import write_csv
from pelbench.runner.layout import RESULTS, slug, study_id, summary_path
from pelbench.runner.worker import announce


def read_study(name: str) -> dict[str, Any] | None:
    """The title, claims, tables and figures of a study that has run."""
    path = summary_path(study_id(name))
    return json.loads(path.read_bytes()) if path.exists() else None


def claims_frame(studies: list[str]) -> pd.DataFrame:
    rows = [
        {
            "study": name,
            "claim": f"{claim['claim']} Rule: {claim['rule']}.",
            "published": claim["published"],
            "measured": " ".join(filter(None, [claim["measured"], claim["note"] and f"[{claim['note']}]"])),
            "verdict": claim["verdict"],
        }
        for name in studies
        for claim in (read_study(name) or {}).get("claims", [])
    ]
    return pd.DataFrame(rows, columns=["study", "claim", "published", "measured", "verdict"])


def write(manifest: Path, details: dict[str, Any]) -> list[Path]:
    name, results = details["study"], Results(manifest)
    if results.manifest["faults"] and not results.manifest["runs"]:
        return []
    seaborn()
    announce("study")
    plugin = plugins.load("study", name)
    written = [write_csv(results.scores, RESULTS / "studies" / slug(name) / "scores.csv")]
    written.append(write_csv(results.runs, written[0].with_name("runs.csv")))
    claims, tables, figures = [], [], {}
    substitutes = results.caveats(*filter(results.is_substitute, results.datasets))
    for item in plugin.function(results):
        if isinstance(item, Claim):
            shown = {
                field: str(getattr(item, field)) for field in ("claim", "rule", "published", "measured", "verdict")
            }
            claims.append(shown | {"note": item.note})
        elif isinstance(item, Table):
            tables.append(f"{name}-{item.name}")
            written += write_table(
                replace(item, name=tables[-1], notes=list(dict.fromkeys(item.notes + substitutes))), RESULTS / "tables"
            )
        elif isinstance(item, Figure):
            figures[f"{name}-{item.name}"] = " ".join([item.caption, *substitutes])
            written += write_figure(replace(item, name=f"{name}-{item.name}"), RESULTS / "figures")
        else:
            raise TypeError(f"a study yields Table, Figure and Claim objects, not {type(item).__name__}")
        announce("study")
    title = plugin.options["title"] or name
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(c["verdict"] for c in claims).most_common())
    summary = {"title": title, "claims": claims, "tables": tables, "figures": figures, "notes": substitutes}
    summary |= {"lines": [f"Study {name}: {verdicts or 'done'}."], "faults": results.failures()}
    write_whole(summary_path(study_id(name)), json.dumps(summary))
    # For a study that is run alone; a whole run writes this again.
    write_csv(claims_frame(list(discover("study"))), RESULTS / "claims.csv")
    return [*written, summary_path(study_id(name))]
