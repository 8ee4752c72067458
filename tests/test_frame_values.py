"""Stacks, scales, raw names and video: no frame lost or invented, and none on the wrong scale."""

from fractions import Fraction

import av
import numpy as np
import pytest
import tifffile
from block_reference import texture
from click.testing import CliRunner
from imagecodecs import png_encode
from projects import command

from pelbench import (
    InputError,
    Pair,
    Sequence,
    dataset,
    estimate,
    load_dataset,
    read_flow,
    read_frames,
    score,
    write_flow,
)
from pelbench.cli import main
from pelbench.coding.coder import encode
from pelbench.errors import DataWarning
from pelbench.formats import video

STACK = np.array([texture((8, 10), seed) for seed in range(12)])
equal = np.testing.assert_array_equal
pytestmark = [pytest.mark.libraries, pytest.mark.filterwarnings("error::pelbench.errors.DataWarning")]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_folder_of_stacks_has_all_their_frames():
    for number, half in enumerate(np.split(STACK, 2)):
        tifffile.imwrite(f"part{number}.tif", half)
    equal(list(read_frames(".")), STACK)


@pytest.mark.parametrize("dtype", ["u1", ">u2"])
@pytest.mark.parametrize("packed", [False, True])
def test_imagej_says_which_axis_is_time(tmp_path, dtype, packed):
    stack = (STACK * np.uint16(1 if dtype == "u1" else 257)).astype(dtype)
    tifffile.imwrite("a.tif", stack[:4], imagej=True, truncate=packed)
    equal(list(read_frames("a.tif")), stack[:4])
    tifffile.imwrite("b.tif", stack.reshape(6, 2, 8, 10), imagej=True, truncate=packed, metadata={"axes": "TCYX"})
    equal(list(read_frames("b.tif", channel=1)), stack[1::2])
    with pytest.warns(DataWarning, match="`channel`"):
        equal(list(read_frames("b.tif")), stack[::2])
    (tmp_path / "b.tif").write_bytes((tmp_path / "b.tif").read_bytes()[:900])
    with pytest.raises(InputError, match=r"b\.tif"):
        list(read_frames("b.tif", channel=0))


def hot(frame, value):
    frame[5::20, 7::30] = value
    return frame


def deep(frame, bits):
    return np.rint(frame * ((2**bits - 1) / 255)).astype(np.uint16)


# With the error in grey levels that each may leave.
CAMERAS = {
    "0 to 1": (lambda frame: frame / 255, 1e-4),
    "0 to 255": (lambda frame: frame.astype(np.float32), 0),
    "8 bits in 16": (lambda frame: frame.astype(np.uint16), 0),
    **{f"shifted by {n}": (lambda frame, n=n: frame.astype(np.uint16) << n, 0) for n in (2, 4, 6, 8)},
    **{f"{n} bits": (lambda frame, n=n: deep(frame, n), 0.13) for n in (10, 12, 14, 16)},
    "10 bits on the left": (lambda frame: deep(frame, 10) << 6, 0.13),
    "12 bits as floats": (lambda frame: deep(frame, 12).astype(np.float32), 0.13),
    "10 bits with hot pixels": (lambda frame: hot(deep(frame, 10), 65535), 0.13),
    "0 to 1 with hot pixels": (lambda frame: hot(frame / 255, 80), 1e-4),
    "slightly over 1": (lambda frame: frame / 250, 5.2),
    "ImageNet": (lambda frame: (frame / 255 - 0.45) / 0.225, 0.01),
    "-1 to 1": (lambda frame: frame / 127.5 - 1, 0.01),
    "10 bits over 65535": (lambda frame: deep(frame, 10) / 65535, 0.13),
}
SCENE = np.random.default_rng(0).integers(0, 256, (3, 24, 32), np.uint8).repeat(2, 1).repeat(2, 2)


def seen(first, second):
    return np.dstack([first, second])


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_method_sees_the_same_scene_from_any_camera(camera, project):
    scaled, error = CAMERAS[camera]
    frames = [scaled(frame.copy()) for frame in SCENE]
    tifffile.imwrite("stack.tif", np.array(frames), photometric="minisblack")

    @dataset
    def own_camera():
        return [Sequence("a", lambda: map(Pair, frames, frames[1:]))]

    pair = next(iter(load_dataset("own-camera")["a"].pairs()))
    is_cold = hot(np.ones(SCENE.shape[1:], bool), False)
    for given in (frames[:2], read_frames("stack.tif")[:2], (pair.first, pair.second)):
        assert np.abs(estimate(*given, seen).flow - seen(*SCENE[:2]))[is_cold].max() <= error
    if error < 0.5 and "hot" not in camera:
        assert encode(frames, "zero") == encode(iter(frames), "zero") == encode(SCENE, "zero")


@pytest.mark.parametrize("scale", [1, 255])
def test_dark_or_noisy_floats_keep_their_usual_scale(scale):
    for frame in (SCENE[0] / 255 * 0.2, SCENE[0] / 200 - 0.1 - 0.1 * (SCENE[0] > 200)):
        np.testing.assert_allclose(estimate(scale * frame, scale * frame, seen).flow[..., 0], 255 * frame, atol=1e-4)


