"""Telling a cut from fast motion and from a flash.

It matches blocks on its own: a dense flow can bend one small picture into the likeness of any other, and a flash can
defeat the method that makes the frames between.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy.ndimage import find_objects

from pelbench.core.types import Array
from pelbench.imaging.pyramid import blur

_PIXELS, _BLOCK, _RANGE = 128 * 96, 12, 14  # of the reduced picture
# Chosen on pairs of photographs, against flashes, noise, and the standard clips at up to a third of their frame rate.
_MATCH, _LEAST_SHARE, _ALIKE, _UNRELATED, _SAME_TONES = 0.75, 0.2, 0.75, 0.2, 0.1


def is_cut(first: Array, second: Array) -> bool:
    """Whether two (H, W) frames from 0 to 255 show different scenes: their layouts differ, and few blocks match."""
    frames = _without_bars(first, second)
    one, other = (_reduced(frame, _PIXELS // 16).ravel() for frame in frames)
    likeness = (np.mean((one - one.mean()) * (other - other.mean())) + 1) / (one.std() * other.std() + 1)
    tones = np.abs(np.sort(one) - np.sort(other)).mean() / ((one.std() + other.std()) / 2 + 1)
    if likeness > _ALIKE or (likeness > _UNRELATED and tones < _SAME_TONES):  # as in a fast, blurred pan
        return False
    one, other = (_detail(_reduced(frame, _PIXELS)) for frame in frames)
    return max(_share_found(one, other), _share_found(other, one)) < _LEAST_SHARE


def _without_bars(first: Array, second: Array) -> tuple[Array, Array]:
    """The edge of a letterbox is the same in every scene."""
    brightest = np.maximum(first, second)
    (window,) = find_objects(np.uint8(brightest > brightest.min() + 12)) or [np.s_[:, :]]
    return first[window], second[window]


def _reduced(frame: Array, pixels: int) -> Array:
    factor = min(np.sqrt(pixels / frame.size), 1)
    size = max(round(frame.shape[1] * factor), 1), max(round(frame.shape[0] * factor), 1)
    return np.array(Image.fromarray(frame.astype(np.float32)).resize(size, Image.Resampling.BICUBIC))


def _detail(small: Array) -> Array:
    """The picture without its shading, and with its contrast evened out."""
    detail = blur(small, 0.6) - blur(small, 1.6)
    return detail / np.sqrt(blur(detail * detail, 2) + 0.5)


def _share_found(one: Array, other: Array) -> float:
    """Of the textured blocks of `one`, by normalised correlation. It is 0 for a blank picture."""
    padded, found = np.pad(other, _RANGE), []
    energies = sliding_window_view(padded**2, (_BLOCK, _BLOCK)).sum(axis=(2, 3))
    for top in range(0, one.shape[0] - _BLOCK + 1, _BLOCK):
        for left in range(0, one.shape[1] - _BLOCK + 1, _BLOCK):
            block = one[top : top + _BLOCK, left : left + _BLOCK]
            if (energy := np.square(block).sum()) > 0.2 * block.size:
                near = np.s_[top : top + 2 * _RANGE + 1, left : left + 2 * _RANGE + 1]
                products = np.tensordot(sliding_window_view(padded, block.shape)[near], block)
                found.append((products / np.sqrt(energy * energies[near] + 1e-6)).max() > _MATCH)
    return float(np.mean(found)) if found else 0
