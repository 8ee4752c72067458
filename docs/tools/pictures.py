"""Draws the manual's pictures from built-in scenes: `python docs/tools/pictures.py`. It needs Graphviz and Chromium."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import pelbench

FOLDER = Path(__file__).resolve().parents[1] / "pictures"
# For each track: a dataset, and the place of a sequence in it.
TRACKS = {
    "Small motion": ("generated-small", 1),
    "Large motion": ("generated-large", 1),
    "Damage": ("generated-damage", 18),
    "Camera motion": ("generated-camera", 1),
    "Fluids": ("generated-particles", 1),
    "Coding": ("generated-clips", 5),
}


def pair_of(dataset: str, place: int) -> pelbench.Pair:
    return next(iter(list(pelbench.load_dataset(dataset).values())[place].pairs()))


def save(figure: plt.Figure, name: str) -> None:
    figure.savefig(FOLDER / name, dpi=110, bbox_inches="tight")


def show(axes: plt.Axes, frame: object, title: str) -> None:
    axes.imshow(frame, cmap="gray")
    axes.set_title(title, fontsize=11)
    axes.set_axis_off()


def flow_colours() -> None:
    pair = pair_of("scenes", 0)
    figure, axes = plt.subplots(1, 4, figsize=(11, 2.6), layout="constrained")
    show(axes[0], pair.first, "First frame")
    show(axes[1], pair.second, "Second frame")
    show(axes[2], pair.first // 3 + 170, "Their flow, drawn 6 times as long")
    y, x = np.mgrid[8 : pair.truth.shape[0] : 20, 8 : pair.truth.shape[1] : 20]
    u, v = np.moveaxis(pair.truth[y, x], 2, 0)
    axes[2].quiver(x, y, u, v, angles="xy", scale_units="xy", scale=1 / 6, width=0.006)
    pelbench.plot_flow(pair.truth, ax=axes[3]).set_title("The same in colour", fontsize=11)
    save(figure, "flow-colours.png")


def tracks() -> None:
    figure, axes = plt.subplots(2, len(TRACKS), figsize=(11, 3), layout="constrained")
    for (top, bottom), (title, scene) in zip(axes.T, TRACKS.items(), strict=True):
        pair = pair_of(*scene)
        show(top, pair.second, title)
        has_truth = pair.truth is not None
        flow = pair.truth if has_truth else pelbench.estimate(pair.first, pair.second, "variable-h264")
        show(bottom, pelbench.flow_to_rgb(flow), "True flow" if has_truth else "A codec's vectors")
    save(figure, "tracks.png")


def searches() -> None:
    pair = pair_of("generated-small", 1)
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    for each, search in zip(axes, ("three-step", "diamond", "hexagon"), strict=True):
        pelbench.plot_search(pair.first, pair.second, x=170, y=110, search=search, search_range=7, ax=each)
    save(figure, "searches.png")


def run(folder: str, *words: str) -> bytes:
    return subprocess.run(
        [sys.executable, "-m", "pelbench", *words], cwd=folder, check=True, stdout=subprocess.PIPE
    ).stdout


def tutorial(folder: str) -> None:
    run(folder, "new", "my-flow")
    run(folder, "try", "my-flow", "scenes")
    shutil.copyfile(Path(folder, "try.png"), FOLDER / "try.png")


def rules_and_report(folder: str) -> None:
    choice = ["--methods", "my-flow", "--datasets", "generated-small,generated-damage", "--metrics", "ee"]
    graph = run(folder, "run", *choice, "--rulegraph")
    subprocess.run(["dot", "-Tpng", "-Grankdir=LR", "-o", FOLDER / "rules.png"], input=graph, check=True)
    run(folder, "run", *choice, "--with", "reference", "--cores", "1")
    browser = [
        shutil.which("chromium") or "chromium",
        "--headless",
        "--disable-background-networking",
        "--hide-scrollbars",
    ]
    browser += ["--no-sandbox"] if os.geteuid() == 0 else []
    page = Path(folder, "results/report.html").as_uri()
    subprocess.run([*browser, "--window-size=1200,820", f"--screenshot={FOLDER / 'report.png'}", page], check=True)


if __name__ == "__main__":
    flow_colours()
    tracks()
    searches()
    with TemporaryDirectory() as scratch:
        tutorial(scratch)
        rules_and_report(scratch)
