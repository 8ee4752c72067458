"""What a path means: its scenes, their frames and their truth. Every reader of a user's folders asks here."""

import os
import warnings
from contextlib import suppress
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pelbench.errors import InputError, some, unknown_name, warn
from pelbench.formats.advice import advice
from pelbench.formats.checks import PathLike
from pelbench.formats.frames import Colour, Frames, Reading, Size, as_size
from pelbench.formats.recognising import Request, find_scenes
from pelbench.formats.templates import Unclear
from pelbench.formats.truths import truths_of
from pelbench.imaging.levels import Levels


class Clip(NamedTuple):
    """A scene that can be read. A lone one's name is "". `truth` goes by the index of a pair's first frame.

    numbers: those in the frames' names, if they have any; in a video or a stack, the positions.
    """

    name: str
    frames: Frames
    truth: dict[int, Path]
    numbers: tuple[Decimal, ...]


def clips_in(path: Path, reading: Reading, request: Request) -> list[Clip]:
    """The scenes of a file, of a folder, or of the folders below one."""
    request = request._replace(is_raw=reading.size is not None)
    try:
        return _clips(path, reading, request)
    except Unclear as cause:
        raise InputError(f"{path}: {cause}. {advice(path, request, partial(_works, path, reading))}") from None


def _clips(path: Path, reading: Reading, request: Request) -> list[Clip]:
    found = find_scenes(path, request)
    if not found.scenes:
        raise Unclear("no frames or videos are found")
    frames = [Frames(scene.files, reading) for scene in found.scenes]
    scenes = [
        scene if len(own) == len(scene.files) else scene.by_position(list(own.files) * (len(own) // len(own.files)))
        for scene, own in zip(found.scenes, frames, strict=True)
    ]
    truths, step = truths_of(path, found._replace(scenes=scenes), request)
    clips = []
    for named, scene, own, truth in zip(found.scenes, scenes, frames, truths, strict=True):
        ends = {named.files[index] for index in named.gaps(step)}
        own.gaps |= {index for index, (file, after) in enumerate(pairwise(own.files)) if file in ends and file != after}
        if ends:
            warn(f"{own.files[0].parent}: frames are missing after {some(file.name for file in sorted(ends))}")
        truth = {index: truth[index] for index in own.starts() if index in truth}
        clips.append(Clip(scene.name, own, truth, tuple(scene.numbers) if len(scene.numbers) > 1 else ()))
    return _named(path, _usable(path, clips))


def _usable(path: Path, clips: list[Clip]) -> list[Clip]:
    """Among several scenes, those without a pair go, and those without truth if others have it."""
    kept = [clip for clip in clips if clip.truth] or [clip for clip in clips if len(clips) == 1 or clip.frames.starts()]
    if not kept:
        raise Unclear("no two of its frames follow each other")
    if left := sorted({clip.frames.files[0] for clip in clips} - {clip.frames.files[0] for clip in kept}):
        lack = "truth; `truth: false` judges all scenes by prediction" if kept[0].truth else "a pair"
        warn(f"{path}: leaving out the scenes of {some(os.path.relpath(each, path) for each in left)}, without {lack}")
    return kept


def _named(path: Path, clips: list[Clip]) -> list[Clip]:
    """The folders that all the names begin with are dropped."""
    if len(clips) == 1 and clips[0].frames.files[0].parent == path:
        return [clips[0]._replace(name="")]
    shared = os.path.commonpath([os.path.dirname(f"/{clip.name}") for clip in clips])
    return [
        clip._replace(name=os.path.relpath(f"/{clip.name}", shared).replace(os.sep, "-").strip(".")) for clip in clips
    ]


def _works(path: Path, reading: Reading, request: Request) -> bool:
    with warnings.catch_warnings(action="ignore"), suppress(InputError, IndexError):
        clips = _clips(path, reading, request)
        truths = [file for clip in clips for file in clip.truth.values()]
        return clips[0].frames[1].size > 0 and len(set(truths)) == len(truths)
    return False


def read_frames(
    path: PathLike,
    *,
    colour: Colour = "luma",
    size: Size | str | None = None,
    pixel_format: str | None = None,
    bits: int | None = None,
    levels: Levels | None = None,
    channel: int | None = None,
    pattern: str | None = None,
) -> Frames:
    """Open a video, an image or a folder of images as a sequence of frames.

    Parameters
    ----------
    path : str or Path
        A folder of images, an image, a Y4M or raw YUV file, or any video that PyAV reads.
    colour : {"luma", "rgb"}
        "luma" gives brightness, of the shape (H, W). "rgb" gives the shape (H, W, 3), in a player's colours.
    size : (int, int) or str, optional
        The width and height, as in "352x288", of a raw file whose name does not say them.
    pixel_format : str, optional
        FFmpeg's name for the layout of such a file, such as "yuv420p".
    bits : int, optional
        The depth of samples that use only some of 16 bits, such as 10 or 12. By default their values tell.
    levels : (float, float), optional
        The values of black and of white, for samples of any type.
    channel : int, optional
        Which plane to read of a TIFF that has several for each frame.
    pattern : str, optional
        Which files to read of a folder, such as ``"*_left.png"``.

    Returns
    -------
    sequence of ndarray
        It has ``len()``, ``[i]`` and iteration, and reads a frame only when it is asked for. Frames are uint8, or else
        uint16 with white at 65535.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> np.zeros((3, 48, 64), np.uint8).tofile("clip.yuv")
    >>> frames = pelbench.read_frames("clip.yuv", size="64x48", pixel_format="gray")
    >>> len(frames), frames[0].shape
    (3, (48, 64))
    """
    path = Path(path)
    if colour not in ("luma", "rgb", "stored"):
        raise unknown_name("colour", colour, ["luma", "rgb"])
    settings = Reading(colour, None if size is None else as_size(size), pixel_format, bits, levels, channel)
    if not path.is_dir():
        return Frames([path], settings)
    clip, *others = clips_in(path, settings, Request(truth=False, pattern=pattern))
    if others:
        examples = some(each.frames.files[0].relative_to(path) for each in (clip, *others))
        raise InputError(
            f"{path}: holds several scenes, which begin at {examples}; name one's folder, or set `pattern`"
        )
    return clip.frames
