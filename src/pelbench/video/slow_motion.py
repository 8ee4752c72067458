"""New frames between a clip's own."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pelbench.core.estimation import estimate
from pelbench.core.types import Array
from pelbench.formats.frames import Frames
from pelbench.formats.yuv import Planes
from pelbench.imaging.between import as_field, blend, in_type, paths_at
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.video.cuts import is_cut

Picture = Array | Planes
_FLASH_LEVELS = 10


def slowed(
    frames: Frames, times: int, method: str, parameters: dict[str, Any], on_cut: Callable[[int], None]
) -> Iterator[Picture]:
    """Each frame, and `times` - 1 more on the way to the next. At a cut these repeat it, and `on_cut` gets its number.

    A video's planes are moved as they are stored, so its own frames pass through unchanged.
    """
    first, result = frames.picture(0), None
    for index in range(1, len(frames)):
        yield _as_bytes(first)
        second = frames.picture(index)
        given = frames.converted(first), frames.converted(second)
        one, other = to_255(given)
        if index - 1 in frames.gaps or is_cut(luma(one), luma(other)):
            on_cut(index)
            result = None
            yield from [_as_bytes(first)] * (times - 1)
        else:
            if abs(one.mean() - other.mean()) > _FLASH_LEVELS:  # which most methods would take for motion
                given = _alike(one, other)
            field = as_field(result := estimate(*given, method, previous=result, **parameters))
            yield from (_as_bytes(_between(first, second, field, step / times)) for step in range(1, times))
        first = second
    yield _as_bytes(first)


def _alike(first: Array, second: Array) -> tuple[Array, Array]:
    """The darker frame is given the tones of the brighter, whose highlights may be lost."""
    from skimage.exposure import match_histograms

    if first.mean() < second.mean():
        return match_histograms(first, second), second
    return first, match_histograms(second, first)


def _between(first: Any, second: Any, field: Array, t: float) -> Picture:
    paths = paths_at(t, field)

    def moved(one: Any, other: Any) -> Array:
        return in_type(blend(np.asarray(one), np.asarray(other), paths, t), one[0].dtype)

    if not isinstance(first, Planes) and first.ndim == second.ndim == 2:
        return moved([first], [second])[0]
    if not isinstance(first, Planes):
        return np.dstack(tuple(moved(*(np.moveaxis(rgb(each), 2, 0) for each in (first, second)))))
    chroma = tuple(moved(first.chroma, second.chroma)) if first.chroma else ()
    return replace(first, luma=moved([first.luma], [second.luma])[0], chroma=chroma)


def _as_bytes(picture: Any) -> Any:
    if isinstance(picture, Planes):
        return replace(picture, luma=_as_bytes(picture.luma), chroma=tuple(map(_as_bytes, picture.chroma)))
    return picture if picture.dtype == np.uint8 else in_type(picture / 257, np.uint8)
