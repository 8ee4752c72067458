"""The packets of a coded stream. Each is its length, a CRC-32 that runs on from the last packet's, and its bytes."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pelbench.errors import InputError

PACKET = struct.Struct("<II")  # length, checksum


class Writer:
    def __init__(self, file: BinaryIO, magic: bytes) -> None:
        self._file = file
        self._checksum = 0
        self.size = file.write(magic)

    def send(self, data: bytes) -> None:
        self._checksum = zlib.crc32(data, self._checksum)
        self.size += self._file.write(PACKET.pack(len(data), self._checksum) + data)


def read_packets(file: BinaryIO, path: str | Path) -> Iterator[bytes]:
    """Up to the empty one that ends the stream."""
    checksum, size = 0, Path(path).stat().st_size
    while True:
        start, head = file.tell(), file.read(PACKET.size)
        if len(head) < PACKET.size or PACKET.unpack(head)[0] > size - file.tell():
            raise InputError(f"{path} is cut short: the packet at byte {start} is not complete")
        length, expected = PACKET.unpack(head)
        data = file.read(length)
        checksum = zlib.crc32(data, checksum)
        if checksum != expected:
            raise InputError(f"{path} is damaged: the packet at byte {start} fails its checksum")
        if not data:
            break
        yield data
    if file.tell() < size:
        raise InputError(f"{path} goes on for {size - file.tell()} bytes after the stream's end")
