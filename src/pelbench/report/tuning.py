"""Equal tuning: each method's best trial is chosen on some scenes, and reported on the others."""

from typing import Any, NamedTuple

import pandas as pd

from pelbench.errors import InputError
from pelbench.plugins.trials import DEFAULT
from pelbench.report import ranking
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.table import Table

_MOST_NAMED = 6
_COLUMNS = [f"{half}, {which}" for half in ("Tuning", "Held out") for which in ("default", "tuned")]


class Tuned(NamedTuple):
    table: Table
    winners: dict[str, dict[str, Any]]  # by method: the keys that tuning adds to its entry in the config
    worse: list[str]  # the methods whose winner does worse than their defaults on the scenes that were held out


def tuned(results: Scoreboard, contest: ranking.Contest, names: list[str], budget: int) -> Tuned:
    """`names` are those that were given to `trials`. A trial that fails or declines pixels cannot win."""
    loss, values = ranking.losses(results, contest), contest.grid(results)
    tuning, held_out = ranking.halves(results, loss.columns)
    if not len(held_out):
        raise InputError(f"tuning needs two scenes with a value of {contest.metric}, so that one can be held out")
    rows, marked, winners, worse = {}, set(), {}, []
    for name in names:
        default = f"{name}[{DEFAULT}]"
        losses = loss.loc[[each for each in results.methods if each.startswith(f"{name}[")], tuning].mean(
            axis=1, skipna=False
        )
        best = default if losses.isna().all() or losses[default] == losses.min() else str(losses.idxmin())
        means = [values.loc[row, half].mean(skipna=False) for half in (tuning, held_out) for row in (default, best)]
        rows[name] = [*means, best.removeprefix(name)[1:-1]]
        marked |= {
            (name, column)
            for column in _COLUMNS
            if results.was_tuned(default, held_out if "Held" in column else tuning)
        }
        if best != default:
            marked.add((name, _COLUMNS[1]))
            if not loss.loc[best, held_out].mean(skipna=False) <= loss.loc[default, held_out].mean(skipna=False):
                worse.append(name)
        before, after = results.methods[default], results.methods[best]
        winners[name] = {key: value for key, value in after.parameters.items() if before.parameters.get(key) != value}
        winners[name] |= {"tuned_on": _named(results, tuning), "trials": budget}
    caption = (
        f"Mean {results.label(contest.metric)} with the default and with the tuned parameters."
        f" These are the best of {budget} trials for each method, chosen on {_in_short(results, tuning)};"
        f" held out are {_in_short(results, held_out)}."
    )
    frame = pd.DataFrame.from_dict(rows, "index", columns=[*_COLUMNS, "Chosen"]).rename_axis("Method")
    better = dict.fromkeys(_COLUMNS, results.metrics[contest.metric].better)
    notes = results.caveats(*contest.datasets)
    if spent := [name for name in tuning.unique(0) if results.datasets[name].split == "test"]:
        notes.append(f"The parameters were chosen on test data ({', '.join(spent)}), which is then no test of them.")
    table = Table("tuning", caption, frame, better, tuned=marked, notes=notes)
    table.remarks = {"Worse than with the defaults on the held-out scenes": worse} if worse else {}
    return Tuned(table, winners, worse)


def _in_short(results: Scoreboard, cells: pd.Index) -> str:
    if len(names := _named(results, cells)) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(cells)} sequences of {', '.join(map(results.dataset_title, cells.unique(0)))}"


def _named(results: Scoreboard, cells: pd.Index) -> list[str]:
    """As `tuned_on` takes them: DATASET for all of one, and otherwise DATASET/SEQUENCE."""
    names = []
    for dataset in cells.unique(0):
        chosen = [sequence for name, sequence in cells if name == dataset]
        wholes = {each.whole or name for name, each in results.datasets[dataset].sequences.items()}
        is_all = wholes == set(chosen) and results.description.comparison.sequences is None
        names += [dataset] if is_all else [f"{dataset}/{sequence}" for sequence in chosen]
    return names
