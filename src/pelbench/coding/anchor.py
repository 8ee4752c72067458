"""x264 as a yardstick for the transform coder."""

from collections.abc import Iterable
from fractions import Fraction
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

    encoder: Any = av.CodecContext.create("libx264", "w")
    decoder: Any = av.CodecContext.create("h264", "r")
    settings = f"qp={qp_of(step)}:ipratio=1:ref=1:bframes=0:keyint=infinite:scenecut=0:log-level=none"
    encoder.options = {"profile": "baseline", "tune": "psnr", "x264-params": settings}
    encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, 25)
    encoder.thread_count = decoder.thread_count = 1
    waiting: list[Array] = []  # the frames that have not come out of the decoder yet
    sizes: list[int] = []
    psnrs: list[float] = []

    def take(packets: list[Any]) -> None:
        sizes.extend(packet.size for packet in packets if packet is not None)
        for decoded in (each for packet in packets for each in decoder.decode(packet)):
            original = waiting.pop(0)
            psnrs.append(decibels(squared_error(original, decoded.to_ndarray()[: len(original), : original.shape[1]])))

    pixels = 0
    for number, given in enumerate(frames):
        waiting += luma_bytes(given)
        pixels = waiting[-1].size
        luma = np.pad(waiting[-1], [(0, -side % 2) for side in waiting[-1].shape], "edge")
        if number == 0:
            encoder.height, encoder.width = luma.shape
        video = av.VideoFrame.from_ndarray(np.vstack([luma, np.full_like(luma[::2], 128)]), "yuv420p")
        video.pts, video.time_base = number, encoder.time_base
        take(encoder.encode(video))
    if pixels:
        take([*encoder.encode(None), None])
    if len(sizes) < 2:
        raise InputError(f"coding needs at least two frames, not {len(sizes)}")
    return RatePoint(
        step, len(sizes), sum(sizes), 8 * float(np.mean(sizes[1:])) / pixels, np.nan, mean_decibels(psnrs[1:])
    )