def test_a_method_that_calls_another_passes_dark_frames_on_as_they_are():
    dark = np.dstack([SCENE[0] // 20, SCENE[1] // 20, SCENE[2] // 20])
    equal(estimate(dark, dark, lambda a, b: estimate(a, b, seen).flow).flow, estimate(dark, dark, seen).flow)


def test_a_stated_depth_holds_in_the_dark(tmp_path):
    dark = deep(SCENE[0] // 8, 10)
    (tmp_path / "a.pgm").write_bytes(b"P5 64 48 1023\n" + dark.astype(">u2").tobytes())
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W64 H48 Cmono10\nFRAME\n" + dark.astype("<u2").tobytes())
    tifffile.imwrite("a.tif", dark)
    for frames in (read_frames("a.pgm"), read_frames("a.y4m"), read_frames("a.tif", bits=10)):
        equal(frames[0] >> 8, SCENE[0] // 8)
    tifffile.imwrite("b.tif", deep(SCENE[0], 12))
    with pytest.raises(InputError, match=r"b\.tif: its values exceed.*1023"):
        read_frames("b.tif", bits=10)[0]


@pytest.mark.parametrize("as_folder", [False, True])
@pytest.mark.parametrize(("dtype", "tops"), [("f4", (1.9, 2.1)), ("i2", (200, 1023)), ("u4", (95000, 105000))])
def test_one_scale_serves_the_whole_sequence(as_folder, dtype, tops):
    stack = np.array([SCENE[0] / 255 * top for top in tops], dtype)
    for name, content in {"1.tif": stack[0], "2.tif": stack[1]}.items() if as_folder else [("a.tif", stack)]:
        tifffile.imwrite(name, content)
    path = "." if as_folder else "a.tif"
    assert [frame.max() for frame in read_frames(path)] == pytest.approx([65535 * tops[0] / tops[1], 65535], abs=1)
    with pytest.warns(DataWarning, match="clipped"):
        assert read_frames(path, levels=(0, tops[0] / 2))[1].max() == 65535


def test_a_raw_file_of_another_format_is_refused():
    luma = texture((48, 64))
    np.array([luma, luma // 9 + 110, luma // 7 + 90] * 3).tofile("clip_64x48.yuv")
    with pytest.raises(InputError, match="look like yuv444p"):
        read_frames("clip_64x48.yuv")


def test_a_flow_png_of_unknown_origin_needs_its_encoding(tmp_path):
    write_flow("ours.png", np.full((8, 10, 2), (3, -2)))
    for name, stored in {"dsec.png": (33152, 32512), "000007_10.png": (32960, 32640)}.items():
        (tmp_path / name).write_bytes(png_encode(np.full((8, 10, 3), (*stored, 1), np.uint16)))
    assert "set `encoding`" in command("score", "ours.png", "dsec.png", code=1)
    assert "ee      0.0000" in command("score", "ours.png", "000007_10.png")
    write_flow("ours.flo", read_flow("ours.png"))
    assert "ee      0.0000" in command("score", "ours.flo", "dsec.png", "--encoding", "dsec")


def test_only_the_white_of_a_mask_counts(tmp_path):
    mask, flow = np.uint8([[0, 128, 255]]), np.float32([[(9, 0), (5, 0), (1, 0)]])
    (tmp_path / "mask.png").write_bytes(png_encode(mask))
    write_flow("found.flo", flow)
    write_flow("true.flo", 0 * flow)
    assert "ee      1.0000" in command("score", "found.flo", "true.flo", "--mask", "mask.png")
    assert score(flow, 0 * flow, mask)["ee"] == 1


def test_floats_beyond_any_scale_are_refused():
    tifffile.imwrite("a.tif", huge := np.full((8, 10), 1e100))
    for attempt in (lambda: read_frames("a.tif")[0], lambda: estimate(huge, huge, "tv-l1")):
        with pytest.raises(InputError, match=r"1e\+100"):
            attempt()


def test_a_fade_from_black_keeps_its_scale_in_the_coder_and_in_a_run(project):
    fade = [np.full((8, 8), level, np.float32) for level in (1, 2, 200)]
    assert encode(fade, "zero") == encode([frame.astype(np.uint8) for frame in fade], "zero")
    source = """
        import numpy as np
        from pelbench import Pair, Sequence, dataset
        frames = [np.full((8, 8), level, np.float32) for level in (1, 2, 200)]
        @dataset
        def fade():
            return [Sequence("fade", lambda: [Pair(*frames[:2]), Pair(*frames[1:])])]
    """
    project.write("datasets/fade.py", source)
    project.compute(only_datasets=["fade"], exclude=["ssim", "vif", "psnr-hvs-m"])
    assert project.results().series("fade", "fade", "zero", "dfd-energy") == [1, 198**2]


@pytest.mark.parametrize(
    ("encoding", "stored"), [("kitti", (32960, 32640)), ("dsec", (33152, 32512)), ("vkitti", (43690, 23405))]
)
def test_flow_png_encodings(tmp_path, encoding, stored):
    (tmp_path / "a.png").write_bytes(png_encode(np.full((8, 10, 3), (*stored, 1), np.uint16)))
    assert read_flow("a.png", encoding=encoding)[0, 0] == pytest.approx((3, -2), abs=1e-3)


@pytest.mark.parametrize("name", [f"clip_64x48_{end}.yuv" for end in ("60_10", "p10", "yuv42010le", "420_10le")])
def test_a_name_that_speaks_of_ten_bits_is_heeded(name):
    (texture((72, 64)).astype("<u2") * np.full((6, 1, 1), 4, "<u2")).tofile(name)
    with pytest.warns(DataWarning, match="taken as 64x48 yuv420p10"):
        assert len(read_frames(name)) == 6


def test_the_bytes_overrule_a_doubtful_name():
    texture((72, 64)).tofile("eight_64x48_30_10.yuv")
    with pytest.warns(DataWarning, match="yuv420p;"):
        assert len(read_frames("eight_64x48_30_10.yuv")) == 1
    for name in ("deep_64x48.yuv", "deep_10_64x48.yuv"):
        (texture((72, 64)).astype("<u2") * 4).tofile(name)
        with pytest.raises(InputError, match="yuv420p10le"):
            read_frames(name)
    for name in ("capture.uyvy", "capture.frames"):
        np.tile(np.uint8([128, 50]), 32).tofile(name)
        equal(list(read_frames(name, size="4x4", pixel_format="uyvy422")), np.full((2, 4, 4), 50))


def write_video(path, codec="libx264", times=range(40), sound=False, **options):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options=options, width=64, height=48, pix_fmt="yuv420p")
        audio = container.add_stream("pcm_s16le", 8000, layout="mono") if sound else None
        for time in times:
            frame = av.VideoFrame.from_ndarray(np.roll(texture((72, 64)), time, 1), "yuv420p")
            frame.pts, frame.time_base = time, Fraction(1, 25)
            container.mux(stream.encode(frame))
            if audio:
                samples = av.AudioFrame.from_ndarray(np.zeros((1, 3200), np.int16), "s16", "mono")
                samples.sample_rate = 8000
                container.mux(audio.encode(samples))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"x264-params": "keyint=8:open-gop=1:bframes=3:scenecut=0"}),
        ("a.h264", "libx264", {"g": "8"}),
        ("a.ts", "mpeg2video", {"g": "8", "bf": "2"}),
        ("a.avi", "mpeg4", {"g": "8", "bf": "2"}),
        ("a.mkv", "libx264", {"x264-params": "keyint=8:intra-refresh=1"}),
    ],
)
def test_a_late_frame_is_reached_from_its_key_frame_and_is_the_same(monkeypatch, name, codec, options):
    write_video(name, codec, **options)
    in_order, decoded, decode = list(read_frames(name)), [], video.decode
    monkeypatch.setattr(video, "decode", lambda *given: (decoded.append(1) or frame for frame in decode(*given)))
    equal(read_frames(name)[37], in_order[37])
    assert len(decoded) < 14 or "refresh" in str(options)
    frames, order = read_frames(name), np.random.default_rng(0).permutation(40)
    equal([frames[index] for index in order], np.array(in_order)[order])


@pytest.mark.parametrize("name", ["a.avi", "a.mkv", "a.mov"])
def test_a_video_cut_between_its_frames_is_refused(tmp_path, name):
    write_video(name, "mpeg4", sound=True)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[: (tmp_path / name).stat().st_size // 2])
    with pytest.raises(InputError, match=name):
        len(read_frames(name))


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mpeg4"), ("a.mp4", "libx264")])
def test_dropped_frames_are_told_each_time(name, codec):
    write_video(name, codec, [0, 1, 2, 4, 5, 6, 8, 9])
    for _ in range(2):
        with pytest.warns(DataWarning, match="missing.*after frame 2, 5"):
            assert len(read_frames(name)) == 8


def test_two_transport_streams_joined(tmp_path):
    write_video("a.ts", times=range(10))
    (tmp_path / "both.ts").write_bytes(2 * (tmp_path / "a.ts").read_bytes())
    with pytest.warns(DataWarning, match="joined"):
        equal(list(read_frames("both.ts")), 2 * list(read_frames("a.ts")))


def test_exact_frames_count_in_no_mean_and_no_curve():
    write_video("a.mp4", times=range(4))

    def printed(steps):
        return CliRunner().invoke(main, f"code a.mp4 -m zero -m block-matching {steps}".split()).stdout

    assert "exact" in printed("-q 1 -q 6 -q 26")
    assert printed("-q 1 -q 6 -q 26").splitlines()[-1] == printed("-q 6 -q 26").splitlines()[-1]
    flat, busy = np.zeros((8, 10), np.uint8), STACK[0]
    assert encode([flat, flat, busy], "zero").psnr == encode([flat, busy], "zero").psnr < 50


def test_set_does_not_change_a_variant_in_silence():
    write_video("a.mp4", times=range(2))
    printed = CliRunner().invoke(main, ["code", "a.mp4", "-m", "diamond", "-s", "search=full", "-q", "8"]).output
    assert "diamond[search=full] " in printed and "no longer diamond" in printed
