"""Finding the figures of the studies' claims in the tables to which they link."""

import re

from pelbench.packs.made import findings_in

NUMBER = re.compile(r"\d+(?:\.\d+)?")


def figures_without_evidence(run, studies):
    """A figure is found if a value rounds to it, or if it is part of a row's or a column's name, such as 16x16."""
    missing = []
    for study in findings_in(run.folder / "results", studies).values():
        for claim in study.claims:
            assert claim.evidence or not claim.measured, claim.claim
            assert set(claim.evidence) <= study.tables.keys() | study.figures.keys(), claim.claim
            tables = [study.tables[name] for name in claim.evidence if name in study.tables]
            columns = [column for table in tables for column in table.columns]
            values = [abs(value) for _, own, is_numeric in columns if is_numeric for value in own if value is not None]
            names = NUMBER.findall(str([[table.rows for table in tables], [name for name, *_ in columns]]))
            for figure in NUMBER.findall(without_names_of_readings(claim.measured)):
                rounding = 0.5001 * 10 ** -len(figure.partition(".")[2])
                if figure not in names and not any(abs(value - float(figure)) <= rounding for value in values):
                    missing.append((claim.claim, figure))
    return missing


def without_names_of_readings(measured):
    return "\n".join(line.split(": ", 1)[-1] for line in measured.splitlines())
