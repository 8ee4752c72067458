"""Flows go with the pairs that their numbers name, and run the way that their pairs do."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from projects import command

import pelbench
from pelbench.plugins.contract import texture

SHAPE = 48, 64


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def picture(path, shift=0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(texture(shift, 0, SHAPE)).save(path)


def flow(path, u=0.0, v=0.0):
    pelbench.write_flow(path, np.full((*SHAPE, 2), (u, v)))


def configure(**datasets):
    methods = {
        "mine": {"method": "precomputed", "folder": "flows"},
        "diamond": {"method": "block-matching", "search": "diamond"},
    }
    Path("config.yaml").write_text(json.dumps({"methods": methods, "datasets": datasets}))


def clip(first=0, **settings):
    """Seven frames that move right by 2."""
    for time in range(7):
        picture(f"clip/frame_{first + time:04}.png", 2 * time)
    configure(clip={"dataset": "frames", "path": "clip", **settings})


def taken(dataset="clip"):
    """The flows that `precomputed` gives, each by its v in hundredths."""
    shutil.rmtree("out", ignore_errors=True)
    printed = command("export", "flows", "mine", dataset, "-o", "out")
    files = sorted(path for path in Path("out").rglob("*") if path.suffix in (".flo", ".png"))
    return [round(100 * float(pelbench.read_flow(path)[0, 0, 1])) for path in files], printed


def test_forward_flows_are_refused_for_backward_pairs_until_the_directions_agree():
    clip()
    assert "run forward" in command("estimate", "clip", "-m", "diamond", "-o", "flows/clip/clip")
    assert "fits the frames only when reversed, but the pairs run backward" in command("try", "mine", "clip", code=1)
    Path("flows/clip/clip/flows.json").write_text('{"direction": "forward"}')
    assert "flows run forward, from each frame to the one after it, but" in command("try", "mine", "clip", code=1)
    Path("flows/clip/clip/flows.json").unlink()
    for direction in ("forward", "backward"):
        clip(direction=direction, start=2)
        command("estimate", "clip", "-m", "diamond", "-o", "flows/clip/clip", "--direction", direction)
        _, ours, rivals = command("try", "mine", "clip", "--against", "diamond").splitlines()[2].split()
        assert float(ours) == float(rivals) > 28


@pytest.mark.parametrize(
    ("settings", "direction", "u"), [({}, "backward", -2), ({"direction": "forward"}, "forward", 2)]
)
def test_an_export_prints_and_stores_its_direction(settings, direction, u):
    clip(start=3, **settings)
    assert f"They run {direction}" in command("export", "flows", "diamond", "clip", "-o", "out")
    assert json.loads(Path("out/clip/flows.json").read_text())["direction"] == direction
    assert sorted(path.stem for path in Path("out/clip").glob("*.flo")) == ["000003", "000004", "000005"]
    assert np.median(pelbench.read_flow("out/clip/000003.flo")[..., 0]) == u


def test_backward_flows_are_not_taken_as_truth_or_mixed_with_forward_ones():
    clip()
    command("estimate", "clip", "-m", "zero", "-o", "back", "--direction", "backward")
    assert "its flows run backward" in command("describe", "clip", "--truth", "back", code=1)
    assert "which run backward" in command("estimate", "clip", "-m", "zero", "-o", "back", "--count", 2, code=1)


@pytest.mark.parametrize("note", ['{"direction": "forward"}', None])
def test_another_programs_flows_outlast_a_run_in_the_other_direction(note):
    clip()
    flow("theirs/000000.flo", 2.25)
    if note:
        Path("theirs/flows.json").write_text(note)
    before = {path: path.read_bytes() for path in Path("theirs").iterdir()}
    refusal = command("estimate", "clip", "-m", "zero", "-o", "theirs", "--direction", "backward", code=1)
    assert "is not as pelbench wrote it" in refusal
    assert {path: path.read_bytes() for path in Path("theirs").iterdir()} == before


@pytest.mark.parametrize(
    ("first", "names", "settings", "expected"),
    [
        (0, "{0}", {"start": 2, "count": 3}, [2, 3, 4]),
        (0, "{0:06}", {"longest": 2}, [0, 1, 2, 3, 4, 5]),
        (0, "{0:06}", {"step": 2, "start": 1}, [1, 3]),
        (10, "frame_{1:04}", {"start": 1, "count": 2}, [1, 2]),
        (1, "{1:06}", {"start": 2, "count": 2, "direction": "forward"}, [2, 3]),
        (1, "{0:06}", {"start": 2, "count": 2, "direction": "forward"}, None),  # counted from 0
        (0, "{2}", {"start": 2, "count": 2}, None),  # like the later frame
    ],
)
def test_a_flow_has_the_number_of_its_earlier_frame_or_is_refused(first, names, settings, expected):
    clip(first, **settings)
    for place in range(6):
        flow(f"flows/clip/clip/{names.format(place, first + place, first + place + 1)}.flo", v=place / 100)
    if expected is None:
        assert "no pair begins at a frame of this number" in command("try", "mine", "clip", code=1)
    else:
        found, printed = taken()
        assert found == expected
        assert "Warning" not in printed


def test_a_built_in_clips_flows_counted_from_one_are_refused(mirror):
    configure(clips={"names": ["tennis"], "start": 2, "count": 1})
    for number in range(1, 10):
        flow(f"flows/clips/tennis/{number}.flo")
    assert "9.flo: no pair begins" in command("try", "mine", "clips", code=1)


def test_two_flows_for_one_pair_are_refused():
    clip(count=1)
    flow("flows/clip/clip/0.flo")
    flow("flows/clip/clip.flo")
    assert "are for the same pair" in command("try", "mine", "clip", code=1)


def test_the_flows_of_estimate_fit_frames_that_count_from_one():
    clip(first=1, direction="forward", start=2)
    command("estimate", "clip", "-m", "zero", "-o", "flows/clip/clip")
    for place in range(6):
        flow(f"flows/clip/clip/{place:06}.flo", v=place / 100)
    assert taken()[0] == [2, 3, 4, 5]


def test_a_png_that_fits_only_in_dsecs_units_is_refused():
    clip(direction="forward", count=1)
    flow("flows/clip/clip/0.png", 4)
    assert "set `encoding` to dsec" in command("try", "mine", "clip", code=1)
    command("export", "flows", "mine", "clip", "--set", "encoding=dsec", "-o", "out")
    assert pelbench.read_flow("out/clip/000000.flo")[0, 0].tolist() == [2, 0]


def test_the_truth_that_export_wrote_is_no_flow():
    configure()
    command("export", "data", "planes", "--sequences", "rotating", "-o", "flows/planes")
    Path("flows/planes/pairs.csv").unlink()
    words = "export", "flows", "mine", "planes", "--sequences", "rotating", "-o", "out"
    assert "there is no flow" in command(*words, code=1)
    pelbench.write_flow("flows/planes/rotating/000000.flo", np.zeros((160, 192, 2)))
    command(*words)
    assert not pelbench.read_flow("out/rotating/000000.flo").any()


def test_the_column_flow_of_an_export_leads_back_to_its_pairs():
    clip(first=1, start=2, count=3, longest=2)
    command("export", "data", "clip", "-o", "data")
    for number, row in enumerate(pd.read_csv("data/pairs.csv").itertuples()):
        assert row.direction == "backward"
        flow(f"flows/clip/{row.flow}", v=number / 100)
    assert taken()[0] == [0, 1, 2]


def sintel():
    for number in (1, 2, 3):
        picture(f"sintel/training/clean/alley/frame_{number:04}.png", number)
        picture(f"sintel/test/clean/cave/frame_{number:04}.png", number)
    for number in (1, 2):
        flow(f"sintel/training/flow/alley/frame_{number:04}.flo", 1)
    configure(sintel={"path": "sintel", "passes": "clean"})


def test_a_submission_is_read_however_its_names_are_spelt():
    sintel()
    for number in (1, 2):
        flow(f"flows/clean/alley/frame{number:04}.flo", 1, number / 100)
    assert taken("sintel")[0] == [1, 2]
    assert command("try", "mine", "sintel").splitlines()[2].split()[1] == "0.015"


def test_a_submission_is_of_the_test_pairs_and_has_every_vector():
    sintel()
    assert "These are training pairs" in command("export", "flows", "zero", "sintel", "-o", "training")
    sparse = ["lucas-kanade", "sintel", "--set", "threshold=300", "--split", "test"]
    assert "unknown vectors are filled" in command("export", "flows", *sparse, "-o", "out")
    files = sorted(path for path in Path("out").rglob("*") if path.is_file())
    assert [path.as_posix() for path in files] == [f"out/clean/cave/frame_000{number}.flo" for number in (1, 2)]
    assert np.isfinite(pelbench.read_flow(files[0])).all()


def test_a_kitti_folder_gets_no_advice_that_it_would_reject():
    for number in range(2):
        for frame in (10, 11):
            picture(f"kitti/testing/image_2/{number:06}_{frame}.png")
        flow(f"flows/{number:06}_10.png", v=number / 2)
    configure(kitti={"path": "kitti/testing"})
    found, printed = taken("kitti")
    assert found == [0, 50]
    assert "scenes" not in printed


def test_errors_are_drawn_against_the_truth_of_the_same_number():
    for number in (1, 2, 3):
        flow(f"truth/frame_{number:04}.flo", number)
    for number in (2, 3):
        flow(f"flows/{number}.flo", number)
    command("show", "flows", "--truth", "truth", "--scale", 1)
    assert [Image.open(f"flows-error/{number}.png").getpixel((0, 0)) for number in (2, 3)] == [(68, 1, 84)] * 2


def test_a_run_names_the_direction_and_the_skipped_cells(project):
    clip()
    for place in range(6):
        flow(f"flows/clip/clip/{place}.flo", -2)
    project.variants(mine={"method": "precomputed", "folder": "flows"})
    project.configure(datasets={"clip": {"dataset": "frames", "path": "clip"}}, only_datasets=["clip", "tiny"])
    project.compute()
    assert "The flows on clip run backward" in project.printed
    assert "mine skipped 2 cells, on tiny: flows has no flows for tiny" in project.printed
    assert project.results().datasets["clip"].is_backward
