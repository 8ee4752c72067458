"""A compressed video's frames by number."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from itertools import dropwhile, pairwise
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, some, warn
from pelbench.formats.checks import reading
from pelbench.formats.decoding import Packet, decode, picture
from pelbench.formats.remembered import recall, remember
from pelbench.formats.yuv import Planes

STILL_SUFFIXES = frozenset({".dpx", ".exr", ".pam", ".sgi"})


class _Index(NamedTuple):
    """What one pass over the whole video has shown. Containers' own counts are often absent or wrong."""

    checksums: list[int]
    keys: list[tuple[int, int]]  # the frames at which decoding can start, each with its packet
    gaps: list[int]  # the frames after which some are missing, or the clock starts again


class Video:
    """Once its length is known, it starts at the key frame before the one wanted, and checks what it then gets."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._index: _Index | None = None
        self._decoder: Iterator[Any] | None = None
        self._position, self._has_jumped, self._may_jump = -1, False, True
        self._frame: Any = None

    def __len__(self) -> int:
        index = self._known() or self._scan()
        return len(index.checksums)

    def is_stated(self) -> bool:
        return not re.match("gray16|.*f(16|32)|(gbr.*16|rgba?(48|64))", self.format)

    def gaps(self) -> list[int]:
        return (self._known() or self._scan()).gaps

    def __getitem__(self, number: int) -> Array | Planes:
        index = self._known() if self._index or number != self._position + 1 else None
        if index and number >= len(index.checksums):
            raise IndexError(f"{self.path} has {len(index.checksums)} frames, so no frame {number}")
        key, packet = max([(0, 0), *(each for each in index.keys if each[0] <= number)]) if index else (0, 0)
        key, packet = (key, packet) if self._may_jump and key else (0, 0)
        if self._decoder is None or not key - 1 <= self._position <= number:
            self._decoder, self._position, self._has_jumped = self._from(packet), key - 1, key > 0
        if not (self._has_jumped and index):
            return self._advance(number)
        with suppress(InputError, IndexError):
            if _checksum(found := self._advance(number)) == index.checksums[number]:
                return found
        self._may_jump, self._decoder = False, None  # its key frames lean on earlier ones
        return self[number]

    @property
    def format(self) -> str:
        return str(next(decode(self.path)).format.name)

    def _from(self, packet: int) -> Iterator[Any]:
        """Frames that are shown before the key frame, though they follow it in the file, are dropped."""
        packets: list[Packet] = []
        yield from dropwhile(lambda frame: packet and frame.pts != packet, decode(self.path, packet, packets))
        if self._index is None:  # it has been read to its end without a scan
            self._say(_gaps(packets))

    def _say(self, gaps: list[int]) -> None:
        if gaps:
            warn(f"{self.path}: frames are missing, the rate varies or files are joined after frame {some(gaps)}")

    def _advance(self, number: int) -> Array | Planes:
        decoder, self._decoder = self._decoder, None  # so that a failure restarts it
        assert decoder
        while self._position < number:
            self._frame, self._position = next(decoder, None), self._position + 1
            if self._frame is None:
                raise IndexError(f"{self.path} has {self._position} frames, so no frame {number}")
        self._decoder = decoder
        return self._picture(self._frame)

    def _picture(self, frame: Any) -> Array | Planes:
        import av

        with reading(self.path, "a video", av.FFmpegError):
            return picture(frame)

    def _known(self) -> _Index | None:
        if self._index is None and (stored := recall(_scan_name(), [self.path])):
            self._adopt(_Index(stored[0], list(map(tuple, stored[1])), stored[2]))
        return self._index

    def _adopt(self, index: _Index) -> _Index:
        self._index = index
        self._say(index.gaps)
        return index

    def _scan(self) -> _Index:
        packets: list[Packet] = []
        checksums, keys = [], []
        for number, frame in enumerate(decode(self.path, 0, packets)):
            checksums.append(_checksum(self._picture(frame)))
            if frame.pts is not None and 0 <= frame.pts < len(packets) and packets[frame.pts].is_key:
                keys.append((number, frame.pts))
        remember(_scan_name(), [self.path], index := _Index(checksums, keys, _gaps(packets)))
        return self._adopt(index)


def _scan_name() -> str:
    return f"video and its gaps, by PyAV {version('av')}"


def _checksum(frame: Array | Planes) -> int:
    planes = [frame.luma, *frame.chroma] if isinstance(frame, Planes) else [frame]
    return sum(zlib.crc32(np.ascontiguousarray(plane).data) for plane in planes)


def _gaps(packets: list[Packet]) -> list[int]:
    """A missing frame doubles the motion across it, and a join puts unrelated pictures side by side."""
    order = [(index, each.decoded_at) for index, each in enumerate(packets) if each.decoded_at is not None]
    joins = [index for (_, earlier), (index, later) in pairwise(order) if later < earlier]
    times = [each.decoded_at if each.shown_at is None else each.shown_at for each in packets]
    gaps = [index - 1 for index in joins]
    for start, end in pairwise([0, *joins, len(packets)]):
        known = sorted(time for time in times[start:end] if time is not None)
        steps = [later - earlier for earlier, later in pairwise(known)] if len(known) == end - start else []
        usual = median_low(steps or [0])
        gaps += [start + index for index, step in enumerate(steps) if step > 1.6 * usual > 0]
    return sorted(gaps)
