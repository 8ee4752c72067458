"""Motion over a clip, a stream's own vectors, the coder's figures for each frame, and slow motion."""

from fractions import Fraction

import av
import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from projects import command
from scipy.ndimage import map_coordinates

import pelbench
from pelbench.cli import main
from pelbench.formats.pictures import Picture
from pelbench.formats.playing import Playing
from pelbench.formats.writing import write_clip
from pelbench.imaging.between import blend, paths_at
from pelbench.imaging.flow_colour import colour_flow
from pelbench.plugins.contract import texture

SHAPE = 96, 128


def moving(shift):
    """A colour picture, moved right."""
    grey = texture(shift, 0, SHAPE)
    return np.dstack([grey, 0.6 * grey + 40, 0.5 * grey]).round().astype(np.uint8)


def write(path, pictures):
    write_clip(path, (each if isinstance(each, Picture) else Picture(each) for each in pictures), Playing(Fraction(25)))
    return path


def read(path):
    return np.array(list(pelbench.read_frames(path, colour="rgb")), int)


@pytest.fixture
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path / "my clip.y4m", [moving(4 * time) for time in range(4)])


def test_each_overlay_shows_the_motion(clip, tmp_path):
    for kind in ("needles", "partitions", "colours", "residual"):
        command("show", clip, "-m", "block-matching", "--draw", kind, "--scale", 4, "-o", kind)
    plain, (y, x) = read(clip), (40, 56)  # a block's centre
    needles, partitions, colours, residual = map(read, ("needles", "partitions", "colours", "residual"))
    assert (len(needles), (needles[0] == plain[0]).all()) == (4, True)
    assert (needles[1, y, x - 4 : x + 1] == (255, 230, 0)).all()
    assert (needles[1, y, x + 3] == plain[1, y, x + 3]).all()
    assert (partitions[1, 16] == 0).all()
    assert (partitions[1, 17:32, 17:32] == plain[1, 17:32, 17:32]).all()
    assert colours[1, y, x, 0] > 100 > colours[1, y, x, 1:].sum()  # rightwards is red
    assert (residual[1:, :, 16:] == 128).all()
    assert (residual[1:, :, :4] != 128).any()


def test_a_video_keeps_its_length_and_rate(clip, tmp_path):
    command("show", clip, "--zoom", 2)
    with av.open(tmp_path / "my clip-needles.mp4") as made:
        assert (made.streams.video[0].guessed_rate, [each.width for each in made.decode()]) == (25, [256] * 4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--draw", "partitions", "-m", "zero"], "no partition"),
        (["--stream"], "this is rawvideo"),
        (["--stream", "--draw", "residual"], "does not give"),
        (["-o", "out.txt"], "a video is"),
        (["-o", "my clip.y4m"], "also an input"),
        (["--truth", "a.flo"], "is a clip"),
    ],
)
def test_a_wrong_request_leaves_no_file(clip, tmp_path, words, message):
    ended = CliRunner().invoke(main, ["show", str(clip), *words], catch_exceptions=False)
    assert (ended.exit_code > 0, message in ended.output, list(tmp_path.iterdir())) == (True, True, [clip])


def test_a_folder_of_flows_shares_one_scale_and_has_error_maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (u, true_u) in {"a": (1, 1), "b": (2, 4)}.items():
        pelbench.write_flow(f"flows/{name}.flo", np.full((*SHAPE, 2), (u, 0), np.float32))
        pelbench.write_flow(f"truth/{name}.png", np.full((*SHAPE, 2), (true_u, 0), np.float32))
    command("show", "flows")
    assert (iio.imread("flows-colour/a.png") == colour_flow(pelbench.read_flow("flows/a.flo"), 2)).all()
    assert "error of 2 px" in command("show", "flows", "--truth", "truth", "--scale", 2)
    assert [tuple(iio.imread(f"flows-error/{name}.png")[0, 0]) for name in "ab"] == [(68, 1, 84), (253, 231, 37)]
    command("show", "flows/b.flo", "--truth", "truth/b.png")
    assert iio.imread("flows/b-error.png").shape[0] > SHAPE[0]  # the colour bar
    assert "also an input" in command("show", "truth", "-o", "truth", code=1)


