"""Passing pairs and results between workers, through files whose arrays come back read-only."""

import hashlib
import mmap
import pickle
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

_ALIGNMENT = 64


class Spool:
    """Writes values one at a time. `key()` depends on their content alone."""

    def __init__(self, path: Path) -> None:
        self._path, self._hash = path, hashlib.sha256()
        path.write_bytes(b"")

    def add(self, value: Any) -> None:
        buffers: list[pickle.PickleBuffer] = []
        payload = pickle.dumps(value, 5, buffer_callback=buffers.append)
        with self._path.open("ab") as file:
            pickle.dump((payload, [buffer.raw().nbytes for buffer in buffers]), file)
            for buffer in buffers:
                file.writelines([bytes(-file.tell() % _ALIGNMENT), buffer.raw()])
        self._digest(value)

    def key(self) -> str:
        return self._hash.hexdigest()[:20]

    def _digest(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self._hash.update(f"{value.dtype.str}{value.shape}".encode())
            self._hash.update(np.ascontiguousarray(value).data)
        elif is_dataclass(value):  # a field that a later release adds, and leaves unset, must not change the key
            self._digest([item for item in vars(value).items() if item[1] is not None])
        elif isinstance(value, dict):
            self._digest(list(value.items()))
        elif isinstance(value, tuple | list):
            self._hash.update(f"[{len(value)}".encode())
            for item in value:
                self._digest(item)
        else:
            self._hash.update(repr(value).encode())


def packed(array: Any) -> Any:
    """An array that a spool passes on read-only; None stays None."""
    return None if array is None else np.asarray(array, order="C")


def read_spool(path: Path) -> Iterator[Any]:
    """The arrays lie in a read-only map of the file, so nothing is copied, and nothing can make them writable."""
    with path.open("rb") as file:
        whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        while file.peek(1):
            payload, sizes = pickle.load(file)
            buffers, end = [], file.tell()
            for size in sizes:
                end += -end % _ALIGNMENT + size
                buffers.append(whole[end - size : end])
            file.seek(end)
            yield pickle.loads(payload, buffers=buffers)
