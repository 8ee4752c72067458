"""The pyramid on which the direct fits work. Parameters stay in the full frame's pixels on every level."""

import math

import numpy as np

from pelbench import kernel
from pelbench.imaging.motion_models import displacement, jacobian
from pelbench.kit import bicubic, bilinear, gradient

FLAT = 1.0  # grey levels per pixel, under which a pixel says nothing about motion
LEAST_SIGMA = 0.3  # grey levels: the rounding of two 8-bit frames


def lattice(shape: tuple[int, ...], most: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of about `most` evenly spread pixels, or of all if there are no more."""
    step = max(1.0, math.sqrt(shape[0] * shape[1] / most))
    rows, columns = (np.arange(min(step, side) / 2, side, step).astype(int) for side in shape[:2])
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows))


class Level:
    """One level's frames, and the pixels of `first` on which a model is judged."""

    def __init__(
        self, model: str, first: np.ndarray, second: np.ndarray, full_shape: tuple[int, ...], samples: int
    ) -> None:
        self.model, self.first, self.second = model, first, second
        self.scale = np.divide(full_shape, first.shape)[::-1, None]
        rows, columns = lattice(first.shape, samples)
        slopes = gradient(first)[:, rows, columns].astype(np.float64)
        textured = np.hypot(*slopes) > min(FLAT, np.hypot(*slopes).max() / 4)
        self.values, self.slopes = first[rows, columns][textured], slopes[:, textured]
        self.pixels = np.stack([columns, rows])[:, textured]
        self.points = (self.pixels + 0.5) * self.scale - 0.5
        self._taken_at: np.ndarray | None = None  # the parameters of the last jacobian

    def targets(self, parameters: np.ndarray) -> np.ndarray:
        """Where the model sends the pixels, in this level's coordinates."""
        return self.pixels + np.stack(displacement(self.model, parameters, *self.points)) / self.scale

    def jacobian(self, parameters: np.ndarray) -> np.ndarray:
        """The (P, 2, N) derivatives of `targets`."""
        if self._taken_at is None or (self.model == "perspective" and not np.array_equal(parameters, self._taken_at)):
            self._taken_at = parameters.copy()
            self._jacobian = jacobian(self.model, parameters, *self.points) / self.scale
        return self._jacobian

    def errors(self, parameters: np.ndarray) -> np.ndarray:
        """Equation 69: the displaced frame differences, NaN where a pixel leaves the frame."""
        return sample(self.second, self.targets(parameters), cubic=True) - self.values


def sigma(errors: np.ndarray) -> float:
    """The standard deviation of the inliers' errors, from the median of all."""
    known = np.abs(errors[~np.isnan(errors)])
    return max(1.4826 * float(np.median(known)), LEAST_SIGMA) if known.size else LEAST_SIGMA


def sample(image: np.ndarray, targets: np.ndarray, *, cubic: bool = False) -> np.ndarray:
    """The image at (2, N) points, NaN outside it."""
    values = np.empty(targets.shape[1])
    _sample(image, np.ascontiguousarray(targets), cubic, values)
    return values


@kernel
def _sample(image: np.ndarray, targets: np.ndarray, cubic: bool, values: np.ndarray) -> None:
    for n in range(len(values)):
        x, y = targets[0, n], targets[1, n]
        if -0.5 <= x <= image.shape[1] - 0.5 and -0.5 <= y <= image.shape[0] - 0.5:
            values[n] = bicubic(image, x, y) if cubic else bilinear(image, x, y)
        else:
            values[n] = np.nan
