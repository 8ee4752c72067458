"""Pictures of motion as uint8 RGB arrays, quick enough for every frame of a video."""

import io
from typing import Any

import numpy as np
from PIL import Image

from pelbench.arrays import Array, as_flow
from pelbench.errors import InputError
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.imaging.flow_colour import colour_flow, flow_scale, lengths

# Even steps along matplotlib's viridis, which takes long to import.
ERROR_STOPS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")


def flow_to_rgb(flow: Any, scale: float | None = None) -> Array:
    """A flow or a Result in Middlebury's colours. `scale` is the length at full saturation, by default the longest."""
    return colour_flow(as_flow(flow), scale)


def plot_flow(
    flow: Any, over: Any = None, *, scale: float | None = None, step: int | None = None, ax: Any = None
) -> Any:
    """Draw a flow or a Result with matplotlib, and return the axes.

    Alone it is shown in colour. With a frame as `over`, the colours tint it, with a needle every `step` pixels.
    """
    import matplotlib.pyplot as plt

    flow, axes = as_flow(flow), ax or plt.subplots()[1]
    picture = flow_to_rgb(flow, scale := scale or flow_scale(flow))
    if over is not None and np.shape(over)[:2] != flow.shape[:2]:
        raise InputError(f"the frame has the shape {np.shape(over)}, but the flow {flow.shape}")
    axes.imshow(picture if over is None else tinted(as_rgb(over), picture))
    if over is not None or step:
        step = step or max(flow.shape[1] // 28, 1)
        y, x = np.mgrid[step // 2 : flow.shape[0] : step, step // 2 : flow.shape[1] : step]
        axes.quiver(x, y, flow[y, x, 0], flow[y, x, 1], angles="xy", scale_units="xy", scale=1, width=0.003)
    axes.set(xticks=[], yticks=[], xlabel=f"Full saturation is {scale:.3g} px")
    return axes


def as_rgb(frame: Any) -> Array:
    return np.rint(rgb(to_255([frame])[0])).clip(0, 255).astype(np.uint8)


def tinted(frame: Array, colours: Array) -> Array:
    return (colours * (0.4 + luma(frame)[..., None] * np.float32(0.6 / 255))).astype(np.uint8)


def colour_errors(errors: Array, scale: float) -> Array:
    """From purple for none to yellow for `scale` or more. White is unknown."""
    stops = np.array([list(bytes.fromhex(each)) for each in ERROR_STOPS])
    ramp = [np.interp(np.arange(256), np.linspace(0, 255, len(stops)), channel) for channel in stops.T]
    colours = np.vstack([np.transpose(ramp), (255, 255, 255)]).astype(np.uint8)
    return colours.take(np.fmin(np.minimum(errors * (255 / scale), 255), 256).astype(int), axis=0)


def error_scale(truth: Array) -> float:
    """A round length that shows the errors which matter for motion of this size."""
    return max(float(f"{0.3 * flow_scale(truth):.1g}"), 0.5)


def error_picture(flow: Array, truth: Array, scale: float) -> Array:
    return colour_errors(lengths(flow - truth), scale)


def as_png(picture: Array) -> bytes:
    Image.fromarray(picture).save(buffer := io.BytesIO(), "png", compress_level=1)
    return buffer.getvalue()
