"""Arrays are taken for what they are: their scale, their masks and their marks for unknown."""

import math

import numpy as np
import pytest
from PIL import Image
from projects import command

import pelbench
from pelbench import InputError, Pair, Result
from pelbench.coding.coder import encode
from pelbench.coding.compensation import predict
from pelbench.core.scoring import measure
from pelbench.errors import DataWarning
from pelbench.plugins.contract import texture

pytestmark = pytest.mark.filterwarnings("error::pelbench.errors.DataWarning")
FRAMES = texture(), texture(1, 0)
HOLE = np.s_[10:30, 20:50]


def marked(marker):
    flow = np.full((*FRAMES[0].shape, 2), (1.0, 0))
    if marker == "masked":
        flow[HOLE] = 77
        return np.ma.masked_equal(flow, 77)
    flow[(*HOLE, 1)] = marker
    return flow


CONSUMERS = {
    "as flow": lambda flow: list(pelbench.score(flow, np.ones(flow.shape)).values()),
    "as truth": lambda flow: list(pelbench.score(np.ones(flow.shape), flow).values()),
    "result": lambda flow: list(pelbench.score(Result(flow), np.ones(flow.shape)).values()),
    "pair": lambda flow: Pair(*FRAMES, flow).truth,
    "file": lambda flow: pelbench.write_flow("a.flo", Result(flow)) or pelbench.read_flow("a.flo"),
    "colours": pelbench.flow_to_rgb,
    "between": lambda flow: pelbench.interpolate(*FRAMES, flow),
    "prediction": lambda flow: predict(FRAMES[1], Result(flow)),
    "bits": lambda flow: list(measure("vector-bits", Pair(*FRAMES), Result(flow)).values()),
    "text": lambda flow: repr(Result(flow)),
}


@pytest.mark.parametrize("consumer", CONSUMERS)
def test_every_mark_for_unknown_means_the_same(consumer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = marked(np.nan)
    plain[HOLE] = np.nan
    for marker in ("masked", np.nan, 1e10, -np.inf):
        np.testing.assert_array_equal(CONSUMERS[consumer](marked(marker)), CONSUMERS[consumer](plain))


def test_hidden_values_are_not_scored():
    assert pelbench.score(marked(0), marked("masked"))["ee"] == 0


@pytest.mark.parametrize(
    "use",
    [
        lambda frame: pelbench.estimate(frame, frame, "zero"),
        lambda frame: pelbench.interpolate(frame, frame, marked(0)),
        lambda frame: Pair(frame, frame),
        lambda frame: encode([frame, frame], "zero"),
    ],
)
def test_a_frame_with_masked_pixels_is_refused(use):
    with pytest.raises(InputError, match="masked pixels"):
        use(np.ma.masked_greater(FRAMES[0], 150))


@pytest.mark.parametrize(
    ("name", "bytes_each", "count", "expected"),
    [
        ("clip_64x48_400_8bit", 1, 6, 6),
        ("clip_64x48_400", 1, 5, 5),
        ("clip_64x48_400", 1.5, 400, 400),
        ("clip_64x48_400", 1, 6, None),
        ("clip_64x48_440", 2, 2, 2),
        ("frame_64x48_411", 1.5, 1, 1),
    ],
)
def test_a_bare_number_in_a_raw_name_is_a_format_or_a_count(tmp_path, name, bytes_each, count, expected):
    (path := tmp_path / f"{name}.yuv").write_bytes(bytes([90]) * int(64 * 48 * bytes_each * count))
    if expected is None:
        with pytest.raises(InputError, match="set `pixel_format`"):
            pelbench.read_frames(path)
    else:
        with pytest.warns(DataWarning, match="are taken as"):
            assert len(pelbench.read_frames(path)) == expected


@pytest.mark.long
@pytest.mark.libraries
def test_repeated_frames_are_left_out_of_a_mean_psnr(project):
    for folder, shifts in {"clip": (0, 0, 3, 6, 6), "still": (0, 0)}.items():
        (project.folder / folder).mkdir()
        for number, shift in enumerate(shifts):
            Image.fromarray(texture(shift, 0)).save(f"{folder}/{number}.png")
    clip = {"dataset": "frames", "path": "clip"}
    datasets = {"whole": clip, "parts": clip | {"longest": 1}, "still": clip | {"path": "still"}}
    project.configure(datasets=datasets, only_datasets=list(datasets), exclude=["vif", "ssim"])
    project.run("tables")
    errors = [np.mean((texture(shift + 3, 0) - texture(shift, 0).astype(float)) ** 2) for shift in (0, 3)]
    expected = np.mean(10 * np.log10(255**2 / np.array(errors)))
    results = project.results()
    assert [results.mean(name, "psnr")["zero"] for name in datasets] == pytest.approx(
        [expected, expected, math.nan], nan_ok=True
    )
    assert results.mean("whole", "psnr-hvs-m")["zero"] < 30
    assert f"{expected:.3f}" in command("try", "zero", "whole")
