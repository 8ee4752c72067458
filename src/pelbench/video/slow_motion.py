"""New frames between a clip's own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pelbench.core.estimation import estimate
from pelbench.core.types import Array
from pelbench.formats.frames import Frames
from pelbench.formats.pictures import Picture
from pelbench.imaging.between import as_field, blend, in_type, paths_at
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.video.cuts import is_cut

_FLASH_LEVELS = 10


def slowed(
    frames: Frames, times: int, method: str, parameters: dict[str, Any], on_cut: Callable[[int], None]
) -> Iterator[Picture]:
    """Each frame, and `times` - 1 more on the way to the next. At a cut these repeat it, and `on_cut` gets its number.

    A video's planes are moved as they are stored, so its own frames pass through unchanged.
    """
    first, result = frames.picture(0), None
    for index in range(1, len(frames)):
        yield first.changed(_as_bytes)
        second = frames.picture(index)
        given = frames.converted(first), frames.converted(second)
        one, other = to_255(given)
        if index - 1 in frames.gaps or is_cut(luma(one), luma(other)):
            on_cut(index)
            result = None
            yield from [first.changed(_as_bytes)] * (times - 1)
        else:
            if abs(one.mean() - other.mean()) > _FLASH_LEVELS:  # which most methods would take for motion
                given = _alike(one, other)
            result = estimate(*given, method, previous=result, **parameters)
            field = as_field(result)
            yield from (_between(first, second, field, step / times).changed(_as_bytes) for step in range(1, times))
        first = second
    yield first.changed(_as_bytes)


def _alike(first: Array, second: Array) -> tuple[Array, Array]:
    """The darker frame is given the tones of the brighter, whose highlights may be lost."""
    from skimage.exposure import match_histograms

    if first.mean() < second.mean():
        return match_histograms(first, second), second
    return first, match_histograms(second, first)


def _between(first: Picture, second: Picture, field: Array, t: float) -> Picture:
    paths = paths_at(t, field)

    def moved(one: Any, other: Any) -> tuple[Array, ...]:
        return tuple(in_type(blend(np.asarray(one), np.asarray(other), paths, t), one[0].dtype))

    if 3 in (first.samples.ndim, second.samples.ndim):
        return Picture(np.dstack(moved(*(np.moveaxis(rgb(each.samples), 2, 0) for each in (first, second)))))
    return Picture(moved([first.samples], [second.samples])[0], first.chroma and moved(first.chroma, second.chroma))


def _as_bytes(plane: Array) -> Array:
    return plane if plane.dtype == np.uint8 else in_type(plane / 257, np.uint8)
