"""What a video says of its rate, colours, vectors and cuts survives the commands."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest
import skimage.data
from PIL import Image
from projects import command

import pelbench
from pelbench.errors import DataWarning
from pelbench.plugins.contract import texture

BARS = np.uint8([(0, 0, 0), (255, 255, 255), (200, 30, 30), (30, 200, 30)])
CARD = BARS[None].repeat(96, 0).repeat(32, 1)
BT709 = {"colorspace": 1, "color_range": 1}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def coded(path, pictures, options=None, times=None, codec="libx264", turn=None, **tags):
    """At 25 frames a second."""
    with av.open(path, "w", format="mp4" if path.endswith(".dat") else None) as container:
        stream = container.add_stream(codec, 25, ({"qp": "10"} if codec == "libx264" else {}) | (options or {}))
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        if turn:
            stream.set_display_rotation(*turn)
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for time, picture in zip(times or range(len(pictures)), pictures, strict=True):
            frame = av.VideoFrame.from_ndarray(picture, "rgb24" if picture.ndim == 3 else "gray")
            frame = frame.reformat(format="yuv420p", dst_colorspace=tags.get("colorspace"), dst_color_range=1)
            frame.pts, frame.time_base = time, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def assert_bars(picture):
    assert np.abs(np.asarray(picture, int)[2, 16::32] - BARS).max() <= 3


@pytest.mark.libraries
@pytest.mark.parametrize("suffix", ["mp4", "m2ts", "mxf", "3gp", "dat"])
@pytest.mark.parametrize("words", [["interpolate", "-m", "zero"], ["show", "-m", "zero"]])
def test_the_rate_and_the_colours_are_the_sources(suffix, words):
    clip = coded(f"clip.{suffix}", [CARD] * 4, **BT709)
    command(*words, clip, "-o", "pictures")
    assert_bars(Image.open("pictures/000000.png"))
    command(*words, clip, "-o", "out.mp4")
    with av.open("out.mp4") as made:
        frame = next(made.decode(video=0))
        assert made.streams.video[0].guessed_rate == 25
        assert (frame.colorspace, frame.color_range) == (1, 1)
        assert_bars(frame.reformat(format="rgb24", src_colorspace=1, src_color_range=1).to_ndarray())


def test_a_video_that_says_nothing_is_shown_as_players_show_it():
    command("interpolate", coded("clip.mkv", [CARD] * 2), "-m", "zero", "-o", "pictures")
    assert_bars(Image.open("pictures/000001.png"))


@pytest.mark.parametrize("name", ["clip.gif", "clip.png"])
def test_an_animation_keeps_its_rate(name):
    first, *rest = (Image.fromarray(texture(time, 0)) for time in range(4))
    first.save(name, save_all=True, append_images=rest, duration=100)
    command("show", name, "-o", "out.mp4")
    with av.open("out.mp4") as made:
        assert made.streams.video[0].guessed_rate == 10


def test_a_folder_of_videos_is_found_by_content():
    Path("clips").mkdir()
    for name in ("a.m2ts", "b.3gp"):
        coded(f"clips/{name}", [CARD] * 3)
    Path("clips/notes.txt").write_text("no video\n" * 200)
    assert "scenes: 2\nframes: 6" in command("describe", "./clips")


@pytest.mark.parametrize(("modes", "expected"), [("L L L", "L"), ("L RGB L", "RGB")])
def test_a_folder_of_pictures_has_one_kind_of_file(modes, expected):
    Path("clip").mkdir()
    for time, mode in enumerate(modes.split()):
        Image.fromarray(texture(time, 0)).convert(mode).save(f"clip/{time}.png")
    command("interpolate", "clip", "-m", "zero", "-o", "slow")
    assert [Image.open(path).mode for path in Path("slow").iterdir()] == [expected] * 5


def test_dropped_frames_are_noticed_in_a_plain_loop(tmp_path, monkeypatch):
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path))
    clip = coded("clip.mkv", [CARD] * 6, times=[0, 1, 2, 5, 6, 7])
    with pytest.warns(DataWarning, match="frames are missing.* after frame 2"):
        for _ in pelbench.read_frames(clip):
            pass


def pan(count):
    scene = skimage.data.astronaut()
    return [scene[4 * time : 4 * time + 192, 4 * time : 4 * time + 256].copy() for time in range(count)]


def test_a_b_frame_has_no_vector_for_a_direction_that_it_does_not_use():
    settings = {"bf": "2", "b_strategy": "0", "refs": "1", "qp": "24", "x264-params": "b-pyramid=none"}
    command("vectors", clip := coded("clip.mp4", pan(10), settings), "-o", "vectors.csv")
    rows = pd.read_csv("vectors.csv").query("type == 'B'")
    with av.open(clip) as container:
        container.streams.video[0].codec_context.options = {"flags2": "+export_mvs"}
        raw = np.hstack(
            [each.side_data["MOTION_VECTORS"].to_ndarray() for each in container.decode() if each.pict_type == 3]
        )
    is_zero = (raw["motion_x"] == 0) & (raw["motion_y"] == 0)
    assert is_zero.mean() > 0.02
    assert ((rows.u == 0) & (rows.v == 0)).mean() < is_zero.mean() / 10
    assert ((rows.u != 0) | (rows.v != 0)).sum() == (~is_zero).sum()


def test_an_interlaced_streams_vectors_are_refused():
    clip = coded("clip.mp4", pan(3), {"x264-params": "interlaced=1:tff=1"})
    assert "is interlaced" in command("vectors", clip, "-o", "vectors.csv", code=1)
    assert not Path("vectors.csv").exists()


@pytest.mark.parametrize("turn", [(90,), (180,), (270,), (0, True), (90, True)])
def test_a_turned_streams_vectors_are_upright_like_its_frames(turn):
    scene = skimage.data.astronaut()
    pictures = [scene[100:204, 100:260].copy(), scene[102:206, 106:266].copy()]
    pictures[1][:, :48] = pictures[0][:, :48]
    command("vectors", clip := coded("clip.mp4", pictures, {"bf": "0"}, turn=turn), "-o", "vectors.csv")
    earlier, later = np.array(pelbench.read_frames(clip), float)
    padded, errors = np.pad(earlier, 64, "edge"), []
    for x, y, width, height, u, v in pd.read_csv("vectors.csv").iloc[:, 3:].round().astype(int).to_numpy():
        predicted = padded[64 + y + v :, 64 + x + u :][:height, :width]
        errors.append(np.abs(later[y : y + height, x : x + width] - predicted).mean() if width * height else 0)
    assert len(errors) > 50 and np.percentile(errors, 75) < 1
    command("show", clip, "--stream", "-o", "drawn")
    assert Image.open("drawn/000001.png").size[::-1] == later.shape


@pytest.mark.parametrize("tags", [BT709, {"colorspace": 5, "color_range": 1}, {}])
def test_rgb_has_a_players_colours_and_luma_is_as_stored(tags):
    clip = coded("clip.mp4", [CARD] * 2, **tags)
    assert_bars(pelbench.read_frames(clip, colour="rgb")[0])
    assert pelbench.read_frames(clip)[0][2, [16, 48]].tolist() == [16, 235]


def test_no_pair_spans_a_videos_missing_frames():
    clip = coded("clip.mkv", [CARD] * 5, times=[0, 1, 2, 5, 6])
    with pytest.warns(DataWarning, match="frames are missing"):
        (sequence,) = pelbench.load_dataset("frames", path=clip, direction="forward").values()
    assert sequence.positions == ((0, 1), (1, 2), (3, 4))


@pytest.mark.filterwarnings("ignore:.*frames are missing")
@pytest.mark.parametrize("codec", ["mpeg1video", "mpeg2video", "mpeg4", "libx264"])
@pytest.mark.parametrize("b_frames", ["0", "2"])
@pytest.mark.parametrize(("skipped", "unpaired"), [(None, set()), (7, {6})])
def test_an_avi_has_a_gap_only_where_a_frame_is_missing(codec, b_frames, skipped, unpaired):
    times = [time for time in range(14) if time != skipped]
    clip = coded("clip.avi", [CARD] * len(times), {"bf": b_frames}, times, codec)
    (sequence,) = pelbench.load_dataset("frames", path=clip, direction="forward").values()
    assert {*range(len(times) - 1)} - {first for first, _ in sequence.positions} == unpaired


def test_a_bare_stream_has_no_times_and_so_no_missing_frames(mirror, recwarn):
    assert pelbench.read_frames(mirror / "clips/flower_sif.mpg").starts() == list(range(9))
    assert not recwarn


@pytest.mark.parametrize("bar", [0, 18])
def test_every_cut_is_found_and_no_flash(bar):
    names = "astronaut", "brick", "camera", "chelsea", "coffee", "coins", "grass", "gravel", "moon", "rocket", "text"
    Path("clip").mkdir()
    for scene, name in enumerate(names):
        photograph = np.asarray(Image.fromarray(getattr(skimage.data, name)()).convert("L").resize((200, 150)), int)
        for time, flash in enumerate((0, 90, 0)):
            view = (photograph[time : time + 144 - 2 * bar, 2 * time : 2 * time + 192] + flash).clip(0, 255)
            Image.fromarray(np.uint8(np.pad(view, ((bar, bar), (0, 0))))).save(f"clip/{3 * scene + time}.png")
    command("interpolate", "clip", "-o", "slow")
    slow = list(pelbench.read_frames("slow"))
    assert [at // 2 + 1 for at in range(1, len(slow), 2) if (slow[at] == slow[at - 1]).all()] == list(range(3, 33, 3))
