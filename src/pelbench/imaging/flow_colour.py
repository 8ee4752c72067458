"""Middlebury's colour code for flow: hue is direction, saturation is length."""

import numpy as np

from pelbench.core.arrays import Array, known

# Without truth, the scale follows the frame's size, so that it is the same for every method and every frame.
SCALE_IN_WIDTHS = 1 / 50
# Red, yellow, green, cyan, blue, magenta and back, with more steps where the eye tells more hues apart.
_CORNERS = np.array([(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1), (1, 0, 0)])
_STEPS = (15, 6, 4, 11, 13, 6)
WHEEL = np.concatenate(
    [
        255 * start + (end - start) * (255 * np.arange(steps)[:, None] // steps)
        for start, end, steps in zip(_CORNERS[:-1], _CORNERS[1:], _STEPS, strict=True)
    ]
).astype(np.float32)


def lengths(flow: Array) -> Array:
    """Each vector's length, NaN where it is unknown."""
    with np.errstate(over="ignore"):
        length = np.sqrt(np.square(flow[..., 0], dtype=np.float32) + np.square(flow[..., 1], dtype=np.float32))
    return np.where(known(flow), length, np.nan)


def flow_scale(flow: Array, percentile: float = 100) -> float:
    """The length to show at full saturation. Unknown vectors do not count."""
    length = lengths(flow)
    return float(np.percentile(length[length > 0], percentile)) if (length > 0).any() else 1.0


def colour_flow(flow: Array, scale: float | None = None) -> Array:
    """uint8 RGB: zero is white, unknown is black, and vectors longer than `scale` are darkened."""
    radius = lengths(flow) / np.float32(scale or flow_scale(flow))
    # Adding zero turns -0.0 into 0.0, which keeps (1, -0.0) at the start of the wheel.
    angle = np.arctan2(-(flow[..., 1] + 0.0), -flow[..., 0], dtype=np.float32)
    position = np.fmin(np.fmax((angle / np.float32(np.pi) + 1) / 2, 0), 1) * (len(WHEEL) - 1)
    entry = position.astype(np.intp)
    rest, saturation, is_within = position - entry.astype(np.float32), np.fmin(radius, 1), radius <= 1 + 1e-6
    picture = np.empty((*radius.shape, 3), np.uint8)
    for channel, levels in enumerate(WHEEL.T):
        hue = levels.take(entry) + rest * np.diff(levels, append=levels[:1]).take(entry)
        picture[..., channel] = np.where(is_within, 255 - saturation * (255 - hue), 0.75 * hue) + 1e-3
    picture[np.isnan(radius)] = 0
    return picture


def wheel(size: int = 129) -> Array:
    """The key to the colours as an RGBA disc, whose rim is the scale."""
    flow = np.dstack(np.meshgrid(*[np.linspace(-1, 1, size)] * 2))
    return np.dstack([colour_flow(flow, 1), 255 * (lengths(flow) <= 1)]).astype(np.uint8)
