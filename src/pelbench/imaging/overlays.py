"""Motion drawn over a video's frames. As in a codec, a vector points from the frame shown to its reference."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pelbench.core.types import Array
from pelbench.imaging.drawing import colour_errors

EARLIER, LATER = "#ffe600", "#00e5ff"
_NEEDLES_ACROSS = 30
_BAR_HEIGHT, _BAR_WIDTH = 36, 260


def enlarged(picture: Array, zoom: int) -> Array:
    return picture.repeat(zoom, 0).repeat(zoom, 1) if zoom > 1 else picture


def sampled_blocks(flow: Array) -> Array:
    """A dense flow as rows of x, y, width, height, u, v, on a grid coarse enough for needles."""
    step = max(flow.shape[1] // _NEEDLES_ACROSS, 4)
    y, x = np.mgrid[step // 2 : flow.shape[0] : step, step // 2 : flow.shape[1] : step].reshape(2, -1)
    return np.column_stack([x, y, np.ones((len(x), 2)), flow[y, x]])


def with_needles(picture: Array, blocks: Array, zoom: int, colour: str = EARLIER) -> Array:
    """A dot on each block, and a line to where it lies in the reference."""
    draw = ImageDraw.Draw(image := Image.fromarray(picture))
    width = max(picture.shape[1] // 900, 1)
    for left, top, across, down, u, v in (zoom * blocks[np.isfinite(blocks).all(axis=1)]).tolist():
        x, y = left + across // 2, top + down // 2
        u, v = (min(max(each, -1e4), 1e4) for each in (u, v))
        draw.line((x + width, y + width, round(x + u) + width, round(y + v) + width), "black", width)
        draw.line((x, y, round(x + u), round(y + v)), colour, width)
        draw.rectangle((x - width, y - width, x + width - 1, y + width - 1), colour)
    return np.asarray(image)


def with_outlines(picture: Array, blocks: Array, zoom: int) -> Array:
    draw = ImageDraw.Draw(image := Image.fromarray(picture))
    for x, y, width, height in (zoom * blocks[:, :4]).tolist():
        draw.rectangle((x, y, x + width, y + height), outline="black")
    return np.asarray(image)


def residual_picture(frame: Array, prediction: Array) -> Array:
    """Mid-grey for none; black and white for 64 levels too bright and too dark."""
    return np.dstack([(128 + 2 * (frame.astype(np.int16) - prediction)).clip(0, 255).astype(np.uint8)] * 3)


def with_error_bar(picture: Array, scale: float) -> Array:
    """The key to `colour_errors`, in a strip underneath."""
    height, width = picture.shape[:2]
    image = Image.new("RGB", (max(width, _BAR_WIDTH), height + _BAR_HEIGHT), "white")
    image.paste(Image.fromarray(picture))
    ramp = colour_errors(np.tile(np.linspace(0, 1, _BAR_WIDTH - 8), (10, 1)), 1)
    image.paste(Image.fromarray(ramp), (4, height + 5))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(13)
    texts = {
        "la": (4, "0"),
        "ma": (_BAR_WIDTH // 2 - 20, "error; white is unknown"),
        "ra": (_BAR_WIDTH - 4, f"{scale:g}+ px"),
    }
    for anchor, (x, text) in texts.items():
        draw.text((x, height + 17), text, "black", font, anchor)
    return np.asarray(image)
