"""Writing what a study yields, and the table of all claims."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from pelbench.packs.findings import Study, TableData, Verdict
from pelbench.packs.model import plain
from pelbench.packs.spreadsheets import csv_text
from pelbench.report.claims import Claim
from pelbench.report.figures.plots import Figure
from pelbench.report.output import Output
from pelbench.report.results import Results
from pelbench.report.tables.marks import labelled
from pelbench.report.tables.table import Table

_TEXTS = ("claim", "rule", "published", "verdict", "section", "reason")
_COLUMNS = ["study", "claim", "published", "measured", "verdict", "section", "notes", "whose"]


def claims_csv(studies: dict[str, Study]) -> str:
    """A footnote is spelt out in the first row of its study that has it."""
    rows = []
    for name, study in studies.items():
        unsaid = dict(enumerate(study.footnotes, 1))
        for claim in study.claims:
            notes = " ".join(f"[{number}] {unsaid.pop(number, '')}".strip() for number in claim.notes)
            text, measured = f"{claim.claim} Rule: {claim.rule}.", claim.measured.replace("\n", " ")
            whose = "ours" if claim.ours else "paper"
            rows.append((name, text, claim.published, measured, claim.verdict, claim.section, notes, whose))
    return csv_text(pd.DataFrame(rows, columns=_COLUMNS))


def _claims_table(name: str, study: Study) -> Table:
    claims = pd.DataFrame(map(dict, study.claims)).set_index("claim").rename_axis("Claim")
    claims["notes"] = [" ".join(f"[{number}]" for number in numbers) for numbers in claims.notes]
    claims["measured"] = claims.measured.str.replace("\n", " ")
    shown = claims[["section", "published", "measured", "verdict", "notes"]].rename(columns=str.title)
    return Table(
        f"{name}-claims",
        f"{study.title}: claims and verdicts. claims.csv has each rule.",
        shown.loc[:, shown.any()],
        groups=dict.fromkeys(claims.index[claims.ours], "Our own hypotheses"),
        notes=[f"[{number}] {note}" for number, note in enumerate(study.footnotes, 1)],
    )


def _record(claim: Claim, evidence: list[str], study: Study) -> None:
    notes = dict.fromkeys(map(str, claim.notes))
    study.footnotes += [note for note in notes if note not in study.footnotes]
    texts = {field: str(getattr(claim, field)) for field in _TEXTS}
    numbers = sorted(study.footnotes.index(note) + 1 for note in notes)
    verdict = Verdict(**texts, measured=str(claim.measurement), notes=numbers, evidence=evidence, ours=claim.ours)
    study.claims.append(verdict)


def _exhibits(results: Results, findings: Iterable[object], study: Study) -> Iterator[Table | Figure]:
    """The tables and figures, under their full names. The claims go into `study`."""
    name, latest = results.description.comparison.study, list[str]()
    has_substitutes, follows_claim = any(map(results.is_substitute, results.datasets)), False
    for item in findings:
        if isinstance(item, Table | Figure):
            latest = [item.name] if follows_claim else [*latest, item.name]
        follows_claim = isinstance(item, Claim)
        if isinstance(item, Claim):
            item.stand_in = has_substitutes if item.stand_in is None else item.stand_in
            _record(item, [f"{name}-{each}" for each in dict.fromkeys(item.evidence or latest)], study)
        elif isinstance(item, Table):
            notes = list(dict.fromkeys(item.notes + study.notes))
            yield labelled(replace(item, name=f"{name}-{item.name}", notes=notes), results)
        elif isinstance(item, Figure):
            yield replace(item, name=f"{name}-{item.name}", caption=" ".join([item.caption, *study.notes]))
        else:
            raise TypeError(f"a study yields Table, Figure and Claim objects, not {type(item).__name__}")
    study.claims.sort(key=lambda claim: claim.ours)
    if study.claims:
        yield _claims_table(name, study)


def write(results: Results, output: Output, title: str, findings: Iterable[object]) -> None:
    name = results.description.comparison.study
    substitutes = filter(results.is_substitute, results.datasets)
    study = Study(title=title or name, notes=results.caveats(*substitutes) + results.description.texts("caveat"))
    for exhibit in list(_exhibits(results, findings, study)):  # one that fails must leave its last tables whole
        exhibit = replace(exhibit, name=output.unused_name(exhibit))
        output.add([exhibit])
        if isinstance(exhibit, Table):
            study.tables[exhibit.name] = TableData.model_validate(plain(exhibit.as_data().model_dump()))
        else:
            study.figures[exhibit.name] = exhibit.caption
    verdicts = Counter(f"{each.verdict} (our own hypotheses)" if each.ours else each.verdict for each in study.claims)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
    output.made.study = study
    output.made.lines = [f"Study {name}: {counts or 'done'}."]
