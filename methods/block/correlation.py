"""Criteria built on correlation: sections 6.2.2 and 6.2.3 of Pesquet-Popescu, Cagnazzo and Dufaux.

These take two float32 arrays (channels, height, width). Lower is better, so correlations are negated. In colour, each
channel loses its own mean and the sums run over all three.

This file uses only public names. You can copy it to your own `methods/`, if you rename the criteria that you keep.
"""

import math

import numpy as np

from pelbench import criterion, kernel

# Stands in for the energy of a flat block, so that every cost is finite. One grey level in one pixel gives 1/2 or more.
FLAT = 1e-3


@kernel(fastmath={"reassoc"})
def _centred_products(block: np.ndarray, candidate: np.ndarray) -> tuple[float, float, float]:
    """<a, a>, <b, b> and <a, b> after each loses its mean. The sums are of whole numbers, so exact in any order."""
    pixels = block[0].size
    own = other = shared = 0.0
    for channel in range(len(block)):
        a, b = block[channel].reshape(pixels), candidate[channel].reshape(pixels)
        sum_a = sum_b = sum_aa = sum_bb = sum_ab = 0.0
        for index in range(pixels):
            sum_a += a[index]
            sum_b += b[index]
            sum_aa += a[index] * a[index]
            sum_bb += b[index] * b[index]
            sum_ab += a[index] * b[index]
        own += pixels * sum_aa - sum_a * sum_a
        other += pixels * sum_bb - sum_b * sum_b
        shared += pixels * sum_ab - sum_a * sum_b
    return own / pixels, other / pixels, shared / pixels


@criterion(paper="pesquet2014")
def zn_ssd(block: np.ndarray, candidate: np.ndarray) -> float:
    """Zero-mean normalised SSD, equation 61."""
    own, other, shared = _centred_products(block, candidate)
    return (own + other - 2 * shared) / math.sqrt(max(own, FLAT) * max(other, FLAT))


@criterion(paper="pesquet2014")
def ncc(block: np.ndarray, candidate: np.ndarray) -> float:
    """The normalised correlation coefficient, equation 64."""
    own, other, shared = _centred_products(block, candidate)
    return -shared / math.sqrt(max(own, FLAT) * max(other, FLAT))


@criterion(paper="pesquet2014")
@kernel(fastmath={"reassoc"})
def correlation(block: np.ndarray, candidate: np.ndarray) -> float:
    """The plain scalar product, equation 63. It is drawn to bright places, as the survey warns."""
    a, b, total = block.reshape(block.size), candidate.reshape(block.size), 0.0
    for index in range(block.size):
        total += a[index] * b[index]
    return -total
