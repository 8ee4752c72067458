"""What folders mean. Each frame's level, and each flow's u, is its own number here, so that a wrong pair shows."""

import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from pelbench import InputError, plugins, read_flow, read_frames, write_flow
from pelbench.cli import main
from pelbench.errors import DataWarning
from pelbench.plugins.parameters import resolve


@pytest.fixture
def put(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def put(files):
        for name, value in files.items():
            (path := tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(value, float):
                write_flow(path, np.full((4, 6, 2) if path.suffix == ".flo5" else (2, 3, 2), value))
            elif path.suffix == ".npy":
                np.save(path, np.zeros((2, 3)))
            else:
                Image.new("L", (3, 2), value).save(path, "PNG" if path.suffix[1:].isdecimal() else None)

    return put


def understood(path="set", **settings):
    """Each sequence's pairs in the order of time, with the truth's u if there is one."""
    plugin, found = plugins.load("dataset", "frames"), {}
    for sequence in plugin.function(**resolve(plugin, {"path": path, **settings})):
        found[sequence.name] = [
            (p.second[0, 0], p.first[0, 0]) if p.truth is None else (p.first[0, 0], p.second[0, 0], p.truth[0, 0, 0])
            for p in sequence.pairs()
        ]
    return found


def scene(frames, flows, numbers, level):
    """Frames `level`, `level` + 1, ... and the flow from each but the last."""
    files = {frames.format(n): level + at for at, n in enumerate(numbers)}
    return files | {flows.format(n, n + 1): float(level + at) for at, n in enumerate(numbers[:-1]) if flows}


def pairs(level, count):
    return [(n, n + 1, n) for n in range(level, level + count)]


def spring(side):
    return (
        f"train/0001/{kind}_{side}/{kind}_{side}_{{:04}}.{end}" for kind, end in [("frame", "png"), ("flow_FW", "flo5")]
    )


UNPACKED = {
    "FlyingChairs": (
        scene("data/00001_img{}.ppm", "data/00001_flow.flo", [1, 2], 10)
        | scene("data/00002_img{}.ppm", "data/00002_flow.flo", [1, 2], 20)
        | {"data/00002_occ1.png": 0, "data/00002_flow_b.flo": 99.0},
        {"00001": pairs(10, 1), "00002": pairs(20, 1)},
    ),
    "one PIV pair": (scene("jet_00002_img{}.tif", "jet_00002_flow.flo", [1, 2], 10), {"set": pairs(10, 1)}),
    "PIV by letters": (
        {"B001a.bmp": 1, "B001b.bmp": 2, "B002a.bmp": 7, "B002b.bmp": 8, "B002.flo": 7.0, "B001.flo": 1.0},
        {"B001": pairs(1, 1), "B002": pairs(7, 1)},
    ),
    "PIV by names": (
        {"jet_a.tif": 1, "jet_b.tif": 2, "wake_a.tif": 7, "wake_b.tif": 8, "wake.flo": 7.0, "jet.flo": 1.0},
        {"jet": pairs(1, 1), "wake": pairs(7, 1)},
    ),
    "HD1K": (
        scene("hd1k_input/image_2/000000_{:04}.png", "hd1k_flow_gt/flow_occ/000000_{:04}.png", [9, 10, 11], 10)
        | scene("hd1k_input/image_2/000001_{:04}.png", "hd1k_flow_gt/flow_occ/000001_{:04}.png", [0, 1], 20)
        | scene("hd1k_challenge/image_2/000001_{:04}.png", "", [0, 1], 90)
        | scene("hd1k_flow_uncertainty/flow_unc/000001_{:04}.png", "", [0, 1], 90),
        {"hd1k_input-000000": pairs(10, 2), "hd1k_input-000001": pairs(20, 1)},
    ),
    "TartanAir": (
        scene("P001/image_left/{:06}_left.png", "P001/flow/{:06}_{:06}_flow.npy", [0, 1, 2], 10)
        | {"P001/image_left/000003_left.png": 13, "P001/image_left/000004_left.png": 14}
        | {"P001/flow/000000_000001_mask.npy": 0, "P001/depth_left/000000_left_depth.npy": 0}
        | scene("P001/image_right/{:06}_right.png", "", [0, 1, 2], 90)
        | scene("P002/image_left/{:06}_left.png", "P002/flow/{:06}_{:06}_flow.npy", [3, 4], 20),
        {"P001": pairs(10, 2), "P002": pairs(20, 1)},
    ),
    "Spring": (
        scene(*spring("left"), [1, 2, 3], 10)
        | scene(*spring("right"), [1, 2], 20)
        | {"train/0001/flow_BW_left/flow_BW_left_0002.flo5": 99.0}
        | scene("train/0001/maps/skymap_FW_left/skymap_FW_left_{:04}.png", "", [1, 2], 90),
        {"train-0001-frame_left": pairs(10, 2), "train-0001-frame_right": pairs(20, 1)},
    ),
    "KITTI in part": (
        scene("training/image_2/000009_{}.png", "training/flow_occ/000009_{}.png", [10, 11], 10)
        | scene("training/image_2/000010_{}.png", "training/flow_occ/000010_{}.png", [10, 11], 20)
        | scene("training/image_3/000009_{}.png", "", [10, 11], 90)
        | {"training/flow_occ/000000_10.png": 99.0, "training/flow_noc/000009_10.png": 99.0},
        {"training-000009": pairs(10, 1), "training-000010": pairs(20, 1)},
    ),
    "Sintel in part": (
        scene("final/cave/frame_{:04}.png", "flow/cave/frame_{:04}.flo", [2, 3], 10)
        | scene("final/cave/frame_{:04}.png", "flow/cave/frame_{:04}.flo", [9, 10], 20)
        | {"flow/cave/frame_0003.flo": 99.0, "occlusions/cave/frame_0002.png": 0, "occlusions/cave/frame_0009.png": 0},
        {"cave": pairs(10, 1) + pairs(20, 1)},
    ),
}


@pytest.mark.filterwarnings("ignore::pelbench.errors.DataWarning")
@pytest.mark.parametrize("name", UNPACKED)
def test_a_dataset_works_as_it_is_unpacked(put, name):
    put(UNPACKED[name][0])
    assert understood() == UNPACKED[name][1]


@pytest.mark.parametrize(
    "names",
    [
        ["t0.5.png", "t0.75.png", "t1.png", "t1.25.png"],
        ["t-2.png", "t-1.png", "t0.png", "t1.png"],
        ["z_-12.png", "z_-11.png", "z_-10.png", "z_-9.png"],
        ["f-8.png", "f-9.png", "f-10.png", "f-11.png"],
        ["v1.8.png", "v1.9.png", "v1.10.png", "v1.11.png"],
        ["scene.8", "scene.9", "scene.10", "scene.11"],
        ["12_00_58.png", "12_00_59.png", "12_01_00.png", "12_01_01.png"],
        ["100_000.png", "100_500.png", "101_000.png", "101_500.png"],
        ["1_9934.png", "2_9967.png", "3_0001.png", "4_0034.png"],
        ["a.png", "b.png", "c.png", "d.png"],
    ],
    ids=lambda names: names[1],
)
@pytest.mark.filterwarnings("error")
def test_the_order_is_that_of_the_values(put, names):
    put({name: level for level, name in enumerate(names)})
    assert understood() == {"set": [(0, 1), (1, 2), (2, 3)]}


def test_no_pair_crosses_scenes_unless_asked(put):
    put(scene("000000_{}.png", "", [10, 11], 1) | scene("000001_{}.png", "", [10, 11], 7))
    assert understood() == {"000000": [(1, 2)], "000001": [(7, 8)]}
    assert understood(scenes="one") == {"set": [(1, 2), (2, 7), (7, 8)]}
    assert understood(pattern="000001*") == {"set": [(7, 8)]}
    assert list(understood(count=1)) == ["000000"]
    with pytest.warns(DataWarning, match="2 separate scenes"):
        read_frames("set")


def test_frames_numbered_straight_through_can_be_pairs(put):
    put(scene("{}.png", "", [1, 2, 3, 4], 1))
    assert understood(scenes="pairs") == {"1": [(1, 2)], "3": [(3, 4)]}


@pytest.mark.parametrize(
    "names",
    ["1_left 1_right 2_left 2_right", "A1 B1 A2 B2", "1_cam0 1_cam1 2_cam0 2_cam1", "img1_1 img2_1 img1_2 img2_2"],
)
def test_series_that_may_be_halves_of_pairs_are_refused(put, names):
    put({f"{name}.png": 0 for name in names.split()})
    with pytest.raises(InputError, match=r"several series.*`pattern`"):
        understood()


@pytest.mark.parametrize(
    ("flows", "starts", "warning"),
    [
        ({12: 12, 13: 13, 14: 0, 15: 0}, [12, 13], "ignoring"),  # as many as there are pairs, but of other frames
        ({0: 10, 1: 11, 2: 12, 3: 13}, [10, 11, 12, 13], "taken in order"),  # as `pelbench estimate` counts
        ({11: 11, 13: 13}, [11, 13], None),
    ],
)
def test_numbers_outrank_position(put, flows, starts, warning):
    put(scene("im{}.png", "", range(10, 15), 10) | {f"truth/{n:03}.flo": float(u) for n, u in flows.items()})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert understood(truth="set/truth") == {"set": [(n, n + 1, n) for n in starts]}
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)


def test_another_scenes_truth_is_not_taken(put):
    put(scene("000003_{}.png", "", [10, 11], 1) | {"flow_occ/000004_10.png": 1.0})
    with pytest.raises(InputError, match="cannot match"):
        understood(truth="set/flow_occ")


def command(text):
    return CliRunner().invoke(main, text.split(), catch_exceptions=False).output


def test_describe_shows_the_pairing_and_each_guess(put):
    put(UNPACKED["Spring"][0] | UNPACKED["FlyingChairs"][0])
    printed = command("describe set")
    assert "frame_left_0002.png -> frame_left_0003.png: flow_FW_left_0002.flo5" in printed
    assert all(text in printed for text in ("3x2", "8 bits", "every second vector", "`scenes: one`", "`truth`"))
    assert "14.1 px on average" in command("describe set/data/00001_flow.flo")
    assert "no such file" in command("describe set/none.png")


def test_estimate_keeps_scenes_apart_and_tells_of_old_flows(put):
    put(UNPACKED["HD1K"][0])
    assert "Wrote 3 flows" in command("estimate set/hd1k_input -m zero -o out")
    assert read_flow("out/000000/000001.flo").shape == read_flow("out/000001.flo").shape == (2, 3, 2)
    printed = command("estimate set/hd1k_input -m zero -o out --count 1")
    assert "Warning: out also holds flows that this run did not write" in printed and "warnings.warn" not in printed


@pytest.mark.long
def test_warnings_reach_the_summary_and_the_report(project):
    (project.folder / "camera").mkdir()
    for number in (1, 2, 3, 7):
        Image.fromarray(np.full((24, 32), 900 + number, np.uint16)).save(project.folder / f"camera/{number}.png")
    project.configure(datasets={"camera": {"dataset": "frames", "path": "camera"}}, only_datasets=["camera"])
    printed, page = project.run(), (project.folder / "results/report.html").read_text()
    for text in ("frames are missing after 3.png", "seem to use only 10 bits"):
        assert printed.count(text) == page.count(text) == 1
    assert "Nothing to be done" in (again := project.command("run")) and "only 10 bits" in again
