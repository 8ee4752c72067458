"""The plain encoders that the study `ramachandran` times must do the work that the paper counts."""

import numpy as np
import pytest
from block_reference import moved, noisy_pair, texture

from pelbench import estimate
from pelbench.studies.ramachandran import scalar


def padded(frame):
    return np.pad(frame, scalar.MARGIN, "edge")


@pytest.mark.parametrize(
    ("search", "size", "reach", "extra"),
    [("full", 8, 16, ()), ("three-step", 8, 15, ()), ("gradient-descent", 3, 15, (False,))],
)
def test_each_search_finds_the_products_vectors(search, size, reach, extra):
    (first, second), vectors = noisy_pair((48, 48)), np.zeros((48 // size, 48 // size, 2), int)
    getattr(scalar, search.replace("-", "_").replace("full", "full_search"))(
        first, padded(second), size, vectors, *extra
    )
    found = estimate(first, second, "block-matching", search=search, block_size=size, search_range=reach)
    assert (found.flow[::size, ::size] == vectors).all(axis=2).mean() > 0.93  # they break ties differently


def test_the_worst_case_walks_the_whole_diagonal():
    first, vectors = texture((48, 48), sigma=0.5), np.zeros((16, 16, 2), int)
    scalar.gradient_descent(first, padded(moved(first, 15, 15)), 3, vectors, True)
    assert (vectors[:10, :10] == 15).all()


def test_the_adaptive_update_is_equations_27_to_29():
    frame, past, older = (texture((9, 12), seed) for seed in range(3))
    errors, field = np.full(frame.shape, 3), np.full(frame.shape, 1.9)
    change = frame - padded(past)[scalar.MARGIN + 2 :, scalar.MARGIN + 2 :][:9, :12].astype(int) - errors
    expected = field + 1e-5 * np.exp(-(change**2) / 2e4) * change * (past - older.astype(int))
    scalar.adaptive(frame, padded(past), older, errors, field, 1e-5 * np.exp(-(np.arange(511) ** 2) / 2e4))
    assert field == pytest.approx(expected) and np.array_equal(errors, change + 3)
