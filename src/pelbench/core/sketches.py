"""A few figures by which a pair is known again, even where another processor has rounded it otherwise."""

from typing import Any

import numpy as np

from pelbench.core.types import Array

_GRID = 6


def sketch_of(first: Array, second: Array, truth: Array | None) -> list[float]:
    """Four figures of the frames. With a true flow, three figures of that follow, and then the first frame's look."""
    first, second = first.astype(float), second.astype(float)
    figures: list[Any] = [first.mean(), first.std(), second.std(), np.abs(first - second).mean()]
    known = np.empty(0) if truth is None else truth[~np.isnan(truth[..., 0])]
    if len(known):
        figures += [np.abs(known).mean(dtype=float), np.std(known, dtype=float), np.ptp(known, 0).max(), *_look(first)]
    return [float(each) for each in figures]


def are_alike(one: list[float], other: list[float]) -> bool:
    """Whatever the frames' scale of brightness."""
    count = min(len(one), len(other))
    a, b = (np.hstack([np.divide(each[2:4], each[1] or 1), each[4:count]]) for each in (one, other))
    return np.allclose(a[:5], b[:5], 1e-3, 1e-6) and np.allclose(a[5:], b[5:], 0, 0.02)


def _look(frame: Array) -> list[float]:
    """The frame on a coarse grid, scaled so that the dot product of two is their correlation."""
    rows = np.array_split(frame, min(_GRID, len(frame)))
    look = np.resize(
        [cell.mean() for row in rows for cell in np.array_split(row, min(_GRID, row.shape[1]), 1)], _GRID**2
    )
    look -= look.mean()
    return (look / (np.linalg.norm(look) or 1)).round(2).tolist()
