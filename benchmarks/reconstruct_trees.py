"""Fits the camera motion of the two tree sequences, which have no truth files: `MOTION` in datasets/trees.py.

The fit uses SciPy alone, so that no method under test has a hand in the truth.
"""

import numpy as np
from scipy import ndimage, optimize

from pelbench.data.downloads import fetch
from pelbench.datasets.trees import FRAMES, PATHS, moved, read_tree

GUESSES = {"translating": [[0, 0, 2], [0, 0, 0], [0, 0, 0]], "diverging": [[0, 0, 0], [0, 0, 0], [0, 0, -0.016]]}
POINTS = np.mgrid[5:146:2, 4:145:2].reshape(2, -1)[::-1]
# Neighbours first, to come close; then frames four apart, which multiplies the precision.
STAGES = [(19, 21), (20, 21), (20, 22)], [(start, start + 4) for start in range(1, 37, 5)]


def reconstruct(name):
    files = fetch(PATHS[name].format(number) for number in FRAMES).values()
    # The top row and the right column never move.
    frames = {
        n: ndimage.gaussian_filter(read_tree(file)[1:, :-1] * 1.0, 1) for n, file in zip(FRAMES, files, strict=True)
    }

    def sample(number, points):
        return ndimage.map_coordinates(frames[number], [points[1] - 1, points[0]], mode="mirror")

    def residuals(entries, pairs):
        motion = entries.reshape(3, 3)
        return np.concatenate([sample(b, moved(motion, a, b, points)) - sample(a, points) for a, b, points in pairs])

    motion = np.array(GUESSES[name], float)
    for stage in STAGES:
        pairs = [(a, b, POINTS[:, (abs(moved(motion, a, b, POINTS) - 74.5) < 70).all(axis=0)]) for a, b in stage]
        motion = optimize.least_squares(residuals, motion.ravel(), x_scale="jac", max_nfev=12, args=[pairs]).x.reshape(
            3, 3
        )
    return motion


if __name__ == "__main__":
    for name in PATHS:
        print(name, [[float(f"{entry:.4e}") for entry in row] for row in reconstruct(name)])
