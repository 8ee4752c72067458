"""Equation 75 of the survey: the transform coder, and the decisions that run it for every candidate."""

import numpy as np
import pytest
from block_reference import areas, noisy_pair, patch, texture
from scipy.fft import dctn, idctn

from pelbench import estimate
from pelbench.coding.compensation import predict
from pelbench.coding.transform import STEP_PER_WEIGHT, coded_frame, quantised, transformed
from pelbench.coding.vectors import side_bits

ZIGZAG = sorted(np.ndindex(4, 4), key=lambda at: (sum(at), at[0] if sum(at) % 2 else at[1]))


def golomb(number):
    return 2 * int(np.log2(number + 1)) + 1


def plain_coder(residual, step):
    padded = np.pad(residual, [(0, -side % 4) for side in residual.shape])
    error = bits = count = 0
    for y, x in np.ndindex(len(padded) // 4, padded.shape[1] // 4):
        square = padded[4 * y : 4 * y + 4, 4 * x : 4 * x + 4]
        coefficients = dctn(square, norm="ortho")
        levels = np.sign(coefficients) * np.floor(abs(coefficients) / step + 1 / 6)
        error += ((idctn(levels * step, norm="ortho") - square) ** 2).sum()
        scan = np.array([abs(levels[at]) for at in ZIGZAG])
        places = np.flatnonzero(scan)
        runs = np.diff(places, prepend=-1) - 1
        bits += golomb(len(places)) + sum(map(golomb, runs)) + sum(golomb(level - 1) + 1 for level in scan[places])
        count += len(places)
    return error, 1 + bits * bool(count)


@pytest.mark.parametrize("shape", [(1, 1), (7, 10), (16, 16)])
@pytest.mark.parametrize("step", [1.1, 10.9, 2000.0])
def test_the_coder_agrees_with_a_plain_one(shape, step):
    block, prediction = texture(shape, sigma=0.7), texture(shape, seed=1)
    assert quantised(transformed(block, prediction), step) == pytest.approx(
        plain_coder(block - prediction.astype(float), step)
    )


def test_the_first_block_takes_the_vector_of_least_cost():
    first, second, weight = texture((16, 16)), texture((16, 16), seed=1), 3

    def cost(vector):
        error, bits = plain_coder(patch(first, 0, 0, 8, 8) - patch(second, *vector, 8, 8), STEP_PER_WEIGHT * weight)
        return error + weight**2 * (bits + sum(golomb(2 * abs(each) - (each > 0)) for each in vector))

    result = estimate(first, second, "block-matching", criterion="coded", weight=weight, block_size=8, search_range=3)
    assert areas(result)[0] == [0, 0, 8, 8]
    assert tuple(result.blocks[0, 4:]) == min(((u, v) for u in range(-3, 4) for v in range(-3, 4)), key=cost)


@pytest.mark.parametrize(
    ("method", "true", "approximate"),
    [
        ("block-matching", {"criterion": "coded"}, {"criterion": "rate-distortion"}),
        ("variable-block", {"decision": "coded", "criterion": "coded"}, {}),
    ],
)
def test_the_true_decision_codes_cheaper_than_equation_76(method, true, approximate):
    first, second = noisy_pair((64, 64))

    def cost(options):
        result = estimate(first, second, method, weight=4, search_range=3, subpixel=4, **options)
        error, bits = coded_frame(first, predict(second, result), STEP_PER_WEIGHT * 4)
        return error * first.size + 4**2 * (bits + side_bits(result))

    assert cost(true) < cost(approximate)
