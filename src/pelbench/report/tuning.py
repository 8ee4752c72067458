"""Picking the best of a method's settings, from a grid or `tune`: chosen on some scenes, reported on the others."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from pelbench.errors import InputError
from pelbench.plugins.trials import DEFAULT
from pelbench.report.figures import plots
from pelbench.report.origins import scenes_of, tuned_on
from pelbench.report.ranking import Standing, main_standing
from pelbench.report.results import Place, Results
from pelbench.report.tables.table import Table

_MOST_NAMED = 6
_TUNING, _HELD_OUT = "Tuning", "Held out"


class Choice(NamedTuple):
    """`means` has the settings by the two halves. A setting that fails or declines pixels has none, and cannot win."""

    name: str
    best: str
    means: pd.DataFrame

    def setting(self, row: str) -> str:
        return row.removeprefix(self.name)[1:-1]


def halves(standing: Standing) -> dict[str, list[Place]]:
    """Given both kinds of data, the development data chooses. Otherwise every other scene is held out."""
    results, cells = standing.results, standing.cells
    scenes = dict(zip(cells, scenes_of(results, cells), strict=True))
    choosing = {scenes[cell] for cell in cells if results.datasets[cell[0]].split != "test"}
    if len(choosing) in (0, len(set(scenes.values()))):
        choosing = set(list(dict.fromkeys(scenes.values()))[::2])
    found: dict[str, list[Place]] = {_TUNING: [], _HELD_OUT: []}
    for cell in cells:
        found[_TUNING if scenes[cell] in choosing else _HELD_OUT].append(cell)
    return found


def _stretches(standing: Standing, row: str) -> list[float]:
    """Of a single clip: the mean loss on its first half, and on its second."""
    results, ((dataset, clip),) = standing.results, standing.cells
    parts = [name for name, each in results.datasets[dataset].sequences.items() if clip in (name, each.whole)]
    values = pd.Series([value for part in parts for value in results.series(dataset, part, row, standing.metric)])
    middle = (len(values) + 1) // 2
    return [standing.sign * values[:middle].mean(), standing.sign * values[middle:].mean()]


def choose(standing: Standing, name: str) -> Choice:
    """Among the settings NAME[...]. Of equals, the first wins."""
    losses = standing.losses.loc[[row for row in standing.results.methods if row.startswith(f"{name}[")]]
    means = pd.DataFrame({half: losses[cells].mean(axis=1, skipna=False) for half, cells in halves(standing).items()})
    for row in losses.dropna().index if len(standing.cells) == 1 else ():
        means.loc[row] = _stretches(standing, row)
    return Choice(name, means[_TUNING].fillna(float("inf")).idxmin(), standing.sign * means)


def _in_words(standing: Standing) -> str:
    texts = []
    for cells in halves(standing).values():
        names = named(standing.results, cells)
        datasets = ", ".join(dict.fromkeys(standing.results.dataset_title(dataset) for dataset, _ in cells))
        texts.append(", ".join(names) if len(names) <= _MOST_NAMED else f"{len(cells)} sequences of {datasets}")
    results, (dataset, sequence) = standing.results, standing.cells[0]
    if len(standing.cells) == 1 and sum(each.length for each in results.datasets[dataset].sequences.values()) > 1:
        return f"chosen on the first half of {sequence}; held out is its second half"
    return f"chosen on {texts[0]}; " + (f"held out are {texts[1]}" if texts[1] else "no sequence is left to hold out")


def named(results: Results, cells: list[Place]) -> list[str]:
    """As `tuned_on` takes them: DATASET for all of one, and otherwise DATASET/SEQUENCE."""
    names = []
    for dataset in dict.fromkeys(dataset for dataset, _ in cells):
        chosen = [sequence for name, sequence in cells if name == dataset]
        wholes = {each.whole or name for name, each in results.datasets[dataset].sequences.items()}
        is_all = wholes == set(chosen) and results.description.comparison.sequences is None
        names += [dataset] if is_all else [f"{dataset}/{sequence}" for sequence in chosen]
    return names


class Tuned(NamedTuple):
    table: Table
    winners: dict[str, dict[str, Any]]  # by method: the keys that tuning adds to its entry in the config
    worse: list[str]  # the methods whose winner does worse than their defaults on the scenes that were held out


def changes(results: Results, default: str, trial: str) -> dict[str, Any]:
    before, after = results.methods[default].parameters, results.methods[trial].parameters
    return {key: value for key, value in after.items() if before.get(key, ...) != value}


def tuned(standing: Standing, names: list[str], budget: int) -> Tuned:
    """`names` are those that were given to `trials`."""
    results, cells = standing.results, halves(standing)
    rows: dict[str, dict[str, Any]] = {}
    marked, winners, worse = set(), {}, []
    for name in names:
        choice, default = choose(standing, name), f"{name}[{DEFAULT}]"
        if choice.means[_HELD_OUT].isna().all():
            raise InputError(
                f"{name} has no {standing.metric} on two scenes, or two pairs of a clip, to choose and check by"
            )
        row = rows[name] = {}
        for half in cells:
            row[f"{half}, default"], row[f"{half}, tuned"] = choice.means.loc[[default, choice.best], half]
            if default in tuned_on(results, cells[half]):
                marked |= {(name, f"{half}, default"), (name, f"{half}, tuned")}
        row["Chosen"] = choice.setting(choice.best)
        if choice.best != default:
            marked.add((name, f"{_TUNING}, tuned"))
            if not standing.sign * (row[f"{_HELD_OUT}, tuned"] - row[f"{_HELD_OUT}, default"]) <= 0:
                worse.append(name)
        winners[name] = changes(results, default, choice.best)
        winners[name] |= {"tuned_on": named(results, cells[_TUNING]), "trials": budget}
    caption = (
        f"Mean {results.label(standing.metric)} with the default and with the tuned parameters."
        f" These are the best of {budget} trials for each method, {_in_words(standing)}."
    )
    values = pd.DataFrame.from_dict(rows, "index").rename_axis("Method")
    better = dict.fromkeys(values.columns[:-1], results.metrics[standing.metric].better)
    table = Table("tuning", caption, values, better, tuned=marked, notes=results.caveats(*standing.datasets))
    spent = dict.fromkeys(name for name, _ in cells[_TUNING] if results.datasets[name].split == "test")
    if spent:
        table.notes.append(
            f"The parameters were chosen on test data ({', '.join(spent)}), which is then no test of them."
        )
    if worse:
        table.remarks = {"Worse than with the defaults on the held-out scenes": worse}
    return Tuned(table, winners, worse)


def _sweeps(results: Results) -> Iterator[tuple[Choice, str]]:
    """Each grid's choice, with a caption."""
    standing = main_standing(results)
    for name in dict.fromkeys(each.sweep for each in results.methods.values() if each.sweep):
        choice = choose(standing, name)
        if choice.means[_TUNING].notna().any():
            yield (
                choice,
                f"The grid {name}: mean {results.label(standing.metric)}. {choice.best} is {_in_words(standing)}.",
            )


