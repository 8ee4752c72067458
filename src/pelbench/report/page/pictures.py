"""The step that makes the report's small pictures. A file is named by the keys of what it shows, and is made once."""

import io
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from pelbench.core.digests import digest
from pelbench.core.files import write_whole
from pelbench.core.sizes import preview_step
from pelbench.core.types import Array, Pair
from pelbench.imaging.colour import to_255
from pelbench.imaging.drawing import colour_errors, error_scale
from pelbench.imaging.flow_colour import SCALE_IN_WIDTHS, colour_flow, lengths, wheel
from pelbench.packs.description import Cell
from pelbench.report.figures.fields import shared_scale
from pelbench.report.output import Output
from pelbench.report.results import Results


def write_pictures(results: Results, output: Output) -> None:
    for dataset, described in results.datasets.items():
        for sequence in described.in_pictures:
            if results.stored_flows.key(Cell(dataset, sequence, "zero")):
                output.made.pictures.setdefault(dataset, {})[sequence] = _of_sequence(
                    results, dataset, sequence, output
                )
    if not (output.folder / "pictures/wheel.png").exists():
        _save(output.folder / "pictures/wheel.png", wheel())
    output.made.files["pictures/wheel.png"] = ""


def _of_sequence(results: Results, dataset: str, sequence: str, output: Output) -> dict[str, Any]:
    """Make what is missing, and describe what there is. Pictures show the first pair."""
    described = results.datasets[dataset].sequences[sequence]
    name = digest(described.frames, described.truth)[:12]
    folder = output.folder / "pictures" / name
    read = cache(lambda: next(results.pairs(dataset, sequence)))
    files = ["scales.json", "first.jpg", "second.jpg"]
    if not all((folder / file).exists() for file in files):
        _draw_pair(read(), folder)
    scales, keys = json.loads((folder / "scales.json").read_bytes()), {}
    files += ["truth.jpg"] if (folder / "truth.jpg").exists() else []
    for method in results.methods:
        cell = Cell(dataset, sequence, method)
        key = results.stored_flows.key(cell)[:12]
        own = [f"{key}.jpg", f"{key}-error.jpg"] if "error" in scales else [f"{key}.jpg"]
        if not all((folder / file).exists() for file in own):
            flow = results.stored_flows.first(cell)
            if flow is None:
                continue
            _save(folder / own[0], colour_flow(_small(flow), scales["flow"]))
            if "error" in scales:
                _save(folder / own[1], colour_errors(lengths(_small(flow) - _small(read().truth)), scales["error"]))
        keys[method] = key
        files += own
    output.made.files |= dict.fromkeys((f"pictures/{name}/{file}" for file in files), "")
    return {"folder": name, "scales": scales, "methods": keys}


def _draw_pair(pair: Pair, folder: Path) -> None:
    for name, frame in zip(("first", "second"), to_255([pair.first, pair.second]), strict=True):
        image = Image.fromarray(frame.clip(0, 255).astype(np.uint8)).reduce(preview_step(frame.shape[1]))
        _save(folder / f"{name}.jpg", np.asarray(image))
    scales = {"flow": pair.first.shape[1] * SCALE_IN_WIDTHS}
    if pair.truth is not None:
        scales = {"flow": float(shared_scale(pair, [])), "error": float(error_scale(pair.truth))}
        _save(folder / "truth.jpg", colour_flow(_small(pair.truth), scales["flow"]))
    write_whole(folder / "scales.json", json.dumps(scales))


def _save(path: Path, image: Array) -> None:
    content = io.BytesIO()
    Image.fromarray(image).save(content, "png" if path.suffix == ".png" else "jpeg", quality=70)
    write_whole(path, content.getvalue())


def _small(field: Any) -> Array:
    step = preview_step(field.shape[1])
    return field[::step, ::step].copy()
