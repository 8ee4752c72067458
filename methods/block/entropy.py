"""Boltz's minimum-entropy criteria: the entropy, in nats, of a block's dithered displaced frame difference."""

import math

import numpy as np

from pelbench import criterion
from pelbench.compiled.kernels import kernel

from ._samples import deviation, mean_log_of_kernel_sums, mean_log_of_third_distances, residual, scale_channel
from .state import Block

DIGAMMA_3 = 1.5 - np.euler_gamma


@criterion(paper="boltz2006", state=True)
def knn(block: Block, candidate: int, u: int, v: int) -> float:
    """Entropy from each sample's distance to its third nearest neighbour, equation 4."""
    count = block.width * block.height
    if count <= 3:
        return 0.0
    samples, spare = residual(block, candidate)
    return knn_entropy(samples, block.channels, count, spare)


@criterion(paper="boltz2006", state=True)
def parzen(block: Block, candidate: int, u: int, v: int) -> float:
    """Ahmad and Lin's entropy of a Parzen density with a product of Gaussian kernels, equation 3."""
    samples, spare = residual(block, candidate)
    return parzen_entropy(samples, block.channels, block.width * block.height, block.bandwidth, spare)


@kernel
def knn_entropy(samples: int, channels: int, count: int, spare: int) -> float:
    """d log(geometric mean of the distances) + log(N - 1) - digamma(k) + log(volume of the unit ball), for k = 3."""
    ball = 2.0 if channels == 1 else 4 * math.pi / 3
    return (
        channels * mean_log_of_third_distances(samples, channels, count, spare)
        + math.log((count - 1) * ball)
        - DIGAMMA_3
    )


@kernel
def parzen_entropy(samples: int, channels: int, count: int, bandwidth: float, spare: int) -> float:
    """The mean of -log(density) at the samples, which it overwrites. A bandwidth of 0 means 2.345 sigma N^(-1/5)."""
    log_scale = math.log(count)
    for channel in range(channels):
        width = bandwidth or 2.345 * deviation(samples, channel, count) * count**-0.2
        log_scale += math.log(width * math.sqrt(2 * math.pi))
        scale_channel(samples, channel, count, 1 / (width * math.sqrt(2)))  # the kernel is then exp(-distance ** 2)
    return log_scale - mean_log_of_kernel_sums(samples, channels, count, spare)
