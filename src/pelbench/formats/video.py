"""Compressed video, decoded by PyAV and handed over as stored: FFmpeg's own conversions stretch the range."""

import re
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.digests import digest
from pelbench.errors import InputError
from pelbench.files import write_whole
from pelbench.formats.checks import MAX_PIXELS, check_size, reading
from pelbench.formats.yuv import SUBSAMPLING, Planes
from pelbench.locations import cache_folder
from pelbench.types import Array

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
_SLACK_SECONDS = 0.1


class Video:
    """A video's frames by number. One decoder runs forwards; going back starts it again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._decoder: Iterator[Any] = iter(())
        self._position = -1
        self._frame: Any = None

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _length(self) -> int:
        # Containers' own counts are often absent or wrong. Only decoding tells, so the answer is remembered.
        status = self.path.stat()
        note = cache_folder() / "lengths" / digest(self.path.resolve(), status.st_size, status.st_ctime_ns)
        with suppress(OSError, ValueError):
            return int(note.read_text())
        length = sum(1 for _ in self._decode())
        with suppress(OSError):
            write_whole(note, str(length))
        return length

    def __getitem__(self, index: int) -> Array | Planes:
        if self._frame is None or index < self._position:
            self._decoder, self._position = self._decode(), -1
        while self._position < index:
            self._frame = None  # so that a failure restarts the decoder
            self._frame, self._position = next(self._decoder, None), self._position + 1
            if self._frame is None:
                raise IndexError(f"{self.path} has {self._position} frames, so no frame {index}")
        with reading(self.path, "a video"):
            return _picture(self._frame)

    def _decode(self) -> Generator[Any]:
        import av

        # A playlist must not make the reader open a connection.
        local = {"protocol_whitelist": "file"}
        with (
            reading(self.path, "an image or a video"),
            av.open(str(self.path.absolute()), container_options=local, metadata_errors="ignore") as container,
        ):
            stream: Any = container.streams.best("video")
            if stream is None or container.format.name in _TEXT_FORMATS:
                raise InputError(f"{self.path}: holds no video")
            if stream.width:
                check_size(self.path, stream.width, stream.height)
            stream.codec_context.options = {"max_pixels": str(2 * MAX_PIXELS)}  # FFmpeg counts its padding too
            stream.codec_context.thread_count = 1
            count, end = 0, 0
            for packet in container.demux(stream):
                frames: list[Any] = packet.decode()
                if packet.is_corrupt or any(frame.is_corrupt for frame in frames):
                    raise InputError(f"{self.path}: damaged or cut short near frame {count}")
                for frame in frames:
                    check_size(self.path, frame.width, frame.height)
                    yield frame
                count += len(frames)
                end = max(end, (packet.pts or 0) + 2 * (packet.duration or 0))  # with a frame to spare
            if not count:
                raise InputError(f"{self.path}: holds no frame that can be decoded")
            # A cut Matroska file just ends, but its header still says how long it was.
            stated = re.fullmatch(r"(\d+):(\d+):([\d.]+)", stream.metadata.get("DURATION", ""))
            if stated and "matroska" in container.format.name:
                seconds = 3600 * int(stated[1]) + 60 * int(stated[2]) + float(stated[3])
                if end * stream.time_base < seconds - _SLACK_SECONDS:
                    raise InputError(f"{self.path}: cut short after {count} frames; its header says {seconds:g} s")


def _picture(frame: Any) -> Array | Planes:
    stored, turn = frame.format, _display_matrix(frame)
    bits = max(8, *(component.bits for component in stored.components))
    depth = "" if bits == 8 else f"{min(bits, 16)}le"
    if stored.is_rgb or stored.has_palette or stored.name.startswith(("mono", "xyz")):
        green, blue, red = _planes(frame, f"gbrp{depth}", bits, turn)
        return np.dstack([red, green, blue])
    if stored.name.startswith(("gray", "ya")):
        return Planes(_planes(frame, f"gray{depth}", bits, turn)[0])
    across, down = 4 // stored.chroma_width(4), 4 // stored.chroma_height(4)
    chroma = next(name for name, steps in SUBSAMPLING.items() if steps == (across, down))
    luma, blue, red = _planes(frame, f"yuv{'j' if 'yuvj' in stored.name else ''}{chroma}p{depth}", bits, turn)
    return Planes(luma, (blue, red), (down, across) if abs(turn[1]) > abs(turn[0]) else (across, down))


def _planes(frame: Any, planar_format: str, bits: int, turn: Array) -> list[Array]:
    if frame.format.name != planar_format:
        frame = frame.reformat(
            format=planar_format, src_color_range=frame.color_range, dst_color_range=frame.color_range
        )
    planes = []
    for plane in frame.planes:
        rows = np.frombuffer(plane, "u1" if bits == 8 else "<u2").reshape(plane.height, -1)[:, : plane.width]
        rows = rows[::-1] if plane.line_size < 0 else rows
        planes.append(_turned(rows if bits == 8 else rows << max(0, 16 - bits), turn))
    return planes


def _display_matrix(frame: Any) -> Array:
    """(a, b, c, d), which show the stored point (x, y) at (a x + c y, b x + d y)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return np.array([1, 0, 0, 1]) if matrix is None else np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]]


def _turned(plane: Array, matrix: Array) -> Array:
    a, b, c, d = matrix
    plane, across, down = (plane.T, c, b) if abs(b) > abs(a) else (plane, a, d)
    return plane[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
