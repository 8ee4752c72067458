"""The one place that decides which values of a sequence are black and white, where nothing states it.

Frames pass here once, as they come from a file, a user's dataset or a user's call. After that their type tells.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.arrays import Array, as_frame
from pelbench.core.types import Pair, Sequence
from pelbench.errors import InputError
from pelbench.imaging.colour import LARGEST_SAMPLE, white_of
from pelbench.plugins.discovery import is_built_in

Levels = tuple[float, float]  # the values of black and white
MARGIN = 0.25  # of the range, by which noise and ringing may overshoot it
_SAMPLES = 20_000  # of a frame, about
_KEPT_PAIRS = 16


class Survey(NamedTuple):
    """What frames hold. `is_usual` if each one's type already tells these levels, as 0 to 1 does for floats."""

    levels: Levels
    is_usual: bool


def extent(frame: Array) -> Levels:
    """The least and the greatest value, but for lone pixels that are hot or dead."""
    if not np.isfinite(frame).all():
        raise InputError("a frame holds NaN or infinity")
    low, high = np.percentile(_sample(frame), (1, 99), method="nearest")
    corners = frame[1:, 1:], frame[1:, :-1], frame[:-1, 1:], frame[:-1, :-1]
    low, high = np.maximum.reduce(corners).min(initial=low), np.minimum.reduce(corners).max(initial=high)
    return float(low), float(high)


def _sample(frame: Array) -> Array:
    step = int(np.sqrt(frame.size / _SAMPLES)) | 1
    return frame[::step, ::step].ravel()


def survey(frames: Iterable[Array]) -> Survey:
    """Floats run to 1 or 255 if they fit, and whole numbers fill 8, 10, 12, 14 or 16 bits. Else their range holds."""
    ends, whites, values = [], set(), np.zeros(0)
    for frame in frames:
        low, high = extent(frame)
        ends.append((low, high, float(frame.min()), float(frame.max())))
        whites.add(white_of([frame]))
        sample = _sample(frame)
        values = np.union1d(values, sample[(sample >= low) & (sample <= high)])[:: 1 + len(values) // _SAMPLES]
    (low, _, least, _), (_, high, _, most) = np.min(ends, axis=0), np.max(ends, axis=0)
    if max(-low, high) > LARGEST_SAMPLE:
        raise InputError(f"a frame holds {max(-low, high):g}, which is no brightness on any scale")
    if low == high and frame.dtype.kind == "f":  # a few dots on a plain ground
        low, high = least, most
    if frame.dtype.kind == "f" and high <= 1 + MARGIN and (most > 1 / 64 or not high):
        white = 1.0
    elif frame.dtype.kind == "f" and 32 < high <= 255 * (1 + MARGIN):
        white = 255
    else:
        white = high if (values % 1).any() else _full_scale(values.astype(int), high)
    is_centred = low < -MARGIN * white
    if frame.dtype.kind == "f" and most - least <= (1 + MARGIN) * (high - low):  # no pixel is hot, so none is clipped
        low, high = least, most
    if is_centred:
        return Survey((low, max(high, low + 1e-9)), False)
    is_usual = whites == {white} and -white <= least and most <= 2 * white
    return Survey((min(low, 0), max(white, high)), is_usual)


def _full_scale(values: Array, high: float) -> float:
    """Samples that were shifted up, or multiplied, are all multiples of one unit."""
    unit = int(np.gcd.reduce(values)) if len(values) > 16 else 1
    bits = max(8, int(high // unit).bit_length())
    white = unit * (2 ** (bits + bits % 2) - 1)
    return min(white, 65535) if high <= 65535 else high


def filled(frame: Array, levels: Levels) -> Array:
    """As uint16, with black at 0 and white at 65535."""
    black, white = levels
    return np.rint(np.clip((frame.astype(np.float64) - black) / (white - black), 0, 1) * 65535).astype(np.uint16)


def overshoots(frame: Array, levels: Levels) -> bool:
    (low, high), (black, white) = extent(frame), levels
    return max(black - low, high - white) > MARGIN * (white - black)


def _is_deep(frame: Any) -> bool:
    """What is no frame is left to whoever refuses it."""
    return np.ndim(frame) > 1 and frame.size > 0 and (frame.dtype.kind == "f" or frame.dtype.str[1:] == "u2")


def unusual_levels(frames: Iterable[Any]) -> Levels | None:
    """None if the frames can be taken as they are."""
    deep = filter(_is_deep, map(as_frame, frames))
    first = next(deep, None)
    if first is None:
        return None
    levels, is_usual = survey(each for each in chain([first], deep) if each.dtype.kind == first.dtype.kind)
    return None if is_usual else levels


def rescaled(frame: Any, levels: Levels | None) -> Any:
    return filled(np.asarray(frame), levels) if levels and _is_deep(np.asarray(frame)) else frame


def on_one_scale(dataset: str, sequence: Sequence) -> Sequence:
    """A user's sequence on a usual scale. The built-in datasets' frames are on one already."""

    def pairs() -> Iterator[Pair]:
        stream = iter(sequence.pairs())
        kept = list(islice(stream, 1))
        if not (kept and isinstance(kept[0], Pair) and _is_deep(np.asarray(kept[0].first))):
            yield from chain(kept, stream)
            return
        kept = list(map(deepcopy, chain(kept, islice(stream, _KEPT_PAIRS))))  # a dataset may reuse its arrays
        levels = unusual_levels(frame for pair in chain(kept, stream) for frame in (pair.first, pair.second))
        for pair in sequence.pairs() if len(kept) > _KEPT_PAIRS else kept:
            changed = {name: rescaled(getattr(pair, name), levels) for name in ("first", "second", "middle")}
            for name in ("before", "after"):
                changed[name] = tuple(rescaled(frame, levels) for frame in getattr(pair, name))
            yield replace(pair, **changed)

    return sequence if is_built_in("dataset", dataset) else replace(sequence, pairs=pairs)
