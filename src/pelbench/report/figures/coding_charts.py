"""What `pelbench code` measured, as CSV or as a chart."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from pelbench.core.files import write_whole
from pelbench.errors import InputError
from pelbench.packs.spreadsheets import csv_text
from pelbench.report.figures import plots


def write_frames(costs: dict[tuple[str, float], list[tuple[int, int, float]]], path: Path) -> None:
    """`costs` has each frame's bits, motion bits and PSNR, by method and step."""
    rows = [(*run, number, *each) for run, frames in costs.items() for number, each in enumerate(frames)]
    data = pd.DataFrame(rows, columns=["method", "step", "frame", "bits", "motion_bits", "psnr"])
    if path.suffix == ".csv":
        write_whole(path, csv_text(data))
        return
    # The first frame has no prediction, and its bits would flatten all the others.
    data = data[data.frame > 0].assign(kilobits=data.bits / 1000).replace(math.inf, math.nan)
    figure, all_axes = plots.panels(2, 1, height=2, sharex=True)
    methods, steps, handles = list(data.method.unique()), list(data.step.unique()), {}
    for (method, step), run in data.groupby(["method", "step"], sort=False):
        style: dict[str, Any] = {
            "color": plots.PALETTE[methods.index(method) % 10],
            "dashes": plots.DASHES[steps.index(step) % 10],
        }
        for axes, column in zip(all_axes, ("psnr", "kilobits"), strict=True):
            (handles[f"{method}, step {step}"],) = axes.plot(run.frame, run[column], **style)
    all_axes[0].set(ylabel="PSNR (dB)")
    all_axes[1].set(xlabel="Predicted frame", ylabel="Kilobits", ylim=(0, None))
    all_axes[1].locator_params(axis="x", integer=True)
    plots.legend(figure, handles)
    plots.save(figure, path)


def write_curves(curves: dict[str, list[Any]], path: Path) -> None:
    data = pd.DataFrame([{"method": name, **point._asdict()} for name, curve in curves.items() for point in curve])
    if path.suffix == ".csv":
        write_whole(path, csv_text(data))
        return
    if (lossy := data[data.psnr < math.inf]).empty:
        raise InputError(f"{path}: every frame is rebuilt exactly, so there is no PSNR to plot")
    names = {"bits_per_pixel": "Bits a pixel", "psnr": "PSNR (dB)", "method": "Method"}
    plots.save(plots.curves(lossy.rename(columns=names), *names.values()), path)
