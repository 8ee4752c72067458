"""The measures of prediction, quality and cost."""

import numpy as np
import pytest
from block_reference import moved, texture
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from pelbench import Pair, Result, estimate, plugins, read_frames
from pelbench.coding.blocks import block_grid
from pelbench.coding.vectors import difference_bits, side_bits


def measure(name, first, second, result=None, **known):
    result = result or Result(np.zeros((*first.shape[:2], 2), np.float32))
    return plugins.load("metric", name).function(Pair(first, second, **known), result)


TEXTURE = texture((96, 128))
CARTOON = np.where(TEXTURE > 128, 255, 10).astype(np.uint8)
CARTOON[:48] = 250
NOISY = (TEXTURE + np.random.default_rng(1).normal(0, 8, TEXTURE.shape)).clip(0, 255).astype(np.uint8)


# VIF from `vifp` of sewar 0.4.10, and PSNR-HVS-M from psnr_hvsm 0.3.0.
@pytest.mark.parametrize(
    ("first", "second", "vif", "psnr_hvs_m"),
    [
        (TEXTURE, NOISY, 0.559748, 37.92759),
        (TEXTURE, moved(TEXTURE, 1, 0), 0.322499, 18.58773),
        (TEXTURE, TEXTURE // 2 + 20, 0.779264, 9.75810),
        (CARTOON, gaussian_filter(CARTOON, 1), 0.306640, 19.61664),
    ],
)
def test_against_independent_implementations(first, second, vif, psnr_hvs_m):
    ssim = structural_similarity(first, second, gaussian_weights=True, use_sample_covariance=False, data_range=255)
    assert measure("ssim", first, second) == pytest.approx(ssim, abs=2e-5)
    assert measure("vif", first, second) == pytest.approx(vif, abs=2e-4)
    assert measure("psnr-hvs-m", first, second) == pytest.approx(psnr_hvs_m, abs=1e-3)
    assert measure("psnr", first, second) == pytest.approx(peak_signal_noise_ratio(first, second))


def test_a_perfect_prediction():
    second = np.pad(TEXTURE, ((0, 0), (0, 2)), "edge")
    first, result = np.pad(TEXTURE[:, 2:], ((0, 0), (0, 4)), "edge"), Result(np.full((96, 130, 2), (2, 0), np.float32))
    best = 10 * np.log10(255**2 * second.size / 0.5)  # half the least squared error that a frame can have
    expected = {"dfd-energy": 0, "psnr": best, "residual-entropy": 0, "ssim": 1, "vif": 1, "psnr-hvs-m": best}
    assert {name: measure(name, first, second, result) for name in expected} == pytest.approx(expected, abs=1e-4)


def test_energy_and_entropy():
    first, second = np.array([[0, 255, 10, 10]], np.uint8), np.array([[255, 0, 7, 7]], np.uint8)
    assert measure("dfd-energy", first, second) == (2 * 255**2 + 18) / 4
    assert measure("residual-entropy", first, second) == 1.5


@pytest.mark.parametrize(("name", "side"), [("ssim", 11), ("vif", 41), ("psnr-hvs-m", 8)])
def test_where_the_perceptual_measures_apply(name, side):
    assert np.isfinite(measure(name, TEXTURE[:side], NOISY[:side]))
    assert measure(name, TEXTURE[: side - 1], NOISY[: side - 1]) is None
    assert measure(name, TEXTURE, NOISY, truth=np.zeros((96, 128, 2))) is None
    assert measure(name, TEXTURE, NOISY, middle=TEXTURE) is None


def test_exp_golomb_lengths():
    assert [difference_bits(d, 0) - 1 for d in (0, 1, -1, 2, -3, 4, -7, 8)] == [1, 3, 3, 5, 5, 7, 7, 9]


def test_vector_bits_by_hand():
    vectors = [(1, 0), (1, 0), (3, 0), (1, 0), (0.5, 0), (1, 2)]
    blocks = np.hstack([block_grid((16, 24), 8), vectors]).astype(np.float32)
    result = Result(np.zeros((16, 24, 2)), {"subpixel": 2, "partition_bits": 5, "positions": 60}, blocks)
    # In half pixels the differences are 2, 0, 4, 0, -1, and (0, 4) from the median of left, above and above left.
    assert measure("vector-bits", TEXTURE, TEXTURE, result) == 6 + 2 + 8 + 2 + 4 + 8 + 5
    assert measure("positions", TEXTURE, TEXTURE, result) == 10
    assert measure("positions", TEXTURE, TEXTURE) is None


@pytest.mark.parametrize("shape", [(1, 1), (5, 1), (1, 5), (9, 11)])
def test_a_dense_field_costs_what_blocks_of_one_pixel_do(shape):
    flow = np.random.default_rng(0).normal(0, 3, (*shape, 2)).astype(np.float32)
    flow[0, 0] = np.nan
    assert side_bits(Result(flow)) == side_bits(
        Result(flow, blocks=np.hstack([block_grid(shape, 1), flow.reshape(-1, 2)]))
    )
    assert side_bits(Result(flow, parameters=np.zeros(6))) == 192
    assert side_bits(Result(flow, {"vector_bits": 0}, parameters=np.zeros(6))) == 0


def test_foreman_at_ten_frames_a_second(mirror):
    clip = read_frames(mirror / "clips/foreman_cif.264")
    frames = [np.array(Image.fromarray(clip[n]).resize((176, 144), Image.Resampling.LANCZOS)) for n in range(0, 300, 3)]
    pairs = list(zip(frames[1:], frames, strict=False))
    full = [measure("psnr", *pair, estimate(*pair, "block-matching", block_size=8, search_range=16)) for pair in pairs]
    assert np.mean(full) == pytest.approx(30.0, abs=0.3)
    assert np.mean([measure("psnr", *pair) for pair in pairs]) == pytest.approx(21.8, abs=0.3)
