import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from pelbench import InputError, plugins, read_frames, write_flow
from pelbench.data import downloads
from pelbench.datasets.degradations import degrade
from pelbench.datasets.layers import Layer, Scene, box, moving
from pelbench.errors import DataUnavailable, DataWarning
from pelbench.imaging.colour import luma, to_255
from pelbench.plugins.parameters import resolve

equal = np.testing.assert_array_equal


def sequences(name, **parameters):
    plugin = plugins.load("dataset", name)
    return {sequence.name: sequence for sequence in plugin.function(**resolve(plugin, parameters))}


def first_pairs(name, **parameters):
    return {key: next(iter(sequence.pairs())) for key, sequence in sequences(name, **parameters).items()}


def mismatch(pair, flow, other=None):
    """The mean difference between the first frame and another warped by the flow."""
    y, x = np.indices(flow.shape[:2]) + np.moveaxis(np.nan_to_num(flow), 2, 0)[::-1]
    warped = ndimage.map_coordinates(luma(pair.second if other is None else other).astype(float), [y, x], cval=np.nan)
    errors = np.abs(warped - luma(pair.first))
    return np.nanmean(errors[pair.regions.get("visible", True) & ~np.isnan(flow[..., 0])])


def assert_truth_fits_best(pair, nudge):
    best = mismatch(pair, pair.truth)
    for offset in [(nudge, 0), (-nudge, 0), (0, nudge), (0, -nudge)]:
        assert best < mismatch(pair, pair.truth + offset)


@pytest.mark.parametrize(("name", "parameters"), [("planes", {}), ("scenes", {}), ("scenes", {"speed": 16})])
def test_warping_by_the_truth_gives_the_first_frame(name, parameters):
    for pair in first_pairs(name, **parameters).values():
        assert pair.first.dtype == np.uint8 and mismatch(pair, pair.truth) < 1.6
        assert_truth_fits_best(pair, 0.05)
        if not parameters:
            assert mismatch(pair, pair.truth / 2, pair.middle) < 1.6


def test_neighbours_are_consecutive():
    pair = first_pairs("planes")["sinusoid-2"]
    frames = [*pair.before, pair.first, pair.second, *pair.after]
    assert len(frames) == 15 and len(pair.before) == 7
    np.testing.assert_allclose(np.array(frames, int)[1:, 1:, 1:], np.array(frames, int)[:-1, :-1, :-1], atol=1)


def test_a_moving_square_by_hand():
    def plain(level):
        return lambda x, y: np.full((len(x), 1), level)

    scene = Scene((10, 4), (Layer(plain(0), moving(1, 0)), Layer(plain(200), moving(-1.25, 0), box(1, 9))))
    pair = scene.pair()
    equal(pair.first[0], [0, 0, 0, 0, 200, 200, 0, 0, 0, 0])
    equal(pair.second[0], [0, 0, 50, 200, 150, 0, 0, 0, 0, 0])
    equal(pair.truth[0, :, 0], [1, 1, 1, 1, -1.25, -1.25, 1, 1, 1, 1])
    equal(np.flatnonzero(pair.regions["occluded"][0]), [2, 3, 9])


@pytest.mark.parametrize("name", ["composite", "foreman-boston"])
def test_boltz_conditions(name, request):
    if name == "foreman-boston":
        request.getfixturevalue("mirror")
    pairs = first_pairs(name)
    clean = pairs["original"]
    assert clean.first.shape == (288, 352, 3) and mismatch(clean, clean.truth) < 1
    assert tuple(clean.truth[144, 176]) == (-3.25, 0) and tuple(clean.truth[5, 5]) == (2.25, 0)
    assert [key for key, pair in pairs.items() if pair.middle is not None] == ["original"]
    equal(pairs["flash"].second, np.minimum(clean.second.astype(int) + 40, 255))
    changed = {key: (pair.second != clean.second).any(axis=2) for key, pair in pairs.items()}
    assert changed["noise"].mean() == pytest.approx(0.1, abs=0.005)
    assert changed["patches"].mean() == pytest.approx(0.06, abs=0.002)
    altered = np.where(changed["patches"][..., None], 0, np.minimum(clean.second.astype(int) + 5, 255))
    altered[changed["noise"]] = pairs["noise"].second[changed["noise"]]
    assert (pairs["altered"].second == altered).mean() > 0.998  # but for specks that left a pixel as it was


def test_motorcycle_moves_left():
    pair = first_pairs("motorcycle")["motorcycle"]
    assert np.nanmax(pair.truth[..., 0]) < -7 and not np.isinf(pair.truth).any()
    assert_truth_fits_best(pair, 0.5)


