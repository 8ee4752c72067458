"""Samples of two synthetic sets of separate pairs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.formats.layouts import LAYOUTS

from .listing import downloaded_pairs

# The pairs of each of these show nearly the same flow, so they are not independent.
ONE_SCENE = ("SQG", "backstep_Re800", "cylinder_Re40")


@dataset(label="FlyingChairs", paper="dosovitskiy2015", track="large motion")
def chairs() -> list[Sequence]:
    """Nine pairs of FlyingChairs: rendered chairs that move over photographs."""
    return downloaded_pairs("chairs", LAYOUTS["pairs from 0"], "a sample of 9 of its 22,872 pairs")


@dataset(label="PIV", paper="cai2019", track="fluids")
def piv() -> list[Sequence]:
    """Eight synthetic pairs of particles in a fluid, as in particle image velocimetry (PIV).

    They are a sample of the images of Cai and others: two each of four kinds of flow.
    """
    return downloaded_pairs("piv", LAYOUTS["pairs from 1"], "a sample of 8 synthetic pairs")


@dataset(label="PIV test", paper="cai2019", track="fluids", split="test")
def piv_test() -> list[Sequence]:
    """Eighteen more synthetic pairs of particles in a fluid, kept as test data.

    They are by Cai and others, and show 13 scenes of five kinds of flow. The pairs of `SQG` show one flow at nearly the
    same time, so they count as one scene. So do those of `backstep`, and those of `cylinder`. `piv` has other pairs of
    `SQG` and `backstep`, so these two are less new than the rest. The black 41% of `cylinder` holds no fluid and is not
    scored.
    """
    sequences = []
    for sequence in downloaded_pairs("piv-test", LAYOUTS["pairs from 1"], "a sample of 18 synthetic pairs"):
        kind = sequence.name.rpartition("_")[0]
        if kind in ONE_SCENE:
            sequence = replace(sequence, scene=kind)
        if kind == "cylinder_Re40":
            sequence = replace(sequence, pairs=partial(_without_still_pixels, sequence))
        sequences.append(sequence)
    return sequences


def _without_still_pixels(sequence: Sequence) -> Iterator[Pair]:
    """Where there is no fluid, the frames are black and the file's flow is exactly zero."""
    for pair in sequence.pairs():
        assert pair.truth is not None
        yield replace(pair, truth=np.where(pair.truth.any(axis=2, keepdims=True), pair.truth, np.nan))
