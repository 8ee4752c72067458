"""Whether the coding track's open-loop BD-rate ranks methods as a real coder does, and how far that is from x264."""

from typing import Any

import pandas as pd

from pelbench import Pair, study
from pelbench.coding.anchor import x264_point
from pelbench.coding.curves import bjontegaard, rate_distortion
from pelbench.coding.transform import STEPS
from pelbench.report import Claim, Figure, Findings, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots

from .drawing import colours_of, family_colour

ANCHOR, BEST, X264 = "block-matching", "variable-h264", "x264, the whole encoder"
SEARCHES = ["diamond", "hexagon", "three-step", "epzs", "full-qpel", "full-8x8-qpel", "diamond-qpel", "epzs-rd-h264"]
OTHERS = ["variable-block", "multigrid", "x264", "phase-correlation", "walker-rao", "fast-flow", "tv-l1", "zero"]
METHODS = [ANCHOR, BEST, *SEARCHES, *OTHERS]
CLIPS = {"names": ["foreman", "mobile", "football"], "count": 9}
OPEN_LOOP = ["bd-rate", "total-rate"]
Variants = dict[str, tuple[str, dict[str, Any]]]


def _curves(pairs: list[Pair], methods: Variants) -> dict[str, list[Any]]:
    """Of one clip, by method: bits a pixel and PSNR at each step."""
    frames = [pairs[0].second, *(pair.first for pair in pairs)]
    curves = {key: rate_distortion(frames, *method, coder="transform") for key, method in methods.items()}
    curves[X264] = [x264_point(frames, step) for step in STEPS]
    return {key: [(each.bits_per_pixel, each.psnr) for each in curve] for key, curve in curves.items()}


@study(
    title="Coding in a closed loop",
    runs=[{"methods": METHODS, "datasets": {"clips": CLIPS}, "metrics": OPEN_LOOP}],
)
def closed_loop(results: Results) -> Findings:
    """Methods' BD-rate in the transform coder, beside the track's open-loop figure, and that coder beside x264."""
    ranks = "The open-loop BD-rate ranks methods as a closed loop does.", "τ is at least 0.85", "the same order"
    is_near = (
        "With H.264's partitions, the transform coder is near x264's baseline profile.",
        "within 15%",
        "a like rate",
    )
    if "clips" not in results.datasets:
        yield from (Claim(*each, note="The clips are missing.", ours=True) for each in (ranks, is_near))
        return
    methods = {name: (each.plugin, each.parameters) for name, each in results.methods.items()}
    clips = results.datasets["clips"].sequences
    curves = {clip: results.stored(_curves, list(results.pairs("clips", clip)), methods) for clip in clips}
    closed = pd.DataFrame(
        {clip: {name: bjontegaard(own[ANCHOR], own[name]).rate for name in methods} for clip, own in curves.items()}
    )
    table = closed.assign(**{"Closed loop": closed.mean(axis=1), "Open loop": results.mean("clips", "bd-rate")})
    caption = (
        "BD-rate (%) against whole-pixel full search: in the transform coder, and as the coding track estimates it."
    )
    yield Table("bd-rate", caption, table.sort_values("Closed loop").rename_axis("Method"), "lower", digits=1)
    taus = pd.Series(
        {results.label(each): table["Closed loop"].corr(results.mean("clips", each), "kendall") for each in OPEN_LOOP}
    )
    caption = f"Kendall's τ between the order of the {len(table)} methods in the closed loop and by each measure."
    yield Table("ranking", caption, taus.rename_axis("Open-loop measure").to_frame("τ"), digits=2)
    tau, by_entropy = taus
    yield Claim(*ranks, f"τ {tau:.2f}; the total rate has {by_entropy:.2f}", [tau >= 0.85], ours=True)

    shown = {X264: X264} | {name: results.title(name) for name in (BEST, ANCHOR, "zero")}
    rows = [
        (clip, label, *point) for clip, own in curves.items() for name, label in shown.items() for point in own[name]
    ]
    data = pd.DataFrame(rows, columns=["Clip", "Motion", "Bits a pixel", "PSNR (dB)"])
    colours = colours_of(results, methods) | {X264: family_colour("peer")}
    figure = plots.curves(data, "Bits a pixel", "PSNR (dB)", "Motion", "Clip", log="x", colours=colours)
    yield Figure("curves", "The transform coder with three methods' motion, and x264, on the predicted frames.", figure)
    gaps = pd.Series({clip: bjontegaard(own[X264], own[BEST]).rate for clip, own in curves.items()})
    gaps["mean"] = gaps.mean()
    caption = "BD-rate of the transform coder with H.264's partitions, against x264's baseline profile."
    yield Table("x264", caption, gaps.rename_axis("Clip").to_frame("BD-rate (%)"), digits=2)
    yield Claim(*is_near, listed(gaps, "%"), [gaps["mean"] <= 15], ours=True)
