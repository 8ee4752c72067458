"""Dufaux and Moscheni, "Motion estimation techniques for digital TV: a review and a new contribution" (1995)."""

import numpy as np
from scipy.ndimage import uniform_filter

from pelbench import study
from pelbench.coding.compensation import decibels, predict, squared_error
from pelbench.report import Figure, Findings, Results
from pelbench.report.figures import fields

from .. import techniques
from . import families, multigrid

VIDEO = {"dataset": "clips", "count": 9, "names": ["mobile", "tennis", "flower", "garden"], "originals": True}
RUN = {
    "methods": families.METHODS,
    "datasets": {"clips": VIDEO | {"substitute": {"dataset": "panning", "count": 9}}},
    "metrics": ["dfd-energy", "psnr"],
}
OTHERS = techniques.run_of(
    dict.fromkeys(["nagel", "markov-field", "mesh", "block-affine", "hierarchical-block"])
    | {"laplacian": {"method": "hierarchical-block", "pyramid": "laplacian", "label": "Hierarchical, Laplacian"}}
)
SHORT = (
    "We use ten frames of each clip, and a second copy of Flower Garden, of two frames, named garden. The paper's clips"
    " are CIF; our Table Tennis and our copies of Flower Garden are SIF."
)
CLOSE_UP = 64  # pixels


@study(title="Dufaux and Moscheni: three families, and multigrid matching", paper="dufaux1995", runs=[RUN, OTHERS])
def dufaux(results: Results) -> Findings:
    """Horn-Schunck, Netravali-Robbins and full search compared, then multigrid against full search in a coder."""
    notes = results.caveats("clips") if results.is_substitute("clips") else [SHORT, *results.caveats("clips")]
    yield from families.families(results, notes)
    yield from families.choices(results, notes)
    yield from multigrid.coded(results, notes)
    yield from multigrid.positions(results, notes)
    yield from pictures(results)
    yield close_ups(results)
    yield techniques.table_of(results, OTHERS)


def pictures(results: Results) -> Findings:
    clips = [clip for clip in results.datasets["clips"].sequences if clip != "garden"]  # flower shows that scene
    pairs = {clip: next(results.pairs("clips", clip)) for clip in clips}
    shape = max(pair.first.shape for pair in pairs.values())
    split = ["Multigrid", "Threshold split"]
    sheets = {"needles": list(families.FAMILIES), "fields": ["Full search", *split], "partitions": split}
    for name, methods in sheets.items():
        shown = [(clip, method) for clip in clips for method in methods]
        figure, all_axes = fields.picture_panels([f"{method}, {clip}" for clip, method in shown], shape, len(methods))
        for axes, (clip, method) in zip(all_axes, shown, strict=True):
            result = multigrid.estimated(pairs[clip], method)
            if name == "partitions" and result.blocks is not None:
                fields.partition(axes, pairs[clip].first, result.blocks)
            else:
                fields.needles(axes, pairs[clip].first, result.flow)
        what = "Partitions" if name == "partitions" else "Vectors, at twice their length,"
        yield Figure(name, f"{what} for the first pair of each clip.", figure)


def close_ups(results: Results) -> Figure:
    """Figures 10 and 11."""
    clip = "tennis" if "tennis" in results.datasets["clips"].sequences else "panning"
    pair = next(results.pairs("clips", clip))
    views = {name: predict(pair.second, multigrid.estimated(pair, name)) for name in ("Full search", "Multigrid")}
    errors = uniform_filter((pair.first - views["Full search"].astype(float)) ** 2, CLOSE_UP // 4)
    half, titles, crops = CLOSE_UP // 2, [], []
    for _ in range(2):
        y, x = np.clip(np.unravel_index(errors.argmax(), errors.shape), half, np.subtract(errors.shape, half))
        window = np.s_[y - half : y + half, x - half : x + half]
        errors[window] = 0
        crops += [frame[window] for frame in (pair.first, *views.values())]
        scores = {name: decibels(squared_error(pair.first[window], view[window])) for name, view in views.items()}
        titles += ["Original", *(f"{name}, {psnr:.1f} dB" for name, psnr in scores.items())]
    figure, all_axes = fields.picture_panels(titles, (1, 1), 3)
    for axes, crop in zip(all_axes, crops, strict=True):
        axes.imshow(crop, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
    caption = f"After Figures 10 and 11: predictions of {clip}, where full search errs most, with each one's PSNR."
    return Figure("close-ups", caption, figure)
