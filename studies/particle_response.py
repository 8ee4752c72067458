"""What experimenters in fluids ask of a method: its bias, its random error and its resolution."""

from typing import Any

import numpy as np
import pandas as pd

import pelbench
from pelbench import study
from pelbench.core.types import Array
from pelbench.datasets.filming import as_bytes
from pelbench.datasets.particles import SHAPE, Seeding, recorded
from pelbench.report import Figure, Findings, Results, Table
from pelbench.report.figures import plots

from .drawing import colours_of

COMPARED = ["window-deformation", "openpiv", "cpm-flow", "horn-schunck-pyramid", "lucas-kanade-pyramid", "tv-l1"]
SHIFTS, WAVELENGTHS = [step / 8 for step in range(17)], [8, 12, 16, 24, 32, 48, 64, 128]
SEEDING, NOISE, AMPLITUDE, BORDER = Seeding(density=0.05, diameter=2.5, peak=200), 2, 1, 32
Variants = dict[str, tuple[str, dict[str, Any]]]


def _estimates(methods: Variants, u: Array | float, seed: int) -> tuple[Array, dict[str, Array]]:
    """The true u and each method's, away from the border, for a flow to the right."""
    random, flow = np.random.default_rng(seed), np.zeros((2, *SHAPE))
    flow[0] = u
    pair, inner = recorded(random, flow, SEEDING, faults=False), np.s_[BORDER:-BORDER, BORDER:-BORDER, 0]
    a, b = (as_bytes(frame + random.normal(0, NOISE, frame.shape)) for frame in (pair.first, pair.second))
    assert pair.truth is not None
    found = {name: pelbench.estimate(a, b, plugin, **settings).flow for name, (plugin, settings) in methods.items()}
    return pair.truth[inner], {name: each[inner] for name, each in found.items()}


def _measured(methods: Variants) -> dict[str, list[Any]]:
    shifts, waves = [], []
    for seed, shift in enumerate(SHIFTS):
        _, found = _estimates(methods, shift, seed)
        shifts += [(name, shift, float(u.mean() - shift), float(u.std())) for name, u in found.items()]
    for seed, wavelength in enumerate(WAVELENGTHS, len(SHIFTS)):
        truth, found = _estimates(
            methods, AMPLITUDE * np.sin(2 * np.pi * np.arange(SHAPE[0]) / wavelength)[:, None], seed
        )
        waves += [(name, wavelength, float(np.polyfit(truth.ravel(), u.ravel(), 1)[0])) for name, u in found.items()]
    return {"shifts": shifts, "waves": waves}


@study(title="Bias, random error and resolution on particle images", runs=[{"methods": COMPARED, "datasets": []}])
def particle_response(results: Results) -> Findings:
    """The error for uniform shifts of up to two pixels, and how much of a wave of shear each method keeps."""
    found = results.stored(_measured, {name: (each.plugin, each.parameters) for name, each in results.methods.items()})
    shift, bias, error = "Displacement (px)", "Bias (px)", "Random error (px)"
    length, kept = "Wavelength (px)", "Share of the amplitude kept"
    shifts = pd.DataFrame(found["shifts"], columns=["Method", shift, bias, error])
    waves = pd.DataFrame(found["waves"], columns=["Method", length, kept])
    images = (
        f"The particles are {SEEDING.diameter} px across, {SEEDING.density} to the pixel, with a peak of {SEEDING.peak}"
        f" and noise of {NOISE} grey levels."
    )
    shown = shifts.assign(Method=shifts.Method.map(results.title)).melt(
        ["Method", shift], None, "Error", "Error in u (px)"
    )
    colours = colours_of(results, results.methods)
    figure = plots.curves(shown, shift, "Error in u (px)", "Method", "Error", colours=colours)
    yield Figure(
        "errors", f"The mean and the standard deviation of the error in u, for uniform shifts. {images}", figure
    )
    shown = waves.assign(Method=waves.Method.map(results.title))
    figure = plots.curves(shown, length, kept, "Method", log="x", colours=colours)
    yield Figure("resolution", f"The share of a sine of {AMPLITUDE} px in u along y that is kept. {images}", figure)

    by_method = shifts.assign(size=shifts[bias].abs()).groupby("Method", sort=False)
    table = pd.DataFrame({"Largest bias": by_method["size"].max(), "Mean random error": by_method[error].mean()})
    table = table.join(
        waves.pivot(index="Method", columns=length, values=kept).filter([16, 32, 64]).add_prefix("Kept at ")
    )
    better = {column: "higher" if column.startswith("Kept") else "lower" for column in table}
    caption = "Errors (px) for shifts of 0 to 2 px, and the share of a wave that is kept at three wavelengths (px)."
    yield Table("summary", caption, table, better, digits=3, notes=[images])
