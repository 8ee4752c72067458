"""What folders mean. Each frame's level, and each flow's u, is its own number here, so that a wrong pair shows."""

import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from ruamel.yaml import YAML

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
            elif isinstance(value, bytes):
                path.write_bytes(value)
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
            (p.second[0, 0], p.first[0, 0]) if p.truth is None else (p.first[0, 0], p.second[0, 0], p.truth[0, -1, 0])
            for p in sequence.pairs()
        ]
    return found


def scene(frames, flows, numbers, level):
    """Frames `level`, `level` + 1, ... and the flow from each but the last."""
    files = {frames.format(n): level + at for at, n in enumerate(numbers)}
    return files | {flows.format(n, n + 1): float(level + at) for at, n in enumerate(numbers[:-1]) if flows}


def pairs(level, count):
    return [(n, n + 1, n) for n in range(level, level + count)]


def separate(first, second, truth=None, names=("0001", "0002", "0003")):
    """Pairs of the levels 10 and 11, 20 and 21, and so on."""
    files = {}
    for count, name in enumerate(names, 1):
        files |= {first.format(name): 10 * count, second.format(name): 10 * count + 1}
        files |= {truth.format(name): 10.0 * count} if truth else {}
    return files


def disparity(value):
    return b"Pf\n3 2\n-0.003922\n" + np.full((2, 3), value, "<f4").tobytes()


