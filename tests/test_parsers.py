"""Whatever the bytes, a parser of ours gives an answer or an InputError. benchmarks/fuzz.py drives the same targets."""

import warnings
import zlib
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pelbench import InputError, read_flow, read_frames, write_flow
from pelbench.coding import coder
from pelbench.formats.recognising import numbered_series

FRAMES = np.random.default_rng(0).integers(0, 256, (3, 9, 12), np.uint8)


def flow_file(suffix):
    def seed(folder):
        write_flow(folder / f"seed{suffix}", FRAMES[:2].T[:2, :2])
        return (folder / f"seed{suffix}").read_bytes()

    return seed, lambda data, folder: read_flow(written(folder / f"a{suffix}", data))


def written(path, data):
    path.write_bytes(data)
    return path


def raw_name(data, folder):
    if name := data.decode(errors="ignore").replace("/", "").replace("\0", "")[:50]:
        try:
            list(read_frames(path := written(folder / f"{name}.yuv", bytes([200, 2]) * 576)))
        finally:
            path.unlink()


def file_names(data, folder):
    names = {name for name in data.decode(errors="ignore").replace("/", "").split() if name.strip(".")}
    if names:
        numbered_series({f"{name}.png": folder / f"{name}.png" for name in sorted(names)}, "auto")


def stream_of(name):
    def seed(folder):
        coder.encode(FRAMES, "block-matching", {"block_size": 4, "subpixel": 2}, coder=name, output=folder / "seed.pel")
        return (folder / "seed.pel").read_bytes()

    return seed, partial(stream, coder.CODERS[name])


def stream(kind, data, folder):
    """With its checksums mended, so that the damage reaches the decoder. A huge picture is slow, and no fault."""
    data, at, checksum = bytearray(data), len(kind.magic), 0
    while at + coder.PACKET.size <= len(data):
        length, start = coder.PACKET.unpack_from(data, at)[0], at + coder.PACKET.size
        if at == len(kind.magic) and len(data) >= start + kind.header.size:
            width, height, step = kind.header.unpack_from(data, start)
            kind.header.pack_into(data, start, width % 128, height % 128, step)
        coder.PACKET.pack_into(data, at, length, checksum := zlib.crc32(data[start : start + length], checksum))
        at = start + length
    list(coder.decode(written(folder / "a.pel", data)))


# Each has a valid input, and the parser.
TARGETS = {
    "y4m": (
        lambda _: b"YUV4MPEG2 W2 H2 F25:1 C420p10\n" + 2 * (b"FRAME\n" + bytes(12)),
        lambda data, folder: list(read_frames(written(folder / "a.y4m", data), colour="rgb")),
    ),
    "raw-name": (lambda _: b"a_16x12_60_10_yuv420p10le", raw_name),
    "file-names": (lambda _: b"000_1.5_a 000_2_a 001_-2_a 001_-1_a", file_names),
    "flo": flow_file(".flo"),
    "pfm": flow_file(".pfm"),
    "stream": stream_of("dpcm"),
    "transform-stream": stream_of("transform"),
}


def survives(name, data, folder):
    """Whether it was read."""
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        TARGETS[name][1](data, folder)
        return True
    return False


@pytest.mark.parametrize("name", TARGETS)
def test_mutations_are_read_or_refused(tmp_path, name):
    seed, outcomes = TARGETS[name][0](tmp_path), set()
    edit = st.tuples(st.integers(0, len(seed) - 1), st.integers(0, 3), st.binary(max_size=3) | st.just(b"99999999999"))

    @settings(derandomize=True, database=None, deadline=None, max_examples=150)
    @given(st.lists(edit, max_size=3))
    def check(edits):
        data = seed
        for at, length, replacement in edits:
            data = data[:at] + replacement + data[at + length :]
        outcomes.add(survives(name, data, tmp_path))

    check()
    assert True in outcomes and (False in outcomes or name == "file-names")
