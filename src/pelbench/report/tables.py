"""The step that writes the standard tables and the bibliography."""

from pelbench import bibliography
from pelbench.report import board, ranking, tracks
from pelbench.report.paper_table import paper_table
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.sweeps import sweep_tables
from pelbench.report.table import Table
from pelbench.store.layout import slug

_PRINTED_ROWS = 15


def _printed(table: Table, results: Results) -> list[str]:
    """The top of the leaderboard, and the user's own methods wherever they stand."""
    ((_, members),) = table.sections()
    own = {name for name, each in results.methods.items() if each.family == "other"}
    kept = [(row, cells) for place, (row, cells) in enumerate(members) if place < _PRINTED_ROWS or row in own]
    rows = [
        ["Method", *table.values],
        *([row, *(cell.text + cell.signs for cell in cells.values())] for row, cells in kept),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    if len(members) > len(kept):
        lines.append(f"... and {len(members) - len(kept)} more in tables/leaderboard.md")
    lines += [note for note in table.full_notes if note.startswith("*")]
    return ["", table.caption.split(", by the")[0], "", *lines]


def write(results: Results, output: Output) -> None:
    tables = [*board.standard_tables(results), *tracks.track_tables(results), *sweep_tables(results)]
    described = results.manifest.comparison.tables
    for table in tables:
        if table.name not in described:
            output.table(table)
    for name, view in described.items():
        output.table(paper_table(results, view, name))
    tests = ranking.paired_tests(ranking.losses(results, ranking.main_contest(results)))
    output.csv("tables/paired-tests.csv", tests.reset_index(allow_duplicates=True))
    for track in tracks.standings(results):
        name = slug(f"paired-tests-{track.name.replace(' ', '-')}")
        output.csv(
            f"tables/{name}.csv",
            tracks.corrected_tests(track).T.rename_axis("Method").reset_index(allow_duplicates=True),
        )
    output.text("tables/references.bib", "\n\n".join(bibliography.entries().values()) + "\n")
    output.receipt.lines = _printed(tables[0], results) + results.time_caveats(*ranking.main_contest(results).datasets)
