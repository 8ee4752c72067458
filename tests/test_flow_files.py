import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from imagecodecs import png_decode, png_encode

from pelbench import InputError, read_flow, write_flow

pytestmark = pytest.mark.libraries

SUFFIXES = [".flo", ".png", ".pfm", ".flo5", ".npy"]
FLO = b"PIEH" + struct.pack("<ii12f", 3, 2, *range(12))


def saved(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def png_claiming(width, height):
    content = bytearray(png_encode(np.ones((1, 1, 3), np.uint16)))
    content[16:24] = struct.pack(">II", width, height)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    return bytes(content)


def test_flo_built_by_hand(tmp_path):
    flow = read_flow(saved(tmp_path, "a.flo", FLO))
    assert flow.shape == (2, 3, 2) and flow.dtype == np.float32 and tuple(flow[0, 1]) == (2, 3)
    for same in (flow, flow.astype(float), np.asfortranarray(flow), flow.repeat(2, 1)[:, ::2], flow.astype(">i2")):
        write_flow(tmp_path / "b.flo", same)
        assert (tmp_path / "b.flo").read_bytes() == FLO


def test_either_component_makes_a_vector_unknown(tmp_path):
    content = b"PIEH" + struct.pack("<ii8f", 4, 1, 3, 4, 1.667e9, 1.667e9, np.nan, 0, 1, -np.inf)
    np.testing.assert_array_equal(read_flow(saved(tmp_path, "a.flo", content)), [[(3, 4)] + [(np.nan, np.nan)] * 3])


@pytest.mark.parametrize("valid", [1, 255, 65535])
def test_kitti_built_by_hand(tmp_path, valid):
    flow = read_flow(saved(tmp_path, "a.png", png_encode(np.array([[(32864, 32624, valid), (0, 0, 0)]], np.uint16))))
    np.testing.assert_array_equal(flow, [[(1.5, -2.25), (np.nan, np.nan)]])
    write_flow(tmp_path / "b.png", flow)
    assert png_decode((tmp_path / "b.png").read_bytes()).tolist() == [[[32864, 32624, 1], [0, 0, 0]]]


@pytest.mark.parametrize(("header", "order"), [(b"PF\n1 2\n-1.0\n", "<"), (b"PF\r\n# a\r\n1 2\r\n1\r\n", ">")])
def test_pfm_is_bottom_up_in_either_byte_order(tmp_path, header, order):
    file = saved(tmp_path, "a.pfm", header + struct.pack(f"{order}6f", 1, 2, 0, 3, 4, 0))
    assert read_flow(file).tolist() == [[[3, 4]], [[1, 2]]]


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".FLO", ".NPY"])
def test_round_trip(tmp_path, suffix):
    flow = np.random.default_rng(0).integers(-32768, 32768, (5, 7, 2)) / 64
    flow[1, 2] = np.nan
    write_flow(file := tmp_path / "new folder" / f"flöw é{suffix}", flow)
    np.testing.assert_array_equal(read_flow(str(file)), flow)
    assert list(file.parent.iterdir()) == [file]


def test_npy_in_any_order_and_type(tmp_path):
    flow = np.arange(24).reshape(3, 4, 2)
    np.save(tmp_path / "a.npy", np.asfortranarray(flow.astype(">f8")))
    np.testing.assert_array_equal(read_flow(tmp_path / "a.npy"), flow)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_cut_anywhere_is_refused(tmp_path, suffix):
    write_flow(file := tmp_path / f"a{suffix}", np.random.default_rng(0).normal(size=(9, 9, 2)))
    content = file.read_bytes()
    for length in np.linspace(0, len(content) - 20, 25).astype(int):
        file.write_bytes(content[:length])
        with pytest.raises(InputError, match=file.name):
            read_flow(file)


REFUSED = [
    ("a.flo", FLO[:-1], "cut short"),
    ("a.flo", FLO + b"\0", "too long"),
    ("a.flo", b"HEIP" + FLO[4:], "tag"),
    ("a.flo", b"PIEH" + struct.pack("<ii", -3, 2), "not a possible size"),
    ("a.flo", b"PIEH" + struct.pack("<ii", 8000, 8000), "cut short"),
    ("a.flo", b"PIEH" + struct.pack("<ii", 2**30, 2**30), "over the limit"),
    ("a.flo", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ("a.png", png_encode(np.ones((2, 2, 3), np.uint8)), "8-bit"),
    ("a.png", png_encode(np.ones((2, 2), np.uint16)), "grey"),
    ("a.png", png_encode(np.arange(12, dtype=np.uint16).reshape(2, 2, 3)), "validity"),
    ("a.png", png_claiming(8000, 8000), "cut short"),
    ("a.png", png_claiming(50000, 1), "over the limit"),
    ("a.pfm", b"Pf\n1 1\n-1\n\0\0\0\0", "one channel"),
    ("a.pfm", b"PF\n8000 8000\n-1\n", "cut short"),
    ("a.txt", FLO, "ends in one of"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refused_by_name_and_cause_without_allocating(tmp_path, name, content, cause):
    file = saved(tmp_path, name, content)
    tracemalloc.start()
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_flow(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_arrays_that_are_no_flow(tmp_path):
    for array, cause in [(np.zeros((2, 4, 5)), "moveaxis"), (np.zeros((4, 5, 2), object), "real numbers")]:
        np.save(tmp_path / "a.npy", array)
        with pytest.raises(InputError, match=cause):
            read_flow(tmp_path / "a.npy")
        with pytest.raises(InputError, match=cause):
            write_flow(tmp_path / "a.flo", array)
    for name, cause in [("disparity", "no dataset 'flow'"), ("flow", "no values")]:
        with h5py.File(tmp_path / "a.flo5", "w") as file:
            file.create_dataset(name, (8000, 8000, 2), "f4")
        with pytest.raises(InputError, match=cause):
            read_flow(tmp_path / "a.flo5")


def test_kitti_refuses_what_it_cannot_hold(tmp_path):
    with pytest.raises(InputError, match=r"a\.png.*512"):
        write_flow(tmp_path / "a.png", np.full((1, 1, 2), 600))
    assert not list(tmp_path.iterdir())


def test_real_kitti_file_survives(mirror, tmp_path):
    original = mirror / "samples/kitti/flow_gt.png"
    write_flow(tmp_path / "a.png", read_flow(original))
    before, after = png_decode(original.read_bytes()), png_decode((tmp_path / "a.png").read_bytes())
    valid = before[..., 2] > 0
    assert 0.1 < valid.mean() < 0.9
    np.testing.assert_array_equal(after, before * valid[..., None])
