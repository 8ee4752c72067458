"""The vector intrinsics and the sub-pixel filters, against plain arithmetic."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import block_norm, sums_within
from pelbench.imaging.subpel import padded_bytes, phases

ON_X86 = platform.machine() == "x86_64"


@pytest.mark.parametrize("power", [1, 2])
def test_block_norm_of_every_shape(power):
    random = np.random.default_rng(0).integers(0, 256, (2, 70, 75), np.uint8)
    extreme = np.stack([np.zeros((70, 75), np.uint8), np.full((70, 75), 255, np.uint8)])
    for a, b in (random, extreme, extreme[::-1]):
        terms = abs(a.astype(int) - b) ** power
        for height in (1, 3, 4, 8, 12, 16, 17, 32, 64):
            for width in range(1, 65):
                found = block_norm(a[1:, 3:].ctypes.data, b[1:, 3:].ctypes.data, 75, width, height, power)
                assert found == terms[1 : 1 + height, 3 : 3 + width].sum()


@kernel
def _within(table, cells, count, limit):
    return sums_within(table, cells, count, limit)


@pytest.mark.parametrize("limit", [0, 30000, 60000, 65535, 10**9])
def test_sums_within(limit):
    table = np.random.default_rng(1).integers(0, 65536, 200, np.uint16)
    cells = np.array([(0, 30000), (77, 100), (150, 65280)])
    for count in range(4):
        sums = sum((abs(table[at : at + 32].astype(int) - value) for at, value in cells[:count]), np.zeros(32))
        expected = sum(1 << lane for lane in range(32) if min(sums[lane], 65535) <= limit)
        assert _within(table.ctypes.data, cells.ctypes.data, count, limit) == expected


def test_padding_rounds_and_clips():
    plane = np.array([[-7, 0.49, 0.51], [254.4, 254.6, 900]], np.float32)
    assert np.array_equal(padded_bytes(plane, 2), np.pad([[0, 0, 1], [254, 255, 255]], 2, "edge"))


PLANES = [
    np.random.default_rng(2).integers(0, 256, (9, 41), np.uint8),
    np.random.default_rng(3).integers(0, 2, (9, 41), np.uint8) * 255,
    np.full((1, 1), 77, np.uint8),
]


def reader(plane):
    padded, (height, width) = np.pad(plane.astype(int), 6, "edge"), plane.shape
    return lambda dx, dy: padded[6 + dy : 6 + dy + height, 6 + dx : 6 + dx + width]


def bilinear(plane, i, j):
    at, a, b = reader(plane), i / 4, j / 4
    value = (1 - a) * (1 - b) * at(0, 0) + a * (1 - b) * at(1, 0) + b * (1 - a) * at(0, 1) + a * b * at(1, 1)
    return np.floor(value + 0.5)


def h264(plane, i, j):
    """The samples under the letters that the standard gives them."""
    at, taps = reader(plane), list(zip(range(-2, 4), (1, -5, 20, 20, -5, 1), strict=True))

    def across(dy):
        return sum(tap * at(dx, dy) for dx, tap in taps)

    def down(dx):
        return sum(tap * at(dx, dy) for dy, tap in taps)

    sample = {"G": at(0, 0), "H": at(1, 0), "M": at(0, 1)}
    for letter, total in zip("bshm", (across(0), across(1), down(0), down(1)), strict=True):
        sample[letter] = ((total + 16) >> 5).clip(0, 255)
    sample["j"] = ((sum(tap * across(dy) for dy, tap in taps) + 512) >> 10).clip(0, 255)
    one, other = ["GG Gb bb Hb", "Gh bh bj bm", "hh hj jj jm", "Mh hs js ms"][j].split()[i]
    return (sample[one] + sample[other] + 1) >> 1


def hevc(plane, i, j):
    at, quarter = reader(plane), (-1, 4, -10, 58, 17, -5, 1, 0)
    taps = [None, quarter, (-1, 4, -11, 40, 40, -11, 4, -1), quarter[::-1]]

    def filtered(phase, read):
        return sum(tap * read(offset) for offset, tap in enumerate(taps[phase], -3))

    if i and j:
        value = filtered(j, lambda dy: filtered(i, lambda dx: at(dx, dy))) >> 6
    elif i or j:
        value = filtered(i or j, lambda offset: at(offset, 0) if i else at(0, offset))
    else:
        value = at(0, 0) << 6
    return ((value + 32) >> 6).clip(0, 255)


@pytest.mark.parametrize("reference", [bilinear, h264, hevc])
@pytest.mark.parametrize("steps", [1, 2, 4])
def test_phases_are_bit_exact(reference, steps):
    for plane in PLANES:
        found = phases(plane, steps, reference.__name__)
        for j, i in np.ndindex(steps, steps):
            assert np.array_equal(found[j, i], reference(plane, i * 4 // steps, j * 4 // steps))


@pytest.mark.long
@pytest.mark.parametrize(
    ("features", "wanted"),
    [
        (
            "",
            "(test_simd and not other and not phases) or (exact_minimum and (full or successive)) or entropy_criteria",
        ),
        pytest.param("+sse2", "exact_minimum and full", marks=pytest.mark.skipif(not ON_X86, reason="needs x86")),
    ],
    ids=["portable", "sse2"],
)
def test_vector_code_on_other_processors(features, wanted):
    """With no features, x86 takes the code that ARM does."""
    matching = Path(__file__).with_name("test_block_matching.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, matching, "-k", wanted]
    forced = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    done = subprocess.run(command, env=os.environ | forced, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
