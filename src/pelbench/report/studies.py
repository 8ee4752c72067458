"""The step that runs a study on its finished cells and writes what it yields."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from pelbench import plugins
from pelbench.plugins.discovery import discover
from pelbench.report import scores
from pelbench.report.claims import Claim
from pelbench.report.marks import labelled
from pelbench.report.plots import Figure, house_style
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.table import Table
from pelbench.report.text import write_csv
from pelbench.store.layout import study_id
from pelbench.store.receipts import Receipt, Verdict, receipts_of

_TEXTS = ("claim", "rule", "published", "verdict", "section", "reason")


def claims_frame(studies: dict[str, Receipt]) -> pd.DataFrame:
    """A footnote is spelt out in the first row of its study that has it."""
    rows, said = [], set()
    for name, study in studies.items():
        for claim in study.claims:
            notes = [f"[{n}]" if (name, n) in said else f"[{n}] {study.footnotes[n - 1]}" for n in claim.notes]
            said |= {(name, number) for number in claim.notes}
            text, measured = f"{claim.claim} Rule: {claim.rule}.", claim.measured.replace("\n", " ")
            rows.append((name, text, claim.published, measured, claim.verdict, claim.section, " ".join(notes)))
    return pd.DataFrame(rows, columns=["study", "claim", "published", "measured", "verdict", "section", "notes"])


def _claims_table(name: str, study: Receipt) -> Table:
    claims = pd.DataFrame([claim.model_dump() for claim in study.claims]).set_index("claim").rename_axis("Claim")
    claims["notes"] = [" ".join(f"[{number}]" for number in numbers) for numbers in claims.notes]
    claims["measured"] = claims.measured.str.replace("\n", " ")
    shown = claims[["section", "published", "measured", "verdict", "notes"]].rename(columns=str.title)
    return Table(
        f"{name}-claims",
        f"{study.title}: claims and verdicts. claims.csv has each rule.",
        shown.drop(columns=[column for column in ("Section", "Notes") if not shown[column].any()]),
        notes=[f"[{number}] {note}" for number, note in enumerate(study.footnotes, 1)],
    )


def _record(claim: Claim, evidence: list[str], receipt: Receipt) -> None:
    notes = list(dict.fromkeys(map(str, claim.notes)))
    receipt.footnotes += [note for note in notes if note not in receipt.footnotes]
    texts = {field: str(getattr(claim, field)) for field in _TEXTS}
    numbers = sorted(receipt.footnotes.index(note) + 1 for note in notes)
    receipt.claims.append(Verdict(**texts, measured=str(claim.measurement), notes=numbers, evidence=evidence))


def write(results: Results, output: Output) -> None:
    name, receipt = results.manifest.comparison.study, output.receipt
    scores.write(results, output)
    output.release()  # these two are outputs of the rule, whatever the study does
    if results.manifest.faults and not results.manifest.runs:
        return
    house_style()
    substitutes = list(filter(results.is_substitute, results.datasets))
    receipt.notes = results.caveats(*substitutes) + results.manifest.alerts
    output.announce("study")
    plugin = plugins.load("study", name)
    latest: list[str] = []
    follows_claim = False
    for item in plugin.function(results):
        if isinstance(item, Table | Figure):
            latest = [item.name] if follows_claim else [*latest, item.name]
        follows_claim = isinstance(item, Claim)
        if isinstance(item, Claim):
            item.stand_in = bool(substitutes) if item.stand_in is None else item.stand_in
            _record(item, [f"{name}-{each}" for each in dict.fromkeys(item.evidence or latest)], receipt)
        elif isinstance(item, Table):
            notes = list(dict.fromkeys(item.notes + receipt.notes))
            output.table(labelled(replace(item, name=f"{name}-{item.name}", notes=notes), results))
        elif isinstance(item, Figure):
            output.figure(replace(item, name=f"{name}-{item.name}", caption=" ".join([item.caption, *receipt.notes])))
        else:
            raise TypeError(f"a study yields Table, Figure and Claim objects, not {type(item).__name__}")
        output.announce("study")
    receipt.title = plugin.options["title"] or name
    if receipt.claims:
        output.table(_claims_table(name, receipt))
    verdicts = Counter(claim.verdict for claim in receipt.claims).most_common()
    receipt.lines += [f"Study {name}: {', '.join(f'{count} {verdict}' for verdict, count in verdicts) or 'done'}."]
    # For a study that is run alone; the report's step writes this again.
    others = {each: done for each in discover("study") for done in receipts_of(results.store, study_id(each)).values()}
    write_csv(claims_frame(others | {name: receipt}), output.folder / "claims.csv")