SEPARATE = [[(10, 11, 10)], [(20, 21, 20)], [(30, 31, 30)]]
UNSCORED = [[(10, 11)], [(20, 21)], [(30, 31)]]
LEFTWARDS = b"1 0 -1\n0 1 0\n0 0 1\n"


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
        {"000000": pairs(10, 2), "000001": pairs(20, 1)},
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
        {"left": pairs(10, 2), "right": pairs(20, 1)},
    ),
    "KITTI in part": (
        scene("training/image_2/000009_{}.png", "training/flow_occ/000009_{}.png", [10, 11], 10)
        | scene("training/image_2/000010_{}.png", "training/flow_occ/000010_{}.png", [10, 11], 20)
        | scene("training/image_3/000009_{}.png", "", [10, 11], 90)
        | {"training/flow_occ/000000_10.png": 99.0, "training/flow_noc/000009_10.png": 99.0},
        {"000009": pairs(10, 1), "000010": pairs(20, 1)},
    ),
    "Sintel in part": (
        scene("final/cave/frame_{:04}.png", "flow/cave/frame_{:04}.flo", [2, 3], 10)
        | scene("final/cave/frame_{:04}.png", "flow/cave/frame_{:04}.flo", [9, 10], 20)
        | {"flow/cave/frame_0003.flo": 99.0, "occlusions/cave/frame_0002.png": 0, "occlusions/cave/frame_0009.png": 0},
        {"cave": pairs(10, 1) + pairs(20, 1)},
    ),
    "a long scene in KITTI's folders": (
        scene("image_2/000000_{:02}.png", "flow_occ/000000_{:02}.png", range(14), 10),
        {"000000": pairs(10, 13)},
    ),
    "ChairsSDHom": (
        separate("train/t0/{}.png", "train/t1/{}.png", "train/flow/{}.pfm"),
        dict(zip(("0001", "0002", "0003"), SEPARATE, strict=True)),
    ),
    "FlyingChairs2": (
        separate("{}-img_0.png", "{}-img_1.png", "{}-flow_01.flo")
        | {"0001-flow_10.flo": 99.0, "0001-occ_01.png": 0, "0001-mb_10.png": 0, "0001-oids_0.png": 0},
        dict(zip(("0001", "0002", "0003"), SEPARATE, strict=True)),
    ),
    "FlyingThings3D": (
        scene(
            "frames_cleanpass/TRAIN/A/0000/left/{:04}.png",
            "optical_flow/TRAIN/A/0000/into_future/left/OpticalFlowIntoFuture_{:04}_L.pfm",
            [6, 7, 8],
            10,
        )
        | {"optical_flow/TRAIN/A/0000/into_past/left/OpticalFlowIntoPast_0007_L.pfm": 99.0},
        {"left": pairs(10, 2)},
    ),
    "DAVIS": (
        scene("JPEGImages/480p/bear/{:05}.jpg", "", [0, 1], 10)
        | scene("JPEGImages/480p/bmx-trees/{:05}.jpg", "", [0, 1], 20)
        | scene("Annotations/480p/bear/{:05}.png", "", [0, 1], 90)
        | {"README.md": b"text", ".DS_Store": b"", "ImageSets/2017/val.txt": b"bear"},
        {"bear": [(10, 11)], "bmx-trees": [(20, 21)]},
    ),
    "Vimeo's triplets": (
        scene("sequences/00001/0001/im{}.png", "", [1, 2, 3], 10)
        | scene("sequences/00002/0001/im{}.png", "", [1, 2, 3], 20),
        {"00001-0001": [(10, 11), (11, 12)], "00002-0001": [(20, 21), (21, 22)]},
    ),
    "Middlebury's archives, each in its own folder": (
        scene("other-color-twoframes/other-data/Venus/frame{}.png", "", [10, 11], 10)
        | {"other-gt-flow/other-gt-flow/Venus/flow10.flo": 10.0, "other-gt-flow/other-gt-flow/Venus/flow10.png": 0}
        | {"other-gt-interp/other-gt-interp/Venus/frame10i11.png": 50},
        {"Venus": pairs(10, 1)},
    ),
    "a stereo pair": (
        {"im0.png": 10, "im1.png": 11, "disp0GT.pfm": disparity(7), "mask0nocc.png": 255, "calib.txt": b"x"},
        {"set": [(10, 11, -7)]},
    ),
    "Oxford": (
        {"boat/img1.pgm": 10, "boat/img2.pgm": 11, "boat/img3.pgm": 12, "boat/H1to2p": LEFTWARDS}
        | {"boat/H1to3p": LEFTWARDS.replace(b"-1", b"-2")},
        {"2": [(10, 11, -1)], "3": [(10, 12, -2)]},
    ),
    "scenes with their flows": (
        scene("a/F{}.PNG", "a/flow_{:03}.flo", [9, 10, 11], 10)
        | scene("b/f{}.png", "b/flow_{:03}.flo", [9, 10, 11], 20),
        {"a": pairs(10, 2), "b": pairs(20, 2)},
    ),
    "frames and flow": (scene("frames/{}.png", "flow/{}.flo", [1, 2, 3], 10), {"set": pairs(10, 2)}),
    "scenes of different lengths": (
        scene("bear/bear_{}.png", "", [1, 2, 3], 10) | scene("cat/cat_{}.png", "", [1, 2], 20) | {"cover.png": 0},
        {"bear": [(10, 11), (11, 12)], "cat": [(20, 21)]},
    ),
    "particle images in twos": (
        {f"b{count}{half}.tif": 10 * count + 10 + half for count in range(3) for half in range(2)},
        {"set": [(10, 11), (20, 21), (30, 31)]},
    ),
    "a series with holes": (scene("{}.png", "", [1, 2, 4, 6, 8], 10), {"set": [(10, 11)]}),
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
        ["t08_c1.png", "t09_c1.png", "t10_c1.png", "t11_c1.png"],
        ["1403636579763.png", "1403636579813.png", "1403636579864.png", "1403636579913.png"],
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
    with pytest.raises(InputError, match="several scenes"):
        read_frames("set")


def test_frames_numbered_straight_through_can_be_pairs(put):
    put(scene("{}.png", "", [1, 2, 3, 4], 1))
    assert understood(scenes="pairs") == {"1": [(1, 2)], "3": [(3, 4)]}


def offered(**settings):
    """What each of the lines in a folder's refusal makes of it."""
    with pytest.raises(InputError, match="Found") as refusal:
        understood(**settings)
    lines = [YAML().load(line) for line in re.findall(r"mine: (\{.*)", str(refusal.value))]
    assert all(line.pop("dataset") == "frames" for line in lines)
    return [list(understood(**line).values()) for line in lines]


