"""Equal tuning: each method's best trial is chosen on every other sequence, and reported on the rest."""

import json
from typing import NamedTuple

import pandas as pd

from pelbench.errors import InputError
from pelbench.plugins.trials import DEFAULT
from pelbench.report import ranking
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.table import Table

_COLUMNS = [f"{half}, {which}" for half in ("Tuning", "Held out") for which in ("default", "tuned")]


class Tuned(NamedTuple):
    table: Table
    config: list[str]  # a line for each method that a trial has improved


def tuned(results: Scoreboard, contest: ranking.Contest, names: list[str]) -> Tuned:
    """`names` are those that were given to `trials`. A trial that fails or declines pixels cannot win."""
    loss, values = ranking.losses(results, contest), contest.grid(results)
    if len(loss.columns) < 2:
        raise InputError(f"tuning needs two sequences with a value of {contest.metric}, so that one can be held out")
    tuning, held_out = loss.columns[::2], loss.columns[1::2]
    rows, marked, config = {}, set(), []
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
            entry = {"method": results.methods[best].plugin, **results.methods[best].parameters}
            entry["tuned_on"] = ["/".join(cell) for cell in tuning]
            config.append(
                f"  {name}-tuned: {{{', '.join(f'{key}: {json.dumps(value)}' for key, value in entry.items())}}}"
            )
    caption = (
        f"Mean {results.label(contest.metric)} with the default and with the tuned parameters. They are chosen on"
        f" {', '.join(map('/'.join, tuning))}; held out are {', '.join(map('/'.join, held_out))}."
    )
    frame = pd.DataFrame.from_dict(rows, "index", columns=[*_COLUMNS, "Chosen"]).rename_axis("Method")
    better = dict.fromkeys(_COLUMNS, results.metrics[contest.metric].better)
    return Tuned(
        Table("tuning", caption, frame, better, tuned=marked, notes=results.caveats(*contest.datasets)), config
    )