@pytest.mark.parametrize("codec", ["libx264", "mpeg2video", "mpeg4"])
def test_a_streams_own_vectors(tmp_path, codec):
    with av.open(path := tmp_path / "clip.mkv", "w") as container:
        stream = container.add_stream(codec, 25, {"bf": "1", "refs": "1", "b_strategy": "0"})
        stream.codec_context.height, stream.codec_context.width = SHAPE
        for time in (*range(3), None):
            container.mux(stream.encode(None if time is None else av.VideoFrame.from_ndarray(moving(2 * time))))
    command("vectors", path, "-o", tmp_path / "vectors.csv")
    found = pd.read_csv(tmp_path / "vectors.csv").groupby(["frame", "type", "reference"]).u.median()
    between = {} if codec == "mpeg4" else {(1, "B", "earlier"): -2, (1, "B", "later"): 2}
    assert found.to_dict() == between | {(2, "P", "earlier"): -4}
    command("show", path, "--stream", "-o", tmp_path / "drawn")
    assert [(each == (255, 230, 0)).all(axis=2).any() for each in read(tmp_path / "drawn")] == [
        False,
        bool(between),
        True,
    ]


def test_the_frames_bits_add_up_to_the_stream(clip, tmp_path):
    files = ["--per-frame", "frames.csv", "--per-frame", "frames.pdf", "--curves", "rd.csv", "--curves", "rd.png"]
    command("code", clip, "-m", "block-matching", "-m", "zero", "-q", 8, "-q", 16, *files)
    frames, curves = pd.read_csv("frames.csv"), pd.read_csv("rd.csv").set_index(["method", "step"])
    runs = frames[frames.frame > 0].groupby(["method", "step"])
    assert np.allclose(runs.psnr.mean(), curves.psnr)
    assert np.allclose(runs.bits.mean() / np.prod(SHAPE), curves.bits_per_pixel)
    assert set(curves.bytes - frames.groupby(["method", "step"]).bits.sum() / 8) == {29}  # the head and the end
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("frames.pdf", "rd.png"))


def test_slow_motion_finds_the_frames_between_in_colour(clip):
    command("interpolate", clip, "--times", 4, "-o", "slow.y4m")
    slow = read("slow.y4m")
    assert (slow[::4] == read(clip)).all()
    truth = read(write(clip.with_name("truth.y4m"), map(moving, range(13))))
    assert np.abs(slow - truth)[:, :, 8:-8].mean() < 1 < np.abs(truth[1:] - truth[:-1]).mean() / 2


def test_a_frame_is_repeated_at_a_cut(tmp_path):
    other = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    write(tmp_path / "frames", [moving(0), moving(2), other])
    assert "frame 2" in command("interpolate", tmp_path / "frames", "-o", tmp_path / "slow")
    slow = read(tmp_path / "slow")
    assert [(slow[index] == slow[index - 1]).all() for index in range(1, 5)] == [False, False, True, False]


def test_the_blend_is_the_weighted_mean_of_two_warps():
    first, second = texture(0, 0, SHAPE), texture(3, 1, SHAPE)
    field, t = np.ones((2, *SHAPE), np.float32) * np.float32([3, 1])[:, None, None], 0.25
    y, x = np.indices(SHAPE)
    early, late = map_coordinates(first, (y - t, x - 3 * t)), map_coordinates(second, (y + 1 - t, x + 3 * (1 - t)))
    found = blend(first[None], second[None], paths_at(t, field), t)[0]
    assert np.abs(found - (1 - t) * early - t * late)[5:-5, 5:-5].mean() < 0.5
    assert np.allclose(pelbench.interpolate(first, second, np.moveaxis(field, 0, 2), t), found, atol=0.5)


def test_foremans_missing_frames_beat_minterpolates(mirror, tmp_path):
    frames = pelbench.read_frames(mirror / "clips/foreman_cif.264")
    write(tmp_path / "half.y4m", (frames.picture(index) for index in range(0, 41, 2)))
    command("interpolate", tmp_path / "half.y4m", "-o", tmp_path / "slow.y4m")
    slow = pelbench.read_frames(tmp_path / "slow.y4m")
    errors = [np.mean((slow[index] - frames[index].astype(float)) ** 2) for index in range(1, 41, 2)]
    assert np.mean(10 * np.log10(255**2 / np.array(errors))) > 34.7 + 0.5