UNKNOWN = {
    "halves in folders": (separate("A/{}.png", "B/{}.png", "motion/{}.flo"), SEPARATE),
    "halves without truth": (separate("left/{}.png", "right/{}.png"), UNSCORED),
    "halves by a word at the end": (separate("{}_left.png", "{}_right.png"), UNSCORED),
    "halves by a letter in front": (separate("A{}.png", "B{}.png"), UNSCORED),
    "halves by a number at the end": (separate("{}_cam0.png", "{}_cam1.png"), UNSCORED),
    "halves by a number in front": (separate("img1_{}.png", "img2_{}.png", "flow_{}.flo"), SEPARATE),
    "pairs among their masks": (
        separate("{}-pic_0.png", "{}-pic_1.png", "{}-uv_01.flo")
        | separate("{}-hid_01.png", "{}-edge_01.png")
        | {f"000{n}-uv_10.flo": 99.0 for n in (1, 2, 3)},
        SEPARATE,
    ),
    "more pictures below a series": (
        scene("{}.png", "", [1, 2, 3], 10) | scene("small/{}.png", "", [1, 2, 3], 90),
        [[(10, 11), (11, 12)]],
    ),
    "a folder for each pair": (separate("{}/x.png", "{}/y.png", "{}/uv.flo", ["cat", "dog", "red-hen"]), SEPARATE),
    "disparities": (
        separate("left/{}.png", "right/{}.png") | {f"disp/000{n}.pfm": disparity(-10 * n) for n in (1, 2, 3)},
        SEPARATE,
    ),
    "frames and masks": (
        scene("images/{}.png", "", [1, 2, 3], 10) | scene("masks/{}.png", "", [1, 2, 3], 90),
        [[(10, 11), (11, 12)]],
    ),
    "scenes of one length": (
        scene("a/{}.png", "", [1, 2, 3], 10) | scene("b/{}.png", "", [1, 2, 3], 20),
        [[(10, 11), (11, 12)], [(20, 21), (21, 22)]],
    ),
    "flows that may be estimates": (scene("{}.png", "{}.flo", [1, 2, 3, 4], 10), [pairs(10, 3)]),
    "flows both ways": (
        scene("rgb/{}.png", "fw/{}.flo", [1, 2, 3, 4], 10) | {f"bw/{n}.flo": 99.0 for n in (2, 3, 4)},
        [pairs(10, 3)],
    ),
    "flows in PNG": (scene("video/{}.png", "flow/{}.png", [1, 2, 3, 4], 10), [pairs(10, 3)]),
    "flows counted from 0": (
        scene("frames/{}.png", "", [1, 2, 3], 10) | {"flow/0.flo": 10.0, "flow/1.flo": 11.0},
        [pairs(10, 2)],
    ),
    "a count and a time": ({"1_9934.png": 1, "2_9967.png": 2, "3_0001.png": 3}, [[(1, 2), (2, 3)]]),
    "words without an order": ({"dawn.png": 1, "dusk.png": 2, "night.png": 3}, [[(1, 2), (2, 3)]]),
}


@pytest.mark.filterwarnings("ignore::pelbench.errors.DataWarning")
@pytest.mark.parametrize("name", UNKNOWN)
def test_an_unknown_layout_is_refused_with_the_line_that_reads_it(put, name):
    files, right = UNKNOWN[name]
    put(files)
    readings = offered()
    assert right in readings
    assert readings[0] == right or len(right[0][0]) == 2  # without truth, only their owner knows


def test_templates_name_pairs_and_series(put):
    put(separate("t0/{}.png", "t1/{}.png", "flow/{}.pfm") | scene("x/cat/f{}.png", "x/cat/f{}.flo", [8, 9, 10], 50))
    found = understood(first="t0/{scene}.png", second="T1/{scene}.*", truth="flow/{scene}.pfm")
    assert found == dict(zip(("0001", "0002", "0003"), SEPARATE, strict=True))
    assert understood("set/x", first="{scene}/f{frame}.png", truth="{scene}/f{frame}.flo") == {"cat": pairs(50, 2)}
    assert understood("set/t0", first="{n}.png", second="../t1/{n}.png", count=1) == {"0001": [(10, 11)]}
    for wrong, cause in [({"first": "t2/{frame}.png"}, "no frames"), ({"first": "{a,(}"}, "cannot be read")]:
        with pytest.raises(InputError, match=cause):
            understood(**wrong)
    with pytest.raises(InputError, match="cannot match 0 flows"):
        understood(first="t0/{frame}.png", truth="flows/{frame}.pfm")


@pytest.mark.parametrize(("content", "u"), [(disparity(7), -7), (LEFTWARDS, -1)], ids=["disparity", "homography"])
def test_the_truth_may_be_a_disparity_or_a_homography(put, content, u):
    name = "d.pfm" if u == -7 else "H.txt"
    put({"img1.png": 10, "img2.png": 11, name: content})
    assert understood(truth=f"set/{name}") == {"set": [(10, 11, u)]}
    assert understood(first="img1.png", second="img2.png", truth=name) == {"set": [(10, 11, u)]}


