"""x264 as a yardstick for the transform coder."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import tee
from statistics import fmean
from typing import Any

import numpy as np

from pelbench.coding.coder import RatePoint
from pelbench.coding.compensation import decibels, luma_bytes, mean_decibels, squared_error
from pelbench.coding.transform import qp_of
from pelbench.core.types import Array
from pelbench.errors import InputError


def x264_point(frames: Iterable[Any], step: float) -> RatePoint:
    """The luma coded by x264's baseline profile at the nearest QP, with P frames that have one reference.

    x264 does not tell what its motion costs, so `motion_bits_per_pixel` is NaN.
    """
    import av

    decoder: Any = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    originals, sent = tee(luma_bytes(frame)[0] for frame in frames)
    sizes, psnrs = [], []
    for original, packet in zip(originals, _packets(sent, step), strict=False):
        height, width = original.shape
        (decoded,) = decoder.decode(packet)  # without B frames, it holds none back
        sizes.append(packet.size)
        psnrs.append(decibels(squared_error(original, decoded.to_ndarray()[:height, :width])))
    if len(sizes) < 2:
        raise InputError(f"coding needs at least two frames, not {len(sizes)}")
    rate = 8 * fmean(sizes[1:]) / original.size
    return RatePoint(step, len(sizes), sum(sizes), rate, np.nan, mean_decibels(psnrs[1:]))


def _packets(planes: Iterable[Array], step: float) -> Iterator[Any]:
    """One for each frame."""
    import av

    encoder: Any = av.CodecContext.create("libx264", "w")
    settings = f"qp={qp_of(step)}:ipratio=1:ref=1:bframes=0:keyint=infinite:scenecut=0:log-level=none"
    encoder.options = {"profile": "baseline", "tune": "psnr", "x264-params": settings}
    encoder.pix_fmt = "yuv420p"
    encoder.time_base = Fraction(1, 25)
    encoder.thread_count = 1
    for plane in planes:
        luma = np.pad(plane, [(0, side % 2) for side in plane.shape], "edge")
        if not encoder.is_open:
            encoder.height, encoder.width = luma.shape
        yield from encoder.encode(
            av.VideoFrame.from_ndarray(np.vstack([luma, np.full_like(luma[::2], 128)]), "yuv420p")
        )
    yield from encoder.encode(None)
