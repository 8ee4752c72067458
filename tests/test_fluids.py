"""Window deformation, and what particle images need of any method: masks, and even light."""

import imageio.v3 as imageio
import numpy as np
import pytest
from projects import command
from scipy.ndimage import gaussian_filter

import pelbench
from pelbench import InputError, Pair, Result
from pelbench.core.scoring import measure
from pelbench.imaging.contrast import normalised
from pelbench.imaging.warp import spline_warper
from pelbench.methods.fluids import correlation
from pelbench.methods.fluids.window_deformation import gaussian_peaks, without_outliers


@pytest.fixture(scope="module")
def particles():
    sequences = pelbench.load_dataset("generated-particles", seed=100, count=4, faults=False)
    return [pair for sequence in sequences.values() for pair in sequence.pairs()]


def error(pairs, method, pulse=1.0, **parameters):
    flows = [pelbench.estimate(pair.first, pair.second * pulse, method, **parameters) for pair in pairs]
    return np.mean([pelbench.score(flow, pair.truth)["ee"] for flow, pair in zip(flows, pairs, strict=True)])


@pytest.mark.parametrize("reach", [1, 2])
def test_the_sums_of_cells_agree_with_plain_numpy(reach):
    first, second = (np.pad(each, reach) for each in np.random.default_rng(0).normal(size=(2, 12, 20)).astype("f4"))
    sums = np.zeros(((2 * reach + 1) ** 2 + 1, 3, 5), np.float32)
    correlation._sum_cells(first, second, 4, reach, sums)
    shifts = [(down, across) for down in range(-reach, reach + 1) for across in range(-reach, reach + 1)]
    terms = [
        (first - np.roll(second, np.negative(shift), (0, 1))) ** 2 + (np.roll(first, shift, (0, 1)) - second) ** 2
        for shift in shifts
    ]
    inner = np.array([*terms, first**2 + second**2])[:, reach:-reach, reach:-reach]
    assert sums == pytest.approx(inner.reshape(-1, 3, 4, 5, 4).sum(axis=(2, 4)), rel=1e-5)


def test_the_peak_of_a_gaussian_is_found_exactly():
    peaks = np.random.default_rng(0).uniform(-2.4, 2.4, (2, 3, 4))
    y, x = np.indices((8, 8)) - 4
    planes = np.exp(-((x - peaks[0, ..., None, None]) ** 2 + (y - peaks[1, ..., None, None]) ** 2) / 3)
    assert gaussian_peaks(planes.astype(np.float32)) == pytest.approx(peaks, abs=1e-4)
    assert not gaussian_peaks(np.zeros((1, 1, 8, 8), np.float32)).any()


@pytest.mark.parametrize("apart", [1, 2])
def test_the_median_test_agrees_with_plain_numpy(apart):
    field = np.random.default_rng(0).standard_t(2, (2, 9, 13)).astype(np.float32)
    padded = np.pad(field, ((0, 0), (apart, apart), (apart, apart)), "edge")
    corners = [(apart * y, apart * x) for y, x in np.ndindex(3, 3) if (y, x) != (1, 1)]
    neighbours = np.array([padded[:, y : y + 9, x : x + 13] for y, x in corners])
    median = np.median(neighbours, axis=0)
    fails = np.hypot(*(np.abs(field - median) / (np.median(np.abs(neighbours - median), axis=0) + 0.1))) > 2
    assert 0.1 < fails.mean() < 0.9
    assert without_outliers(field, 2.0, apart) == pytest.approx(np.where(fails, median, field), abs=1e-6)


def test_the_short_filter_gives_the_spline():
    image, (u, v) = np.random.default_rng(0).random((40, 40), np.float32), np.full((2, 40, 40), 0.3, np.float32)
    exact, quick = (spline_warper(image, short_filter=short)(u, v)[8:-8, 8:-8] for short in (False, True))
    assert quick == pytest.approx(exact, abs=1e-3)


