"""The motion vectors inside a compressed stream, as FFmpeg's decoders export them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.decoding import decode, display_matrix, open_video

_EXPORTING = ("h264", "mpeg1video", "mpeg2video", "mpeg4", "h263", "h261", "msmpeg4", "msmpeg4v2", "msmpeg4v3", "flv")


class CodedPicture(NamedTuple):
    """A PyAV frame, its type (I, P or B), and its blocks that point into an earlier frame and into a later one."""

    frame: Any
    kind: str
    earlier: Array
    later: Array


def coded_pictures(path: Path) -> Iterator[CodedPicture]:
    """In the order of display, and upright."""
    import av

    with open_video(path) as stream:
        if (codec := stream.codec_context.name) not in _EXPORTING:
            raise InputError(
                f"{path}: FFmpeg gives the vectors of H.264, H.263 and MPEG-1, 2 and 4, but this is {codec}"
            )
    for frame in decode(path, with_vectors=True):
        kind = av.video.frame.PictureType(frame.pict_type).name
        earlier, later = vectors_of(frame), vectors_of(frame, towards=1)
        if kind == "B" and codec == "mpeg4":  # it gives zeros in their place
            warn(f"{path}: FFmpeg does not give the vectors of MPEG-4 Part 2's B frames, so they are left out")
            earlier = later = earlier[:0]
        if kind == "B" and codec == "h264":
            earlier, later = _without_filler(earlier, later), _without_filler(later, earlier)
        if frame.interlaced_frame:
            raise InputError(f"{path}: is interlaced, and FFmpeg does not say which vectors count in lines of a field")
        yield CodedPicture(frame, kind, _upright(earlier, frame), _upright(later, frame))


def _upright(blocks: Array, frame: Any) -> Array:
    """Turned as the frame is shown. What a block has beyond the frame's edge is cut off."""
    turn = np.sign(np.rint(display_matrix(frame) / abs(display_matrix(frame)).max())).reshape(2, 2)
    if (turn == np.eye(2)).all():
        return blocks
    size = np.array([frame.width, frame.height])
    corners = np.array([blocks[:, :2], np.minimum(blocks[:, :2] + blocks[:, 2:4], size)]) @ turn
    places = corners.min(axis=0) - np.minimum(size @ turn, 0)
    return np.hstack([places, np.ptp(corners, axis=0), blocks[:, 4:] @ turn + 0]).astype(np.float32)


def _without_filler(blocks: Array, opposite: Array) -> Array:
    """If any part of a macroblock uses a direction, FFmpeg gives all its parts a vector that way, (0, 0) if unused.

    Every part uses one direction at least, so a zero is kept where the opposite vector is zero too, or absent.
    """
    moving = {tuple(row[:4]) for row in opposite.tolist() if row[4] or row[5]}
    is_filler = [min(row[2:4]) < 16 and not (row[4] or row[5]) and tuple(row[:4]) in moving for row in blocks.tolist()]
    return blocks[~np.array(is_filler, bool)]


def vectors_of(frame: Any, towards: int = -1, *, whole: bool = False) -> Array:
    """Rows of x, y, width, height, u, v: a PyAV frame's vectors into an earlier frame (-1) or a later one (1).

    whole: take the blocks' places, since `mestimate` leaves the fields of the finer motion unset.
    """
    if (exported := frame.side_data.get("MOTION_VECTORS")) is None:
        return np.zeros((0, 6), np.float32)
    rows = exported.to_ndarray()
    rows = rows[np.sign(rows["source"]) == towards]
    corners = [rows[f"dst_{axis}"] - rows[side] // 2 for axis, side in ("xw", "yh")]
    if whole:
        moves = [rows[f"src_{axis}"] - rows[f"dst_{axis}"] for axis in "xy"]
    else:
        moves = [rows[f"motion_{axis}"] / rows["motion_scale"] for axis in "xy"]
    return np.column_stack([*corners, rows["w"], rows["h"], *moves]).astype(np.float32)
