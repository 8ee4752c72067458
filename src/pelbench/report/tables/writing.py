"""The step that writes the standard tables and the bibliography."""

from collections.abc import Iterator
from dataclasses import replace

from pelbench.core.files import slug
from pelbench.packs.selection import QUICK
from pelbench.packs.spreadsheets import csv_text
from pelbench.report import bibliography
from pelbench.report.output import File, Output
from pelbench.report.ranking import main_standing
from pelbench.report.results import Results
from pelbench.report.tables import rankings, standard
from pelbench.report.tables.classics import classic_tables
from pelbench.report.tables.formats import as_text
from pelbench.report.tables.paper import paper_table
from pelbench.report.tables.set_up import set_up_files
from pelbench.report.tables.table import Table
from pelbench.report.tracks import tracks_of
from pelbench.report.tuning import sweep_tables

_PRINTED_ROWS = 15


def write_tables(results: Results, output: Output) -> None:
    description = results.description
    views, leaderboard = description.comparison.tables, rankings.leaderboard(results)
    classics = list(classic_tables(results))
    tables = [*classics, leaderboard, *rankings.track_tables(results), *standard.overviews(results)]
    for dataset in results.datasets:
        tables += standard.dataset_tables(results, dataset)
    output.add(table for table in [*tables, *sweep_tables(results)] if table.name not in views)
    printed = output.made.lines
    for name, view in views.items():
        table = paper_table(results, view, name)
        output.add([replace(table, advice=[])])
        printed.append(as_text(table, table.values.index[:_PRINTED_ROWS]))
        advice = [each for each in table.advice if each not in description.texts("advice")]  # those end every run
        printed += [f"Table {name}: {each}" for each in advice]
    if description.comparison.name == QUICK:
        printed += [as_text(table, table.values.index) for table in classics]
    if not printed:
        printed += [_top_of(leaderboard, results), *results.time_caveats(*main_standing(results).datasets)]
    output.add(Table.from_data(data) for study in description.studies.values() for data in study.tables.values())
    output.add([*_tests(results), File("tables/references.bib", bibliography.as_bibtex())])
    if "setup" not in views:
        output.add(set_up_files(results))


def _top_of(leaderboard: Table, results: Results) -> str:
    """The user's own methods wherever they stand, and the best, unless several methods were asked for by name."""
    has_borrowed = any(each.pack for each in results.methods.values())
    own = {name for name, each in results.methods.items() if (has_borrowed or each.family == "other") and not each.pack}
    named = results.description.comparison.methods or []
    best = _PRINTED_ROWS if not (named and has_borrowed) else 3 * (len(named) == 1)
    return as_text(leaderboard, own.union(leaderboard.values.index[:best]))


def _tests(results: Results) -> Iterator[File]:
    standings = {"paired-tests": main_standing(results)}
    standings |= {slug(f"paired-tests-{track.file_name}"): track.standing for track in tracks_of(results)}
    for name, standing in standings.items():
        p = standing.tests.p.T.rename_axis("Method")
        yield File(f"tables/{name}.csv", csv_text(p.reset_index(allow_duplicates=True)))
