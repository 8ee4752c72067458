"""The closed-loop coder, its stream and its curves."""

import struct
import zlib

import numpy as np
import pytest
from block_reference import moved, texture

from pelbench import InputError, Result
from pelbench.coding.arithmetic import code, finish, new_coder, new_models
from pelbench.coding.coder import CODERS, decode, encode, encode_frames
from pelbench.coding.curves import bjontegaard, rate_distortion

MAGIC = CODERS["dpcm"].magic


def clip(shape=(45, 70), count=4):
    scene, random = texture(shape), np.random.default_rng(0)
    noisy = (moved(scene, 2 * number, -number) + random.normal(0, 3, shape) for number in range(count))
    return [frame.clip(0, 255).astype(np.uint8) for frame in noisy]


def round_trip(values):
    buffer, model = np.empty(10 * len(values), np.uint8), new_models(1)[0]
    coder = new_coder(buffer, decoding=False)
    assert [code(coder, model, value) for value in values] == values
    data = np.frombuffer(finish(coder, buffer), np.uint8)
    coder, model = new_coder(data, decoding=True), new_models(1)[0]
    assert [code(coder, model, 0) for _ in values] == values
    return 8 * len(data)


@pytest.mark.parametrize("scale", [0.15, 1, 6])
def test_arithmetic_coder_comes_close_to_the_entropy(scale):
    values = np.rint(np.random.default_rng(0).laplace(0, scale, 30000)).astype(int)
    counts = np.unique(values, return_counts=True)[1]
    assert round_trip(values.tolist()) == pytest.approx(-(counts * np.log2(counts / len(values))).sum(), rel=0.01)


def test_arithmetic_coder_on_extremes():
    assert round_trip([0] * 5000) <= 24
    round_trip([0] * 5000 + [2**24 - 1, 1 - 2**24, 1, -1] + [255] * 5000 + [0])


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("zero", {}),
        ("block-matching", {"search": "diamond", "block_size": 7}),
        ("block-matching", {"search": "epzs", "subpixel": 4, "interpolation": "hevc"}),
        ("variable-block", {"partitions": "hevc", "interpolation": "h264", "weight": 1}),
        ("block-matching", {"search": "epzs", "subpixel": 4, "interpolation": "mpeg4"}),
        ("multigrid", {"step": 1}),
        ("renyi-gradient", {"rule": "lms", "rate": 0.01}),
    ],
)
@pytest.mark.parametrize(("step", "shape"), [(1, (45, 70)), (8, (45, 70)), (255, (3, 2)), (3, (1, 1))])
def test_the_decoder_rebuilds_the_encoder_s_frames(tmp_path, name, parameters, step, shape):
    frames, path = clip(shape), tmp_path / "clip.pel"
    point = encode(iter(frames), name, parameters, step=step, output=path)
    decoded = np.array(list(decode(path)))
    assert np.array_equal(decoded, [each.rebuilt for each in encode_frames(frames, name, parameters, step=step)])
    errors = decoded.astype(float) - frames
    assert abs(errors).max() <= step // 2
    assert (point.bytes, point.frames) == (path.stat().st_size, 4)
    if step == 8:
        assert point.psnr == pytest.approx(np.mean(10 * np.log10(255**2 / (errors[1:] ** 2).mean(axis=(1, 2)))))


def test_motion_saves_bits():
    anchor, test = (rate_distortion(clip(), name, steps=(2, 8, 32)) for name in ("zero", "block-matching"))
    assert all(0 < point.motion_bits_per_pixel < point.bits_per_pixel for point in test)
    assert bjontegaard(anchor, test).rate < -30


def test_damaged_streams_are_refused(tmp_path):
    path = tmp_path / "clip.pel"
    encode(clip((9, 9), 3), output=path)
    whole = path.read_bytes()
    cases = [(whole[:end], "not a stream" if end < len(MAGIC) else "cut short") for end in range(len(whole))]
    for at in range(len(whole)):
        cases.append((whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :], "not a stream|cut short|damaged"))
    for data, cause in [*cases, (whole + b"x", "goes on"), (b"YUV4MPEG2 W8 H8", "not a stream")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"clip.pel .*({cause})"):
            list(decode(path))
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        list(decode(tmp_path / "absent"))


def test_nonsense_under_a_right_checksum_is_refused(tmp_path):
    random = np.random.default_rng(0)
    for _ in range(30):
        stream, checksum = MAGIC, 0
        for data in (struct.pack("<HHB", 20, 9, 4), random.bytes(9), b"\4\2\1\0" + random.bytes(40), b""):
            checksum = zlib.crc32(data, checksum)
            stream += struct.pack("<II", len(data), checksum) + data
        (tmp_path / "clip.pel").write_bytes(stream)
        with pytest.raises(InputError, match="motion of frame 1"):
            list(decode(tmp_path / "clip.pel"))


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (clip(count=1), {}, "at least two frames"),
        (clip(), {"step": 0}, "from 1 to 255"),
        (clip(), {"step": 2.5}, "whole number"),
        (clip() + clip((8, 8)), {}, "differ in size"),
        (clip(), {"method": "blocks"}, "unknown method"),
    ],
)
def test_bad_input_leaves_no_file(tmp_path, frames, options, message):
    with pytest.raises(InputError, match=message):
        encode(frames, output=tmp_path / "clip.pel", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("areas", [[(0, 0, 8, 4)], [(0, 0, 8, 8), (0, 4, 8, 4)], [(0, 0, 9, 8)]])
def test_blocks_must_tile_the_frame(monkeypatch, areas):
    result = Result(np.zeros((8, 8, 2)), blocks=np.pad(np.array(areas, np.float32), ((0, 0), (0, 2))))
    monkeypatch.setattr("pelbench.coding.coder.estimate", lambda *_, **__: result)
    with pytest.raises(InputError, match="do not tile"):
        encode(clip((8, 8)))


ANCHOR = [(0.4, 30), (0.9, 34.5), (1.6, 38), (2.5, 42)]


def test_bjontegaard():
    # From the package bjontegaard 1.3.0 with method="pchip".
    assert bjontegaard(ANCHOR, [(2.1, 41.5), (0.35, 30.5), (0.7, 34), (1.5, 39)]) == pytest.approx(
        (-16.796094, 1.151396)
    )
    assert bjontegaard(ANCHOR, [(0.9 * rate, psnr) for rate, psnr in ANCHOR]).rate == pytest.approx(-10)
    assert bjontegaard(ANCHOR, [(rate, psnr + 1) for rate, psnr in ANCHOR]).psnr == pytest.approx(1)
    with pytest.warns(UserWarning, match="no PSNR in common"):
        assert np.isnan(bjontegaard(ANCHOR, [(1, 50), (2, 55)]).rate)
    for bad in ([(1, 30)], [(1, 30), (2, 29)], [(0, 30), (1, 31)], [(1, 30), (2, np.inf)]):
        with pytest.raises(InputError, match="curve"):
            bjontegaard(ANCHOR, bad)
