"""Pictures of motion as uint8 RGB arrays, quick enough for every frame of a video."""

import io
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pelbench.core.arrays import Array, as_flow
from pelbench.errors import InputError
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.imaging.flow_colour import colour_flow, flow_scale, lengths, wheel

# Even steps along matplotlib's viridis, which takes long to import.
ERROR_STOPS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")
_KEY_SIDE = 65


def flow_to_rgb(flow: Any, scale: float | None = None) -> Array:
    """A flow as a picture, in the colours of the Middlebury benchmark.

    The hue shows a vector's direction: red is right, yellow down, light blue left and violet up. The stronger the
    colour, the longer the vector. No motion is white, and an unknown vector is black.

    Parameters
    ----------
    flow : array_like, shape (H, W, 2), or Result
        The flow.
    scale : float, optional
        The length, in pixels, that gets the full colour. Longer vectors are darkened. By default it is the longest
        vector's; give several pictures the same scale to compare them.

    Returns
    -------
    ndarray, shape (H, W, 3)
        RGB as uint8.

    Examples
    --------
    >>> import pelbench
    >>> pelbench.flow_to_rgb([[(0, 0), (1, 0)]]).tolist()
    [[[255, 255, 255], [255, 0, 0]]]
    """
    return colour_flow(as_flow(flow), scale)


def plot_flow(
    flow: Any,
    over: Any = None,
    *,
    scale: float | None = None,
    step: int | None = None,
    ax: Any = None,
    key: bool = True,
) -> Any:
    """Draw a flow with matplotlib, in the colours of `flow_to_rgb` and with their key.

    The key is a wheel. A vector has the colour at which it would end, if it were drawn from the wheel's centre.

    Parameters
    ----------
    flow : array_like, shape (H, W, 2), or Result
        The flow.
    over : array_like, shape (H, W) or (H, W, 3), optional
        A frame to show under the colours. Arrows are then drawn too.
    scale : float, optional
        The length, in pixels, at the rim of the wheel. By default, the longest vector's.
    step : int, optional
        Draw an arrow at every so many pixels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    key : bool
        Draw the wheel, to the right of the picture.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with ``axes.figure.savefig("flow.png")``.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> y, x = np.mgrid[-24:25, -32:33]
    >>> axes = pelbench.plot_flow(np.dstack([-y, x]) / 10)  # a clockwise turn
    >>> axes.get_xlabel()
    'Full saturation is 4 px'
    """
    import matplotlib.pyplot as plt

    flow = as_flow(flow)
    scale = scale or flow_scale(flow)
    picture = flow_to_rgb(flow, scale)
    if over is not None and np.shape(over)[:2] != flow.shape[:2]:
        raise InputError(f"the frame has the shape {np.shape(over)}, but the flow {flow.shape}")
    axes = ax or plt.subplots(layout="constrained")[1]
    axes.imshow(picture if over is None else tinted(as_rgb(over), picture))
    if over is not None or step:
        draw_arrows(axes, flow, step or max(flow.shape[1] // 28, 1), width=0.003)
    axes.set(xticks=[], yticks=[], xlabel=f"Full saturation is {scale:.3g} px")
    if key:
        side = 0.15 * flow.shape[1] / flow.shape[0]  # as a share of the axes' height
        inset = axes.inset_axes((1.02, 0, 0.15, min(side, 1)))
        inset.imshow(wheel())
        inset.set_title(f"{scale:.3g} px", fontsize="small", pad=3)
        inset.set_axis_off()
    return axes


def draw_arrows(axes: Any, flow: Array, step: int, left: float = 0, top: float = 0, **style: Any) -> None:
    """At every `step` pixels, and at their true length. (left, top) is the first pixel's place in the axes."""
    y, x = np.mgrid[step // 2 : flow.shape[0] : step, step // 2 : flow.shape[1] : step]
    axes.quiver(left + x, top + y, flow[y, x, 0], flow[y, x, 1], angles="xy", scale_units="xy", scale=1, **style)


def with_key(picture: Array, scale: float) -> Array:
    """A picture with the wheel of colours to its right, whose rim is a motion of `scale` pixels."""
    height, width = picture.shape[:2]
    sheet = Image.new("RGB", (width + _KEY_SIDE + 16, max(height, _KEY_SIDE + 20)), "white")
    sheet.paste(Image.fromarray(picture))
    disc = Image.fromarray(wheel(_KEY_SIDE))
    sheet.paste(disc, (width + 8, 20), disc)
    centre = width + 8 + _KEY_SIDE // 2
    ImageDraw.Draw(sheet).text((centre, 3), f"{scale:.3g} px", "black", ImageFont.load_default(13), "ma")
    return np.asarray(sheet)


def as_rgb(frame: Any) -> Array:
    return np.rint(rgb(to_255([frame])[0])).clip(0, 255).astype(np.uint8)


def paled(frame: Any) -> Array:
    """A grey backdrop for dark lines."""
    return as_rgb(110 + luma(as_rgb(frame)) * (145 / 255))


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


def error_picture(flow: Array, truth: Any, scale: float) -> Array:
    return colour_errors(lengths(flow - truth), scale)


def as_png(picture: Array) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "png", compress_level=1)
    return buffer.getvalue()