def test_a_disparity_is_no_truth_for_a_series(put):
    put(scene("left/{}.png", "", [1, 2, 3], 10) | {f"disp/{n}.pfm": disparity(7) for n in (1, 2, 3)})
    with pytest.raises(InputError, match="no motion in time"):
        understood("set/left", truth="set/disp")


@pytest.mark.filterwarnings("ignore::pelbench.errors.DataWarning")
def test_no_pair_and_no_neighbour_crosses_a_gap(put):
    put({f"{number}.png": number for number in (1, 2, 3, 7, 8)})
    (sequence,) = plugins.load("dataset", "frames").function(path="set", direction="forward")
    seen = [[frame[0, 0] for frame in (*p.before, p.first, p.second, *p.after)] for p in sequence.pairs()]
    assert seen == [[1, 2, 3], [1, 2, 3], [7, 8]]
    assert understood(step=2) == {"set": [(1, 3)]}
    command("estimate set -m zero -o out")
    assert sorted(path.stem for path in Path("out").glob("*.flo")) == ["000000", "000001", "000003"]


def test_frames_further_apart_than_their_flows_are_refused(put):
    put(scene("im/{}.png", "", [0, 2, 4], 10) | {f"truth/{number}.flo": 1.0 for number in range(4)})
    with pytest.raises(InputError, match="pair"), pytest.warns(DataWarning, match="missing"):
        understood("set/im", truth="set/truth")


@pytest.mark.parametrize(
    ("flows", "starts", "match"),
    [
        ({12: 12, 13: 13, 14: 0, 15: 0}, [12, 13], "number"),  # as many as there are pairs, but of other frames
        ({0: 10, 1: 11, 2: 12, 3: 13}, [10, 11, 12, 13], "order"),  # as `pelbench estimate` counts
        ({11: 10, 12: 11, 13: 12, 14: 13}, [10, 11, 12, 13], "order"),  # by the later frame
        ({11: 11, 13: 13}, [11, 13], "auto"),
        ({13: 13}, [13], "auto"),
    ],
)
def test_flows_that_may_be_counted_another_way_need_a_word(put, flows, starts, match):
    put(scene("im{}.png", "", range(10, 15), 10) | {f"truth/{n:03}.flo": float(u) for n, u in flows.items()})
    right = [(n, n + 1, n) for n in starts]
    assert understood(truth="set/truth", match=match) == {"set": right}
    assert match == "auto" or [right] in offered(truth="set/truth")


def test_a_flow_may_name_both_its_frames(put):
    put(scene("im{}.png", "truth/{:03}_{:03}.flo", range(10, 14), 10))
    assert understood(truth="set/truth") == {"set": pairs(10, 3)}


def test_another_scenes_truth_is_not_taken(put):
    put(scene("000003_{}.png", "", [10, 11], 1) | {"flow_occ/000004_10.png": 1.0})
    with pytest.raises(InputError, match="cannot match"):
        understood(truth="set/flow_occ")


def command(text):
    return CliRunner().invoke(main, text.split(), catch_exceptions=False).output


def test_describe_shows_the_pairing(put):
    put(UNPACKED["Spring"][0])
    printed = command("describe set")
    assert "frame_left_0002.png -> frame_left_0003.png: flow_FW_left_0002.flo5" in printed
    assert all(text in printed for text in ("3x2", "8 bits", "every second vector"))
    put(UNPACKED["FlyingChairs"][0])
    printed = command("describe set --first data/{n}_img1.ppm --second data/{n}_img2.ppm --truth data/{n}_flow.flo")
    assert "00002_img1.ppm -> 00002_img2.ppm: 00002_flow.flo" in printed
    assert "14.1 px on average" in command("describe set/data/00001_flow.flo")
    assert "no such file" in command("describe set/none.png")


def test_the_benchmarks_own_datasets_use_the_same_layouts(put):
    put(UNPACKED["Middlebury's archives, each in its own folder"][0] | UNPACKED["a long scene in KITTI's folders"][0])
    (venus,) = plugins.load("dataset", "middlebury-folder").function(path="set")
    assert [file.name for file in venus.truth_files] == ["frame10i11.png", "flow10.flo"]
    with pytest.raises(InputError, match=r"longer scene.*dataset: frames"):
        plugins.load("dataset", "kitti").function(path="set")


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
    text = "frames are missing after 3.png"
    assert printed.count(text) == page.count(text) == 1
    assert "Nothing to be done" in (again := project.command("run")) and text in again
