"""A pack's CSV files as data frames."""

import io
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pelbench.packs.pack import COLUMNS, Pack, as_typed

CELL, MEASURE = ("dataset", "sequence", "method"), ("metric", "region", "statistic")
_NUMBERS = ("value", "seconds", "pair")


class Rows(NamedTuple):
    """Text is categorical. The column `place` numbers the sequences, in the order of the description."""

    scores: pd.DataFrame
    runs: pd.DataFrame
    damage: pd.DataFrame
    series: Callable[[], dict[tuple[str, ...], list[float]]]  # by dataset, sequence, method and metric


def read_rows(pack: Pack) -> Rows:
    @cache
    def series() -> dict[tuple[str, ...], list[float]]:
        rows = _frame(pack, "series.csv")
        values, groups = rows.value.to_numpy(), rows.groupby([*CELL, "metric"], observed=True).indices
        return {key: values[indices].tolist() for key, indices in groups.items()}

    return Rows(_frame(pack, "scores.csv"), _frame(pack, "runs.csv"), _frame(pack, "damage.csv"), series)


def _frame(pack: Pack, name: str) -> pd.DataFrame:
    kinds = {column: float if column in _NUMBERS else "category" for column in COLUMNS[name]}
    content, blanks = pack.texts[name].encode(errors="surrogateescape"), dict.fromkeys(_NUMBERS, ("",))
    try:
        rows = pd.read_csv(
            io.BytesIO(content), dtype=kinds, keep_default_na=False, na_values=blanks, encoding_errors="surrogateescape"
        )
    except ValueError as error:
        raise pack.damaged(f"{name}: {str(error).strip()}") from None
    for column in rows.select_dtypes("category"):
        rows[column] = rows[column].cat.rename_categories(as_typed)
    datasets, sequences = rows.dataset.cat.categories, rows.sequence.cat.categories
    numbers = np.full((len(datasets) + 1, len(sequences) + 1), -1)  # an absent name has the index -1
    places = [(dataset, each) for dataset, own in pack.description.datasets.items() for each in own.sequences]
    down, across = (
        names.get_indexer([each[axis] for each in places]) for axis, names in enumerate((datasets, sequences))
    )
    numbers[down, across] = range(len(places))
    rows["place"] = numbers[rows.dataset.cat.codes, rows.sequence.cat.codes]
    is_described = (rows.place >= 0).all() and set(rows.method.cat.categories) <= pack.description.methods.keys()
    if len(rows) != pack.description.rows.get(name, 0) or not is_described:
        raise pack.damaged(f"{name} does not have the rows that comparison.json describes")
    return rows
