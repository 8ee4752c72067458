"""Block matching in plain NumPy, from the papers' equations, and frames to try it on."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree
from scipy.special import digamma, gamma


def texture(shape, seed=0, sigma=2.0):
    noise = gaussian_filter(
        np.random.default_rng(seed).normal(size=shape), (sigma, sigma, 0)[: len(shape)], mode="wrap"
    )
    return (128 + 45 * noise / (noise.std() or 1)).clip(0, 255).astype(np.uint8)


def moved(frame, u, v):
    """The second frame of a pair whose flow is (u, v)."""
    return np.roll(frame, (v, u), (0, 1))


def noisy_pair(shape, seed=0):
    first = texture(shape, seed)
    noise = np.random.default_rng(seed).normal(0, 12, shape)
    return first, (moved(first, 2, -1) + noise).clip(0, 255).astype(np.uint8)


def patch(frame, x, y, width, height):
    """A block as floats; the frame's edge repeats."""
    rows = np.arange(y, y + height).clip(0, frame.shape[0] - 1)
    columns = np.arange(x, x + width).clip(0, frame.shape[1] - 1)
    return frame[np.ix_(rows, columns)].astype(float)


def _weights(block):
    return np.array([4, 1, 1]) if block.ndim == 3 else 1


def sad(a, b):
    return (_weights(a) * abs(a - b)).sum()


def ssd(a, b):
    return (_weights(a) * (a - b) ** 2).sum()


def _centred(a, b):
    a, b = a - a.mean((0, 1)), b - b.mean((0, 1))
    return a, b, np.sqrt((a * a).sum() * (b * b).sum())


def zn_ssd(a, b):
    a, b, norm = _centred(a, b)
    return ((a - b) ** 2).sum() / norm


def ncc(a, b):
    a, b, norm = _centred(a, b)
    return -(a * b).sum() / norm


def correlation(a, b):
    return -(a * b).sum()


def knn_entropy(points):
    count, dimensions = points.shape
    distances = cKDTree(points).query(points, 4)[0][:, 3]
    ball = 2 * np.pi ** (dimensions / 2) / (dimensions * gamma(dimensions / 2))
    return dimensions * np.log(distances).mean() + np.log(count - 1) - digamma(3) + np.log(ball)


def parzen_entropy(points, bandwidth=None):
    widths = bandwidth or 2.345 * points.std(axis=0, ddof=1) * len(points) ** -0.2
    kernels = np.exp(-0.5 * ((points[:, None] - points) / widths) ** 2) / (widths * np.sqrt(2 * np.pi))
    return -np.log(kernels.prod(axis=2).mean(axis=1)).mean()


def surface(first, second, area, reach, cost):
    x, y, width, height = area
    own, span = patch(first, *area), range(-reach, reach + 1)
    return np.array([[cost(own, patch(second, x + u, y + v, width, height)) for u in span] for v in span])


def least(costs):
    """The (u, v) of a surface's minimum: the shortest, then the first in raster order."""
    reach = len(costs) // 2
    v, u = np.nonzero(costs == costs.min())
    return min(zip(u - reach, v - reach, strict=True), key=lambda vector: vector[0] ** 2 + vector[1] ** 2)


def areas(result):
    return result.blocks[:, :4].astype(int).tolist()


def between(frame, x, y, width, height):
    """A block at any real position: bilinear, and rounded to whole levels."""
    (left, a), (top, b) = divmod(x, 1), divmod(y, 1)
    wide = patch(frame, int(left), int(top), width + 1, height + 1)
    rows = (1 - a) * wide[:, :-1] + a * wide[:, 1:]
    return np.floor((1 - b) * rows[:-1] + b * rows[1:] + 0.5)


def best_of(first, second, area, vectors, reach):
    """The vector of least SAD within the reach. Ties go to the shorter, then to the first in raster order."""
    x, y, width, height = area

    def rank(vector):
        u, v = vector
        return sad(patch(first, *area), between(second, x + u, y + v, width, height)), u * u + v * v, v, u

    return min((each for each in vectors if max(map(abs, each)) <= reach), key=rank)


def around(centre, radius, step=1):
    offsets = step * np.arange(-radius, radius + 1)
    return [(centre[0] + du, centre[1] + dv) for du in offsets for dv in offsets]


def laplacian_bands(frame, levels):
    """Burt and Adelson's REDUCE and EXPAND, as sums over the five taps."""
    taps = dict(zip(range(-2, 3), np.array([1, 4, 6, 4, 1]) / 16, strict=True))

    def reduce(rows):
        return sum(w * rows[(np.arange(0, len(rows), 2) + m).clip(0, len(rows) - 1)] for m, w in taps.items())

    def expand(rows, count):
        def row(i):
            return sum(
                2 * w * rows[np.clip((i - m) // 2, 0, len(rows) - 1)] for m, w in taps.items() if (i - m) % 2 == 0
            )

        return np.array([row(i) for i in range(count)])

    fine, bands = frame.astype(float), []
    for _ in range(levels):
        coarse = reduce(reduce(fine).swapaxes(0, 1)).swapaxes(0, 1)
        bands.append(fine - expand(expand(coarse, len(fine)).swapaxes(0, 1), fine.shape[1]).swapaxes(0, 1))
        fine = coarse
    return bands
