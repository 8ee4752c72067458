"""A compressed video's frames by number."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice, pairwise
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from pelbench.errors import InputError, some, warn
from pelbench.formats.checks import reading
from pelbench.formats.decoding import decode, open_video, picture
from pelbench.formats.pictures import Picture
from pelbench.formats.remembered import recall, remember

STILL_SUFFIXES = frozenset({".dpx", ".exr", ".pam", ".sgi"})
_NOWHERE = -2  # as a decoder's position, so that it starts again


class Video:
    """Its length takes one pass over all frames, since containers' own counts are often absent or wrong.

    After that it starts at the key frame before the one wanted, and checks what it then gets.
    gaps: the frames after which some are missing, or the clock starts again.
    """

    _decoder: Iterator[Any]
    _frame: Any
    _position, _has_jumped = _NOWHERE, False

    def __init__(self, path: Path) -> None:
        import av

        self.path, self._index_name = path, f"checksums, key frames and gaps, by PyAV {av.__version__}"
        index: Any = recall(self._index_name, [path]) or ([], [], _gaps(path))
        self._checksums, self._keys, self.gaps = index
        if self.gaps:
            warn(f"{path}: frames are missing, the rate varies or files are joined after frame {some(self.gaps)}")

    def __len__(self) -> int:
        if not self._checksums:
            checksums, keys = [], []
            for number, frame in enumerate(decode(self.path)):
                checksums.append(_checksum(self._picture(frame)))
                if number and frame.key_frame:
                    keys.append((number, frame.pts))
            self._checksums, self._keys = checksums, keys
            remember(self._index_name, [self.path], (checksums, keys, self.gaps))
        return len(self._checksums)

    def __getitem__(self, number: int) -> Picture:
        if 0 < len(self._checksums) <= number:
            raise IndexError(f"{self.path} has no frame {number}")
        key, packet = max((each for each in self._keys if each[0] <= number), default=(0, 0))
        if not key - 1 <= self._position <= number:
            # Frames that are shown before the key frame, though they follow it in the file, are dropped.
            self._decoder = dropwhile(lambda frame: key and frame.pts != packet, decode(self.path, packet or 0))
            self._position, self._has_jumped = key - 1, key > 0
        if not self._has_jumped:
            return self._advance(number)
        with suppress(InputError, IndexError):
            found = self._advance(number)
            if _checksum(found) == self._checksums[number]:
                return found
        self._keys, self._position = [], _NOWHERE  # its key frames lean on earlier ones
        return self[number]

    @property
    def format(self) -> str:
        return f"{self.path.suffix.lower()} video, {next(decode(self.path)).format.name}"

    def is_stated(self) -> bool:
        return not re.search(", (gray16|.*f(16|32)|gbr.*16|rgba?(48|64))", self.format)

    def _advance(self, number: int) -> Picture:
        steps, self._position = number - self._position, _NOWHERE  # in case it fails
        if steps:
            self._frame = next(islice(self._decoder, steps - 1, None), None)
        if self._frame is None:
            raise IndexError(f"{self.path} has no frame {number}")
        self._position = number
        return self._picture(self._frame)

    def _picture(self, frame: Any) -> Picture:
        import av

        with reading(self.path, "a video", av.FFmpegError):
            return picture(frame)


def _checksum(frame: Picture) -> int:
    return sum(zlib.crc32(np.ascontiguousarray(plane).data) for plane in (frame.samples, *frame.chroma))


def _gaps(path: Path) -> list[int]:
    """A missing frame doubles the motion across it, and a join puts unrelated pictures side by side."""
    from av.format import Flags

    parts: list[list[Any]] = [[]]  # when each frame is shown, in each of the files that were joined
    clock = -np.inf
    with open_video(path) as stream:
        if stream.container.format.flags & Flags.no_timestamps.value:  # a bare stream, whose times FFmpeg makes up
            return []
        # AVI has only the times of decoding, which run ahead of the pictures. FFmpeg guesses the others.
        is_avi = stream.container.format.name == "avi"
        start = -stream.codec_context.reorder_depth if is_avi else 0
        for packet in filter(lambda each: each.size, stream.container.demux(stream)):
            if packet.dts is not None:
                if packet.dts < clock:
                    parts.append([])
                clock = packet.dts
            parts[-1].append(packet.dts if is_avi or packet.pts is None else packet.pts)
    gaps = []
    for times in parts:
        steps = [] if None in times else [later - earlier for earlier, later in pairwise(sorted(times))]
        usual = median_low(steps or [0])
        gaps += [index for index, step in enumerate(steps, start) if step > 1.6 * usual > 0]
        start += len(times)
        gaps.append(start - 1)
    return [max(index, 0) for index in gaps[:-1]]
