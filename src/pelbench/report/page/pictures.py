"""The step that makes the report's small pictures of frames, flows and errors. Each is made once."""

import io
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from PIL import Image

from pelbench.core.digests import digest
from pelbench.core.sizes import preview_step
from pelbench.core.types import Array, Pair
from pelbench.imaging.colour import to_255
from pelbench.imaging.drawing import colour_errors, error_scale
from pelbench.imaging.flow_colour import SCALE_IN_WIDTHS, colour_flow, lengths, wheel
from pelbench.report.figures.fields import shared_scale
from pelbench.report.output import File, Output
from pelbench.report.scoreboard import Scoreboard

_MOST_SEQUENCES = 50  # of one dataset


def _file(name: str, image: Array) -> File:
    Image.fromarray(image).save(content := io.BytesIO(), "png" if name.endswith(".png") else "jpeg", quality=70)
    return File(f"pictures/{name}", content.getvalue())


def _scales(pair: Pair) -> dict[str, float]:
    if pair.truth is None:
        return {"flow": pair.first.shape[1] * SCALE_IN_WIDTHS}
    return {"flow": float(shared_scale(pair, [])), "error": float(error_scale(pair.truth))}


def _small(field: Array) -> Array:
    step = preview_step(field.shape[1])
    return field[::step, ::step].copy()


def _of_sequence(folder: str, read: Callable[[], Pair]) -> Iterator[File]:
    pair = read()
    for name, frame in zip(("first", "second"), to_255([pair.first, pair.second]), strict=True):
        image = Image.fromarray(frame.clip(0, 255).astype(np.uint8)).reduce(preview_step(frame.shape[1]))
        yield _file(f"{folder}/{name}.jpg", np.asarray(image))
    if pair.truth is not None:
        yield _file(f"{folder}/truth.jpg", colour_flow(_small(pair.truth), _scales(pair)["flow"]))


def _sequence(results: Scoreboard, dataset: str, sequence: str, output: Output) -> dict[str, Any]:
    """Make what is missing, and describe what there is. Pictures show the first pair."""
    described = results.datasets[dataset].sequences[sequence]
    folder, read = digest(described.frames, described.truth)[:12], cache(lambda: next(results.pairs(dataset, sequence)))
    part = output.made.parts.get(folder) or output.add(_of_sequence(folder, read), folder)
    part.scales = scales = part.scales or _scales(read())

    def of_method(name: str, key: str) -> Iterator[File]:
        if (flow := results.first_flow(dataset, sequence, name)) is not None:
            yield _file(f"{folder}/{key}.jpg", colour_flow(flow := _small(flow), scales["flow"]))
            if (truth := read().truth) is not None:
                yield _file(f"{folder}/{key}-error.jpg", colour_errors(lengths(flow - _small(truth)), scales["error"]))

    keys: dict[str, str] = {}
    for name in results.methods:
        if key := results.flows_key(dataset, sequence, name)[:12]:
            part = output.made.parts.get(folder + key) or output.add(of_method(name, key), folder + key)
            keys |= {name: key} if part.files else {}
    return {"folder": folder, "scales": scales, "methods": keys}


def write(results: Scoreboard, output: Output) -> None:
    shown: dict[str, dict[str, Any]] = {}
    for dataset, described in results.datasets.items():
        having = (each for each in described.sequences if results.flows_key(dataset, each, "zero"))
        for sequence in list(having)[:_MOST_SEQUENCES]:
            shown.setdefault(dataset, {})[sequence] = _sequence(results, dataset, sequence, output)
    output.add([_file("wheel.png", wheel())])
    output.made.pictures = shown