def sweep_tables(results: Results) -> Iterator[Table]:
    for choice, caption in _sweeps(results):
        better = {_TUNING: results.metrics[main_standing(results).metric].better}
        marks = ["yes" if row == choice.best else "" for row in choice.means.index]
        yield Table(f"sweep-{choice.name}", caption, choice.means.assign(Chosen=marks), better)


def sweep_figures(results: Results) -> Iterator[plots.Figure]:
    for choice, caption in _sweeps(results):
        rows = range(len(choice.means))
        figure, (axes,) = plots.panels(1, width=plots.ONE_COLUMN, height=0.9 + 0.17 * len(rows))
        axes.plot(choice.means[_TUNING], rows, "o", color=plots.PALETTE[0], label=_TUNING)
        axes.plot(choice.means[_HELD_OUT], rows, "s", color=plots.PALETTE[1], label=_HELD_OUT, fillstyle="none")
        settings = [choice.setting(row) + " (chosen)" * (row == choice.best) for row in choice.means.index]
        label = results.label(main_standing(results).metric)
        axes.set(xlabel=label, yticks=rows, yticklabels=settings, ylim=(len(rows) - 0.5, -0.5))
        figure.legend(loc="outside upper center", ncols=2)
        yield plots.Figure(f"sweep-{choice.name}", caption, figure)