@pytest.mark.libraries
def test_window_deformation_beats_openpiv_and_bears_a_weak_pulse(particles):
    pytest.importorskip("openpiv")
    ours, theirs = error(particles, "window-deformation"), error(particles, "openpiv")
    assert ours < 0.8 * theirs < 0.4
    assert error(particles, "window-deformation", pulse=0.75) < 1.15 * ours


def test_any_method_can_have_its_frames_normalised(particles, project):
    frame = particles[0].first.astype(np.float32)
    detail = frame - gaussian_filter(frame, 8, mode="nearest", truncate=3)
    plain = 128 + 32 * detail / np.sqrt(gaussian_filter(detail**2, 8, mode="nearest", truncate=3) + 4)
    assert normalised(frame) == pytest.approx(plain.clip(0, 255), abs=0.01)
    assert error(particles[:1], "lucas-kanade-pyramid", 0.6, normalise=True) < 0.7 * error(
        particles[:1], "lucas-kanade-pyramid", 0.6
    )

    project.write(
        "methods/mean.py",
        """
        import numpy as np
        from pelbench import method
        @method
        def mean(first, second):
            return np.full((*first.shape, 2), (first.std(), 0))
        """,
    )
    np.save("data/a.frames.npy", np.load("data/a.frames.npy") // 2)
    project.methods.append("mean")
    project.variants(even={"method": "mean", "normalise": True}, uneven={"method": "mean", "normalise": False})
    project.compute()
    errors = project.results().by_sequence("tiny", "ee").a
    assert errors["mean"] == errors["uneven"] < 20 < errors["even"]
    with pytest.raises(InputError, match="normalise='often'"):
        pelbench.estimate(frame, frame, "zero", normalise="often")


@pytest.fixture
def masked(tmp_path):
    """Frames that differ, and a flow that is wrong, only on the left, where the mask is black."""
    frames, mask = np.full((2, 16, 24), 100, np.uint8), np.zeros((16, 24), np.uint8)
    frames[1, :, :8], frames[1, :, 8:], mask[:, 8:] = 0, 102, 255
    (tmp_path / "pair").mkdir()
    for number, frame in enumerate(frames):
        imageio.imwrite(tmp_path / f"pair/{number}.png", frame)
    imageio.imwrite(tmp_path / "mask.jpg", mask)
    flow = np.zeros((16, 24, 2), np.float32)
    pelbench.write_flow(tmp_path / "true.flo", flow)
    flow[:, :8, 0], flow[:, 8:, 0] = 7, 1
    pelbench.write_flow(tmp_path / "found.flo", flow)
    return tmp_path, flow, mask


def test_score_takes_a_mask(masked):
    folder, flow, mask = masked
    assert pelbench.score(flow, 0 * flow)["ee"] == 3
    assert pelbench.score(flow, 0 * flow, mask)["ee"] == 1
    assert "ee      1.0000" in command(
        "score", folder / "found.flo", folder / "true.flo", "--mask", folder / "mask.jpg"
    )
    for bad, cause in ((mask[1:], "is 24x15, but the frames are 24x16"), (0 * mask, "is black everywhere")):
        imageio.imwrite(folder / "bad.png", bad)
        printed = command("score", folder / "found.flo", folder / "true.flo", "--mask", folder / "bad.png", code=1)
        assert f"bad.png {cause}" in printed
        with pytest.raises(InputError, match="the mask"):
            pelbench.score(flow, flow, bad)


def test_a_dataset_takes_a_mask(masked, project):
    folder, flow, mask = masked
    entry = {"dataset": "frames", "path": str(folder / "pair"), "mask": str(folder / "mask.jpg")}
    settings = {"datasets": {"mine": entry}, "only_datasets": ["mine"], "only_metrics": ["dfd-energy"]}
    project.compute(**settings)
    assert project.results().mean("mine", "dfd-energy")["zero"] == 4
    imageio.imwrite(folder / "mask.jpg", 255 - mask)
    project.compute(**settings)
    assert project.results().mean("mine", "dfd-energy")["zero"] == 100**2
    flow[:, :8] = np.nan
    assert measure("density", Pair(mask, mask, mask=mask), Result(flow)) == {("all", "mean"): 100}