def test_degradations_have_their_stated_size():
    grey = np.full((200, 200), 100, np.uint8)
    equal(degrade(grey), grey)
    equal(degrade(grey, gain=1.5, flash=-10), 140)
    equal(degrade(grey.astype(np.uint16) * 257, flash=40), 140 * 257)
    assert degrade(grey, gaussian=10).std() == pytest.approx(10, rel=0.02)
    assert [(degrade(grey, impulse=0.2) == level).mean() for level in (0, 255)] == pytest.approx([0.1, 0.1], abs=0.01)
    assert (degrade(grey, patches=0.5, patch_size=5) == 0).mean() == pytest.approx(0.5, abs=0.001)
    noisy = degrade(grey, gaussian=30)
    assert degrade(noisy, blur=2).std() == pytest.approx(30 / (4 * np.sqrt(np.pi)), rel=0.1)
    errors = [np.std(degrade(noisy, jpeg=quality) - noisy.astype(float)) for quality in (95, 50, 10)]
    assert 0 < errors[0] < errors[1] < errors[2]


@pytest.mark.parametrize("frame", ["first", "second", "both"])
def test_degraded_touches_only_the_chosen_frames(frame):
    def pair_of(name, **parameters):
        return next(iter(sequences(name, **parameters)["sinusoid-1"].pairs()))

    clean = pair_of("planes")
    one, again, other = (pair_of("degraded", source="planes", frame=frame, gaussian=5, seed=seed) for seed in (0, 0, 1))
    noise = [getattr(one, key) - getattr(clean, key).astype(float) for key in ("first", "second")]
    assert [each.any() for each in noise] == [frame != "second", frame != "first"]
    assert abs(np.mean(noise[0] * noise[1])) < 1
    assert np.array_equal(one.before, clean.before) == (frame != "both")
    equal([one.first, one.second], [again.first, again.second])
    assert not np.array_equal([one.first, one.second], [other.first, other.second])
    equal(one.truth, clean.truth)


def test_degraded_checks_its_source():
    assert len(sequences("degraded", source={"dataset": "scenes", "speed": 2})) == 6
    for source, cause in [
        ("plains", "planes"),
        ({"speed": 2}, "key 'dataset'"),
        ({"dataset": "scenes", "sped": 2}, "speed"),
    ]:
        with pytest.raises(InputError, match=cause):
            sequences("degraded", source=source)


def test_panning_follows_the_clip_convention():
    pairs, wide = list(sequences("panning", count=3)["panning"].pairs()), first_pairs("panning", step=2)["panning"]
    assert len(pairs) == 3 and pairs[0].after == () and pairs[0].first.shape == (144, 176)
    equal([*pairs[1].before, pairs[1].second, *pairs[1].after], [pairs[2].first, pairs[0].first, pairs[0].second])
    equal([wide.first, wide.second], [pairs[1].first, pairs[0].second])


