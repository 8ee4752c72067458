"""Draws the pictures of classics.md from a built-in scene: `python docs/tools/families.py`."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import pelbench

FOLDER = Path(__file__).resolve().parents[1] / "pictures"
METHODS = (
    "block-matching",
    "horn-schunck",
    "lucas-kanade",
    "netravali-robbins",
    "cafforio-rocca",
    "phase-correlation",
    "global-motion",
)
SCALE = 3  # pixels of motion at full saturation; one value, so that the pictures can be compared
ZOOM = 2
DPI = 100
MOST_BYTES = 60_000


def save(picture: Image.Image, name: str) -> None:
    """A palette shows as bands, so only a picture that is too large without one gets it."""
    path, picture = FOLDER / f"classics-{name}.png", picture.convert("RGB")
    picture.save(path, optimize=True)
    if path.stat().st_size >= MOST_BYTES:
        picture.quantize(256, kmeans=8).save(path, optimize=True)


def enlarged(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels.repeat(ZOOM, axis=0).repeat(ZOOM, axis=1))


def with_key(flow: np.ndarray) -> Image.Image:
    """As large as the other pictures, with the colour wheel beside it."""
    height, width, _ = flow.shape
    figure = plt.figure(figsize=(ZOOM * width / DPI, ZOOM * height / DPI))
    axes = figure.add_axes((0, 0, 1, 1))
    pelbench.plot_flow(flow, scale=SCALE, ax=axes)
    axes.set_axis_off()
    file = io.BytesIO()
    figure.savefig(file, dpi=DPI, bbox_inches="tight", pad_inches=0)
    return Image.open(file)


if __name__ == "__main__":
    pair = next(iter(pelbench.load_dataset("scenes")["cat"].pairs()))
    save(enlarged(pair.first), "frame")
    save(with_key(pair.truth), "truth")
    for method in METHODS:
        result = pelbench.estimate(pair.first, pair.second, method)
        save(enlarged(pelbench.flow_to_rgb(result, SCALE)), method)
