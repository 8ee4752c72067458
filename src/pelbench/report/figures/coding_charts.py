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
    data = data[data.frame > 0].replace(math.inf, math.nan)  # the first frame's bits would flatten all the others
    lines = data.method + ", step " + data.step.astype(str)
    shown = pd.DataFrame(
        {"Predicted frame": data.frame, "Run": lines, "PSNR (dB)": data.psnr, "Kilobits": data.bits / 1000}
    )
    shown = shown.melt(["Predicted frame", "Run"], value_name="")
    plots.save(plots.curves(shown, "Predicted frame", "", "Run", "variable", columns=2, markers=False), path)


def write_curves(curves: dict[str, list[Any]], path: Path) -> None:
    data = pd.DataFrame([{"method": name, **point._asdict()} for name, curve in curves.items() for point in curve])
    if path.suffix == ".csv":
        write_whole(path, csv_text(data))
        return
    if (lossy := data[data.psnr < math.inf]).empty:
        raise InputError(f"{path}: every frame is rebuilt exactly, so there is no PSNR to plot")
    names = {"bits_per_pixel": "Bits a pixel", "psnr": "PSNR (dB)", "method": "Method"}
    plots.save(plots.curves(lossy.rename(columns=names), *names.values()), path)
