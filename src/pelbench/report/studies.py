"""The step that runs a study on its finished cells and writes what it yields."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from pelbench import plugins
from pelbench.plugins.discovery import discover
from pelbench.report import scores
from pelbench.report.claims import Claim
from pelbench.report.plots import Figure, seaborn
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.table import Table
from pelbench.report.text import write_csv
from pelbench.store.layout import study_id
from pelbench.store.receipts import Receipt, Verdict, receipts_of


def claims_frame(studies: dict[str, Receipt]) -> pd.DataFrame:
    rows = [
        {
            "study": name,
            "claim": f"{claim.claim} Rule: {claim.rule}.",
            "published": claim.published,
            "measured": " ".join(filter(None, [claim.measured, claim.note and f"[{claim.note}]"])),
            "verdict": claim.verdict,
        }
        for name, study in studies.items()
        for claim in study.claims
    ]
    return pd.DataFrame(rows, columns=["study", "claim", "published", "measured", "verdict"])


def _claims_table(name: str, study: Receipt) -> Table:
    claims = pd.DataFrame([claim.model_dump() for claim in study.claims]).set_index("claim").rename_axis("Claim")
    notes = {note: f"[{number}]" for number, note in enumerate(filter(None, claims.note.unique()), 1)}
    claims["measured"] = (claims.measured + " " + claims.note.map(notes).fillna("")).str.strip()
    shown = claims[["published", "measured", "verdict"]].rename(columns=str.title)
    return Table(
        f"{name}-claims",
        f"{study.title}: claims and verdicts. claims.csv has each rule.",
        shown,
        notes=[f"{mark} {note}" for note, mark in notes.items()],
    )


def write(results: Results, output: Output) -> None:
    name, receipt = results.manifest.comparison.study, output.receipt
    scores.write(results, output)
    output.release()  # these two are outputs of the rule, whatever the study does
    if results.manifest.faults and not results.manifest.runs:
        return
    seaborn()
    receipt.notes = results.caveats(*filter(results.is_substitute, results.datasets)) + results.manifest.alerts
    output.announce("study")
    plugin = plugins.load("study", name)
    for item in plugin.function(results):
        if isinstance(item, Claim):
            receipt.claims.append(Verdict(**{field: str(getattr(item, field)) for field in Verdict.model_fields}))
        elif isinstance(item, Table):
            notes = list(dict.fromkeys(item.notes + receipt.notes))
            output.table(replace(item, name=f"{name}-{item.name}", notes=notes))
        elif isinstance(item, Figure):
            output.figure(replace(item, name=f"{name}-{item.name}", caption=" ".join([item.caption, *receipt.notes])))
        else:
            raise TypeError(f"a study yields Table, Figure and Claim objects, not {type(item).__name__}")
        output.announce("study")
    receipt.title = plugin.options["title"] or name
    if receipt.claims:
        output.table(_claims_table(name, receipt))
    verdicts = Counter(claim.verdict for claim in receipt.claims).most_common()
    receipt.lines = [f"Study {name}: {', '.join(f'{count} {verdict}' for verdict, count in verdicts) or 'done'}."]
    # For a study that is run alone; the report's step writes this again.
    others = {each: done for each in discover("study") for done in receipts_of(results.store, study_id(each)).values()}
    write_csv(claims_frame(others | {name: receipt}), output.folder / "claims.csv")