def test_listing_imports_nothing_heavy(mirror):
    script = """
import sys
from pelbench import plugins
for name in "middlebury yosemite trees foreman-boston composite planes motorcycle scenes clips panning".split():
    assert plugins.load("dataset", name).function()
assert not {"numba", "scipy", "skimage", "av", "pooch"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_middlebury_gives_the_known_zero_flow_error(mirror):
    pairs = first_pairs("middlebury")
    errors = [np.nanmean(np.hypot(*pair.truth.T)) for pair in pairs.values() if pair.truth is not None]
    assert len(pairs) == 12 and len(errors) == 8 and np.mean(errors) == pytest.approx(4.194, abs=5e-4)
    assert all(pair.middle.shape == pair.first.shape for pair in pairs.values())
    own = sequences("middlebury-folder", path=mirror / "middlebury")
    assert [(each.files, each.truth_files) for each in own.values()] == [
        (each.files, each.truth_files) for each in sequences("middlebury").values()
    ]


@pytest.mark.parametrize(
    ("name", "count", "error"),
    [("sintel-sample", 10, 30.77), ("kitti-sample", 7, 25.02), ("chairs", 9, 10.51), ("piv", 8, 1.42)],
)
def test_samples_give_the_known_zero_flow_error(mirror, name, count, error):
    errors = [np.nanmean(np.hypot(*pair.truth.T)) for each in sequences(name).values() for pair in each.pairs()]
    assert len(errors) == count and np.mean(errors) == pytest.approx(error, rel=0.005)


def test_rushing_has_large_motion_that_its_truth_explains():
    for pair in first_pairs("rushing", count=1).values():
        assert np.hypot(*pair.truth.T).max() > 30
        assert_truth_fits_best(pair, 1)


def test_yosemite(mirror):
    pairs = first_pairs("yosemite")
    assert np.isnan(pairs["cloudless"].truth[..., 0]).sum() == 20721 and not np.isnan(pairs["clouds"].truth).any()
    for pair in pairs.values():
        assert (len(pair.before), len(pair.after)) == (7, 6)
        assert_truth_fits_best(pair, 0.2)


def test_reconstructed_tree_truth(mirror):
    pairs = first_pairs("trees")
    # Barron's stated speeds: across the translating picture, and in the corners of the diverging one.
    assert pairs["translating"].truth[75, [0, -2], 0] == pytest.approx([1.73, 2.3], abs=0.04)
    assert np.hypot(*pairs["diverging"].truth[-1, [0, -2]].T) == pytest.approx([1.4, 2.0], abs=0.04)
    for pair in [*pairs.values(), *first_pairs("trees", frame=1).values(), *first_pairs("trees", frame=33).values()]:
        assert_truth_fits_best(pair, 0.05)


def test_clips_have_their_recorded_lengths(mirror):
    for name, clip in sequences("clips", count=None).items():
        assert sum(1 for _ in clip.pairs()) == clip.length
        if len(clip.files) == 1 and name != "suzie":
            assert len(read_frames(clip.files[0])) == clip.length + 1
    assert {name: clip.length for name, clip in sequences("clips", step=15, start=5).items()}.items() >= {("mobile", 1)}
    assert sequences("clips", step=10).keys() == sequences("clips").keys() - {"flower", "garden", "tennis"}


def test_foreman_frame_differences_match_the_known_psnr(mirror):
    pairs = sequences("clips", step=3, count=None, size=(176, 144))["foreman"].pairs()
    psnr = [10 * np.log10(255**2 / np.mean((pair.first - pair.second.astype(float)) ** 2)) for pair in pairs]
    assert len(psnr) == 99 and np.mean(psnr) == pytest.approx(21.8, abs=0.1)


def test_xiph_from_a_mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("PELBENCH_MIRROR", str(tmp_path))
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path / "cache"))
    (tmp_path / "xiph").mkdir()
    for name in ("suzie_qcif", "foreman_qcif"):
        (tmp_path / f"xiph/{name}.y4m").write_bytes(b"YUV4MPEG2 W1 H1 Cmono\nFRAME\n\1FRAME\n\2")
    assert first_pairs("xiph", names=["suzie_qcif"])["suzie_qcif"].first == 2
    with pytest.raises(downloads.DataUnavailable, match="SHA-256"):
        sequences("xiph", names=["foreman_qcif"])


def put(file, content):
    """A 3x2 image of this level, or a flow of this vector."""
    file.parent.mkdir(parents=True, exist_ok=True)
    if np.ndim(content):
        write_flow(file, np.broadcast_to(content, (2, 3, 2)))
    else:
        Image.new("L", (3, 2), content).save(file)


def levels(pair):
    return [int(frame[0, 0]) for frame in (*pair.before, pair.first, pair.second, *pair.after)]


def test_own_frames_run_backwards_and_shard(tmp_path):
    for number in range(122):
        put(tmp_path / f"my clip.é/{number}.png", number)
    found = sequences("frames", path=str(tmp_path / "my clip.é"))
    assert {name: each.length for name, each in found.items()} == {
        "my_clip_é-1": 40,
        "my_clip_é-2": 40,
        "my_clip_é-3": 41,
    }
    seen = [[levels(pair) for pair in each.pairs()] for each in found.values()]
    assert seen[0][0] == [2, 1, 0] and seen[1][0] == [42, 41, 40, 39] and seen[2][-1] == [121, 120, 119]
    for each in [*found.values(), *sequences("frames", path=tmp_path / "my clip.é", step=3, start=4, count=2).values()]:
        assert {int(file.stem) for file in each.files} == {level for pair in each.pairs() for level in levels(pair)}


@pytest.mark.parametrize(("flows", "starts"), [((1, 2, 3), (1, 2, 3)), ((1, 3), (1, 3))])
def test_own_frames_with_truth_run_forwards(tmp_path, flows, starts):
    for number in (1, 2, 3, 4):
        put(tmp_path / f"frames/im{number}.png", number)
    for number, start in zip(flows, starts, strict=True):
        put(tmp_path / f"truth/flow_{number:03}.flo", (start, 0))
        put(tmp_path / f"truth/flow_{number:03}.png", 0)
    pairs = sequences("frames", path=tmp_path / "frames", truth=tmp_path / "truth")["frames"].pairs()
    assert [(pair.first[0, 0], pair.second[0, 0], pair.truth[0, 0, 0]) for pair in pairs] == [
        (n, n + 1, n) for n in starts
    ]


def test_own_truth_that_does_not_fit(tmp_path):
    for number in (1, 2, 3):
        put(tmp_path / f"{number}.png", number)
    put(tmp_path / "truth/9.flo", (0, 0))
    with pytest.raises(InputError, match="cannot match 1 flows to 2 pairs"):
        sequences("frames", path=tmp_path, truth=tmp_path / "truth")
    write_flow(tmp_path / "truth/8.flo", np.zeros((4, 4, 2)))
    with pytest.raises(InputError, match=r"8\.flo is 4x4, but its frame is 3x2"):
        first_pairs("frames", path=tmp_path, truth=tmp_path / "truth", match="order")


def test_sintel_layout(tmp_path):
    root = tmp_path / "Training"
    for number in (1, 2, 3):
        put(root / f"Clean/alley_1/FRAME_{number:04}.PNG", number)
    for number in (1, 2):
        put(root / f"flow/alley_1/frame_{number:04}.flo", [(3, 4), (0, 10), (40, 1)])
        put(root / f"occlusions/alley_1/frame_{number:04}.png", (1, 255)[number - 1])
        put(root / f"invalid/alley_1/frame_{number:04}.png", (0, 255)[number - 1])
    one, two = sequences("sintel", path=tmp_path, passes=["clean"])["clean-alley_1"].pairs()
    equal([one.regions[name][0] for name in ("s0-10", "s10-40", "s40+")], np.eye(3))
    assert one.regions["occluded"].all() and two.regions["occluded"].all() and np.isnan(two.truth).all()
    assert levels(two) == [2, 3]
    with pytest.warns(DataWarning, match="no final"):
        sequences("sintel", path=root)
    (root / "occlusions/alley_1/frame_0001.png").unlink()
    with pytest.warns(DataWarning, match="leaving out the pairs at FRAME_0001.PNG"):
        assert levels(first_pairs("sintel", path=root, passes="clean")["clean-alley_1"]) == [2, 3]


def test_real_sintel_pair(mirror):
    assert_truth_fits_best(first_pairs("sintel", path=mirror / "samples/sintel")["clean-market_5"], 0.5)


def test_kitti_layout(tmp_path):
    root, unknown = tmp_path / "training", (np.nan, np.nan)
    put(root / "colored_0/000007_10.png", 1)
    put(root / "colored_0/000007_11.png", 2)
    put(root / "flow_occ/000007_10.png", [(1, 2), (3, 4), unknown])
    put(root / "flow_noc/000007_10.png", [(1, 2), unknown, unknown])
    pair = first_pairs("kitti", path=tmp_path)["000007"]
    assert levels(pair) == [1, 2] and tuple(pair.truth[0, 1]) == (3, 4)
    equal([pair.regions["visible"][0], pair.regions["occluded"][0]], [[1, 0, 0], [0, 1, 0]])
    shutil.copy(root / "colored_0/000007_10.png", root / "colored_0/000008_10.png")
    with pytest.warns(DataWarning, match="leaving out 000008"):
        assert list(sequences("kitti", path=root)) == ["000007"]


def test_real_partial_copies(mirror):
    assert [each.length for each in sequences("sintel", path=mirror / "sintel").values()] == [1] * 8 + [2]
    notes = [each.note for year in (2012, 2015) for each in sequences("kitti", path=mirror / f"kitti{year}").values()]
    assert len(notes) == 7 and notes.count("truth for visible pixels only") == 3
    for name, count in (("chairs", 9), ("piv", 8)):
        found = sequences("frames", path=mirror / name).values()
        assert [len(each.truth_files) for each in found] == [1] * count
        assert all(file.name[:-10] in each.truth_files[0].name for each in found for file in each.files)


@pytest.mark.parametrize("name", ["sintel", "kitti", "middlebury-folder", "frames"])
def test_a_wrong_path_is_named(tmp_path, name):
    for path in (tmp_path, tmp_path / "nowhere"):
        with pytest.raises(InputError, match=path.name):
            sequences(name, path=path)


def test_clips_take_the_originals_that_are_at_hand(tmp_path, monkeypatch):
    monkeypatch.setenv("PELBENCH_MIRROR", str(tmp_path))
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path / "cache"))
    (tmp_path / "xiph").mkdir()
    clips, frame = plugins.load("dataset", "clips").function, b"FRAME\n" + bytes(range(16)) + bytes(8)
    assert clips(names=("miss-america",), originals=True) == []
    for name in ("miss_am_qcif", "suzie_qcif"):
        (tmp_path / "xiph" / f"{name}.y4m").write_bytes(b"YUV4MPEG2 W4 H4 F30:1 C420\n" + 3 * frame)
    found = clips(names=("miss-america", "suzie"), originals=True)
    assert [(each.name, each.note, each.length) for each in found] == [("miss-america", "", 2), ("suzie", "", 2)]
    with pytest.raises(DataUnavailable, match=r"suzie\.mat"):
        clips(names=("suzie",))


def test_with_headroom_the_flash_saturates_nothing():
    for headroom in (False, True):
        plain, flash = (
            next(iter(s.pairs())) for s in plugins.load("dataset", "composite").function(headroom=headroom)[:2]
        )
        (dark, bright) = to_255([plain.second, flash.second])
        assert (abs(bright - dark - 40).max() < 0.01) == headroom
