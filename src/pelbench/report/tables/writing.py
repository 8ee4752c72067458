"""The step that writes the standard tables and the bibliography."""

from collections.abc import Iterable, Iterator

from pelbench.core.files import slug
from pelbench.report import bibliography, ranking, statistics, tracks
from pelbench.report.output import File, Output
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.sweeps import sweep_tables
from pelbench.report.tables import standard as board
from pelbench.report.tables.paper import for_readers, paper_table
from pelbench.report.tables.set_up import set_up_files
from pelbench.report.tables.table import BORROWED, Table
from pelbench.report.text import csv_text

_PRINTED_ROWS = 15


def _printed(table: Table, results: Scoreboard) -> list[str]:
    """The top of the leaderboard, and the user's own methods wherever they stand."""
    (members,) = table.rows().values() or [[]]
    has_borrowed = any(each.pack for each in results.methods.values())
    own = {name for name, each in results.methods.items() if (has_borrowed or each.family == "other") and not each.pack}
    kept = [row for place, row in enumerate(members) if place < _PRINTED_ROWS or row.name in own]
    rows = [["Method", *table.values]]
    rows += ([row.text, *(cell.text + cell.signs for cell in row.cells.values())] for row in kept)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    if len(members) > len(kept):
        lines.append(f"... and {len(members) - len(kept)} more in tables/leaderboard.md")
    lines += [note for note in table.full_notes if note.startswith(("*", BORROWED))]
    return ["\n".join(["", table.caption.split(", by the")[0], "", *lines])]


def _tests(results: Scoreboard) -> Iterator[File]:
    loss = ranking.by_scene(results, ranking.losses(results, ranking.main_contest(results)))
    p = statistics.paired_tests(loss, corrected=False).p
    yield File("tables/paired-tests.csv", csv_text(p.reset_index(allow_duplicates=True)))
    for track in tracks.standings(results):
        name, p = slug(f"paired-tests-{track.name.replace(' ', '-')}"), track.tests.p.T.rename_axis("Method")
        yield File(f"tables/{name}.csv", csv_text(p.reset_index(allow_duplicates=True)))


def write_tables(results: Scoreboard, output: Output) -> None:
    views = results.description.comparison.tables

    def undescribed(tables: Iterable[Table]) -> Iterator[Table]:
        return (table for table in tables if table.name not in views)

    leaderboard = board.leaderboard(results)
    output.add(undescribed([leaderboard, *tracks.track_tables(results), *board.overviews(results)]))
    for dataset in results.datasets:
        output.add(undescribed(board.dataset_tables(results, dataset)))
    output.add(undescribed(sweep_tables(results)))
    described = [paper_table(results, view, name) for name, view in views.items()]
    output.add(map(for_readers, described))
    output.add(
        Table.from_data(data) for study in results.description.studies.values() for data in study.tables.values()
    )
    output.add([*_tests(results), File("tables/references.bib", bibliography.as_bibtex())])
    output.add([] if "setup" in views else set_up_files(results))
    output.made.lines = _printed(leaderboard, results) + results.time_caveats(*ranking.main_contest(results).datasets)
    for table in described:  # the run's own notes end every run
        output.made.lines += [
            f"Table {table.name}: {each}" for each in table.advice if each not in results.description.texts("advice")
        ]
