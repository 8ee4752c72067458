"""Corners that can be recognised after a zoom or a rotation, and matches between two frames' corners.

The corners are those of Brown, Szeliski and Winder (2005). Their descriptors and the matching are after Lowe (2004).
"""

import math

import numpy as np

from pelbench.kit import blur, gradient, pyramid

from .levels import sample

SCALE_STEP = 2 ** (-1 / 2)
SMALLEST_SIDE = 32
MOST_CORNERS = 800  # on one level
SMALLEST_CELL = 6  # pixels
LEAST_STRENGTH = 0.05  # squared grey levels per pixel
PATCH, SPACING = 12, 1.5  # a descriptor's samples along each side, and the pixels between them
CELLS, DIRECTIONS = 4, 8
RATIO = 0.85
LENGTH = 2000  # of a descriptor of whole numbers, whose products float32 sums exactly, and so alike on any processor


def corners(image: np.ndarray, most: int = MOST_CORNERS) -> np.ndarray:
    """(2, N) of x and y: Harris's strongest corner in each cell of a grid, so that they spread over the picture."""
    from scipy.ndimage import maximum_filter

    across, down = gradient(blur(image, 1))
    xx, xy, yy = (blur(product, 1.5) for product in (across * across, across * down, down * down))
    strength = (xx * yy - xy * xy) / (xx + yy + 1e-6)
    rows, columns = np.nonzero((strength == maximum_filter(strength, 3)) & (strength > LEAST_STRENGTH))
    order = np.argsort(-strength[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    cell = max(SMALLEST_CELL, math.ceil(math.sqrt(image.size / most)))
    _, strongest = np.unique(rows // cell * image.shape[1] + columns // cell, return_index=True)
    return np.stack([columns, rows])[:, strongest]


def matches(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(2, N) points of `first`, and their vectors. Some are wrong."""
    (starts, described), (ends, candidates) = _features(first), _features(second)
    if not len(described) or not len(candidates):
        return np.zeros((2, 0)), np.zeros((2, 0))
    distances = (described**2).sum(axis=1)[:, None] - 2 * described @ candidates.T  # squared
    distances += (candidates**2).sum(axis=1)
    own, best = np.arange(len(described)), distances.argmin(axis=1)
    least = distances[own, best]
    is_mutual = least == distances.min(axis=0)[best]
    distances[own, best] = np.inf
    kept = is_mutual & (least < RATIO**2 * distances.min(axis=1))
    return starts[:, kept], ends[:, best[kept]] - starts[:, kept]


def _features(frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners on every level of a pyramid, in the frame's pixels, and a row that describes each."""
    places, descriptors = [], []
    for level in pyramid(frame, SCALE_STEP, smallest=SMALLEST_SIDE):
        points = corners(level)
        places.append((points + 0.5) * np.divide(frame.shape, level.shape)[::-1, None] - 0.5)
        descriptors.append(_described(_upright_patches(level, points)))
    return np.concatenate(places, axis=1), np.concatenate(descriptors)


def _upright_patches(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(N, side, side) samples around the points, each turned so that the brighter side of its surroundings is right."""
    across, down = gradient(blur(image, 4))[:, points[1], points[0]]
    turns = np.exp(1j * np.arctan2(down, across, dtype=np.float64))
    steps = SPACING * (np.arange(PATCH + 1) - PATCH / 2)
    offsets = turns[:, None, None] * (steps + 1j * steps[:, None])
    targets = points[:, :, None, None] + np.stack([offsets.real, offsets.imag])
    return sample(blur(image, 0.8), targets.reshape(2, -1)).reshape(offsets.shape).astype(np.float32)


def _described(patches: np.ndarray) -> np.ndarray:
    """For each of 4x4 parts of a patch, how much of the gradient points in each of 8 directions."""
    across, down = np.diff(patches, axis=2), np.diff(patches, axis=1)
    slopes = np.nan_to_num(np.stack([across[:, 1:] + across[:, :-1], down[..., 1:] + down[..., :-1]], axis=3))
    angles = 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    along = slopes.reshape(-1, 2) @ np.stack([np.cos(angles), np.sin(angles)])
    # Only the directions within about 45 degrees of the gradient get a vote.
    votes = np.maximum(along - 0.7 * np.hypot(slopes[..., 0], slopes[..., 1]).reshape(-1, 1), 0)
    # Each sample is shared between the nearest parts, so that a small shift changes little.
    places = (np.arange(PATCH) + 0.5) * CELLS / PATCH - 0.5
    shares = np.maximum(1 - np.abs(places - np.arange(CELLS)[:, None]), 0)
    sums = np.kron(shares, shares) @ votes.reshape(-1, PATCH**2, DIRECTIONS)
    sums = sums.reshape(-1, CELLS**2 * DIRECTIONS)
    roots = np.sqrt(sums / (sums.sum(axis=1, keepdims=True) + 1e-9))  # a root keeps one strong edge from deciding
    return np.rint(LENGTH * roots).astype(np.float32)
