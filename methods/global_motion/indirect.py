"""Fitting a model to a motion field (Pesquet-Popescu, Cagnazzo and Dufaux, sections 7.1 and 7.3)."""

from collections.abc import Callable

import numpy as np

from pelbench import Result
from pelbench.imaging.motion_models import PARAMETER_COUNTS, jacobian
from pelbench.kit import blur, gradient

from .levels import FLAT, lattice

MOST_VECTORS = 2500
TRIALS = 500  # with half the vectors wrong, six right ones are drawn together with probability 0.9996
LEAST_SIGMA = 0.05  # pixels; vectors that agree exactly, as blocks' often do, are not infinitely precise
INLIER_SIGMAS = 2.5
TUKEY_SIGMAS = 4.685
HELMHOLTZ_SHARE = 0.25
TRIMMED_SHARE = 0.25


class Regression:
    """The linear problem: vectors ≈ parameters · design. Methods take and give a batch of T solutions at once."""

    def __init__(self, model: str, points: np.ndarray, vectors: np.ndarray) -> None:
        # The perspective model times its denominator is linear, with the vector's end where its start stands at zero.
        design = jacobian(model, np.zeros(PARAMETER_COUNTS[model]), *points)
        if model == "perspective":
            design[6:] -= vectors * points[:, None]
        self.scales = np.sqrt((design**2).mean(axis=(1, 2))) + 1e-9
        self.design, self.vectors = design / self.scales[:, None, None], vectors
        self.unknowns, _, self.size = design.shape
        self._products = np.einsum("pcn,qcn->npq", self.design, self.design).reshape(self.size, -1)
        self._moments = np.einsum("pcn,cn->np", self.design, vectors)

    def solve(self, weights: np.ndarray) -> np.ndarray:
        """Least squares (equation 66) for each row of the (T, N) weights."""
        normal = (weights @ self._products).reshape(-1, self.unknowns, self.unknowns)
        return (np.linalg.pinv(normal, 1e-10, hermitian=True) @ (weights @ self._moments)[..., None])[..., 0]

    def squares(self, solutions: np.ndarray) -> np.ndarray:
        """The (T, N) squared lengths of the residuals."""
        u, v = (solutions @ self.design[:, axis] - self.vectors[axis] for axis in (0, 1))
        return u * u + v * v

    def guesses(self, seed: int) -> np.ndarray:
        """Exact fits to random sets of as few vectors as determine the model."""
        chosen = np.random.default_rng(seed).integers(self.size, size=(TRIALS, self.unknowns // 2))
        weights = np.zeros((TRIALS, self.size))
        np.put_along_axis(weights, chosen, 1, axis=1)
        return self.solve(weights)


def variance(squares: np.ndarray, share: float = 0.5) -> np.ndarray:
    """The variance of each component of Gaussian residuals, from the quantile `share` of their squared lengths."""
    return np.maximum(_quantile(squares, share) / (-2 * np.log(1 - share)), LEAST_SIGMA**2)


def _quantile(squares: np.ndarray, share: float) -> np.ndarray:
    rank = int(share * squares.shape[1])
    return np.partition(squares, rank, axis=1)[:, rank, None]


def _on_inliers(problem: Regression, solutions: np.ndarray, share: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Least squares on the vectors that agree with each solution, and which those are."""
    squares = problem.squares(solutions)
    inliers = squares <= INLIER_SIGMAS**2 * variance(squares, share)
    return problem.solve(inliers.astype(float)), inliers


def _polished(problem: Regression, solution: np.ndarray, share: float = 0.5) -> np.ndarray:
    for _ in range(3):
        solution, _ = _on_inliers(problem, solution, share)
    return solution


def least_squares(problem: Regression, seed: int) -> np.ndarray:
    return problem.solve(np.ones((1, problem.size)))


def tukey(problem: Regression, seed: int) -> np.ndarray:
    """Reweighted least squares with the biweight (equation 74). It has local minima, so it starts from LMedS."""
    solution = _least_median_guess(problem, seed)
    for _ in range(20):
        squares = problem.squares(solution)
        solution = problem.solve(np.maximum(1 - squares / (TUKEY_SIGMAS**2 * variance(squares)), 0) ** 2)
    return solution


def _least_median_guess(problem: Regression, seed: int) -> np.ndarray:
    guesses = problem.guesses(seed)
    return guesses[[_quantile(problem.squares(guesses), 0.5).argmin()]]


def lmeds(problem: Regression, seed: int) -> np.ndarray:
    """The guess with the least median of squares, then least squares on its inliers."""
    return _polished(problem, _least_median_guess(problem, seed))


def lts(problem: Regression, seed: int) -> np.ndarray:
    """The least sum of the smaller half of the squares. Refitting to that half never raises the sum."""
    solutions = problem.guesses(seed)
    for keep in (10,) * 10 + (1,):
        squares = problem.squares(solutions)
        half = _quantile(squares, 0.5)
        trimmed = np.minimum(squares, half).sum(axis=1) - half[:, 0] * (problem.size - problem.size // 2 - 1)
        best = np.argsort(trimmed, kind="stable")[:keep]
        solutions = problem.solve((squares[best] <= half[best]).astype(float))
    return _polished(problem, solutions)


def helmholtz(problem: Regression, seed: int) -> np.ndarray:
    """The trade-off between many inliers and a tight fit: the guess with the most inliers for their spread.

    Its scale comes from the best quarter of the vectors, so it can find a motion that fewer than half of them share.
    """
    solutions, inliers = _on_inliers(problem, problem.guesses(seed), HELMHOLTZ_SHARE)
    counts = inliers.sum(axis=1)
    spreads = np.sqrt((problem.squares(solutions) * inliers).sum(axis=1) / (2 * counts))
    return _polished(problem, solutions[[(counts / np.maximum(spreads, LEAST_SIGMA)).argmax()]], HELMHOLTZ_SHARE)


def _least_weighted_lengths(problem: Regression, scores: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Minimise the sum of each residual's length times its score, by reweighted least squares."""
    solution = problem.solve(np.ones((1, problem.size)))
    for _ in range(50):
        lengths = np.sqrt(problem.squares(solution))
        solution = problem.solve(scores(lengths) / np.maximum(lengths, 1e-4))
    return solution


def median(problem: Regression, seed: int) -> np.ndarray:
    """An L-estimator: the least sum of the residuals' lengths, which for a shift is the vectors' median."""
    return _least_weighted_lengths(problem, np.ones_like)


def trimmed_mean(problem: Regression, seed: int) -> np.ndarray:
    """An L-estimator: least squares without the quarter of the vectors that lie furthest from the median fit."""
    squares = problem.squares(median(problem, seed))
    return problem.solve((squares <= _quantile(squares, 1 - TRIMMED_SHARE)).astype(float))


def wilcoxon(problem: Regression, seed: int) -> np.ndarray:
    """An R-estimator: the least sum of each length times its rank, which inverts Wilcoxon's signed-rank test."""
    return _least_weighted_lengths(problem, lambda lengths: 1.0 + lengths.argsort().argsort())


FITS: dict[str, Callable[[Regression, int], np.ndarray]] = {
    "least-squares": least_squares,
    "tukey": tukey,
    "lmeds": lmeds,
    "lts": lts,
    "helmholtz": helmholtz,
    "median": median,
    "trimmed-mean": trimmed_mean,
    "wilcoxon": wilcoxon,
}


def usable_vectors(source: Result, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(2, N) points and their vectors, where known and where `first` is not flat. A block's holds at its centre."""
    if source.blocks is not None:
        blocks = source.blocks.astype(np.float64).T
        points, vectors = blocks[:2] + (blocks[2:4] - 1) / 2, blocks[4:]
    else:
        density = max(np.isfinite(source.flow[..., 0]).mean(), 1e-9)
        rows, columns = lattice(source.flow.shape, int(MOST_VECTORS / density))
        points, vectors = np.stack([columns, rows]).astype(np.float64), source.flow[rows, columns].T.astype(np.float64)
    # Methods report no motion in blank areas, which could outvote the rest.
    columns, rows = points.astype(int)
    texture = blur(np.abs(gradient(first)).sum(axis=0), 2)[rows, columns]
    known = np.flatnonzero(np.isfinite(vectors).all(axis=0) & (texture > min(FLAT, texture.max() / 4)))
    if len(known) > 2 * MOST_VECTORS:
        known = known[np.linspace(0, len(known) - 1, 2 * MOST_VECTORS).astype(int)]
    return points[:, known], vectors[:, known]


def fit_vectors(
    model: str, fit: str, points: np.ndarray, vectors: np.ndarray, seed: int = 0
) -> tuple[np.ndarray, float]:
    """The parameters for (2, N) vectors at (2, N) points, and the longest residual of an inlier."""
    if not points.size:
        return np.zeros(PARAMETER_COUNTS[model]), 0.0
    problem = Regression(model, points, vectors)
    solution = FITS[fit](problem, seed)
    spread = variance(problem.squares(solution), HELMHOLTZ_SHARE if fit == "helmholtz" else 0.5)
    return solution[0] / problem.scales, TUKEY_SIGMAS * float(np.sqrt(spread.item()))
