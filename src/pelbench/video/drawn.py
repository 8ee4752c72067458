"""A clip's frames with motion drawn over them: a method's, or that in the clip's own stream."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from pelbench.coding.compensation import luma_bytes, predict
from pelbench.core.estimation import estimate
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.decoding import picture
from pelbench.formats.frames import Frames
from pelbench.formats.playing import Playing
from pelbench.formats.stream_vectors import coded_pictures
from pelbench.imaging import overlays
from pelbench.imaging.drawing import as_rgb, tinted
from pelbench.imaging.flow_colour import colour_flow


class Style(NamedTuple):
    """`scale` is the length at full saturation, the same for every frame."""

    kind: Literal["needles", "partitions", "colours", "residual"]
    zoom: int
    scale: float


def with_estimates(
    frames: Frames, method: str, parameters: dict[str, Any], style: Style, playing: Playing
) -> Iterator[Array]:
    """Each frame is matched to the one before, so the first shows no motion, nor does one after a gap."""
    result, earlier = None, None
    for index in range(len(frames)):
        stored = frames.picture(index)
        shown, given = as_rgb(playing.shown(stored)), frames.converted(stored)
        if index - 1 in frames.gaps:
            result = None
        elif earlier is not None:
            result = estimate(given, earlier, method, previous=result, **parameters)
        if style.kind == "residual":
            (plane,) = luma_bytes(given)
            prediction = predict(earlier, result) if result else plane
            yield overlays.enlarged(overlays.residual_picture(plane, prediction), style.zoom)
        elif result is None:
            yield overlays.enlarged(shown, style.zoom)
        elif result.blocks is None and style.kind == "partitions":
            raise InputError(f"{method} gives a vector for each pixel, so it has no partition to draw")
        else:
            blocks = overlays.sampled_blocks(result.flow) if result.blocks is None else result.blocks
            yield _drawn(shown, result.flow, blocks, style)
        earlier = given


def with_own_vectors(path: Path, style: Style, playing: Playing) -> Iterator[Array]:
    for coded in coded_pictures(path):
        shown = as_rgb(playing.shown(picture(coded.frame)))
        flow = np.zeros((*shown.shape[:2], 2), np.float32)
        for blocks, sign in ((coded.later, -1), (coded.earlier, 1)) if style.kind == "colours" else ():
            for (x, y, width, height), vector in zip(blocks[:, :4].astype(int), blocks[:, 4:], strict=True):
                flow[y : y + height, x : x + width] = sign * vector
        if style.kind == "needles":
            drawn = overlays.with_needles(overlays.enlarged(shown, style.zoom), coded.later, style.zoom, overlays.LATER)
            yield overlays.with_needles(drawn, coded.earlier, style.zoom)
        else:
            yield _drawn(shown, flow, np.vstack([coded.earlier, coded.later]), style)


def _drawn(shown: Array, flow: Array, blocks: Array, style: Style) -> Array:
    if style.kind == "colours":
        # Reversed, the vectors show where things are going.
        return overlays.enlarged(tinted(shown, colour_flow(-flow, style.scale)), style.zoom)
    draw = overlays.with_needles if style.kind == "needles" else overlays.with_outlines
    return draw(overlays.enlarged(shown, style.zoom), blocks, style.zoom)
