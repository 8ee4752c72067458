"""The sparse fit: RANSAC (Fischler and Bolles, 1981) on matched corners, then a fit to corners tracked from there."""

import numpy as np

from pelbench.imaging.motion_models import PARAMETER_COUNTS, displacement
from pelbench.kit import blur

from .features import corners, matches
from .indirect import Regression, fit_vectors
from .levels import sample

AGREEMENT = 2.5  # pixels between a match and a model that it supports
KEPT_GUESSES, REFITS = 20, 4
RADIUS = 5  # of a tracked patch
ROUNDS, STEPS = 2, 4
LEAST_CORRELATION = 0.8
LEAST_TRACKS = 12
LEAST_DEPTH = 0.01  # of the nearest corner, as a share of the farthest


def sparse_fit(first: np.ndarray, second: np.ndarray, model: str, seed: int) -> np.ndarray:
    """The model's parameters. With too few matches to determine them, tracking starts from no motion."""
    points, vectors = matches(first, second)
    parameters = np.zeros(PARAMETER_COUNTS[model])
    if points.shape[1] >= len(parameters):
        fitted = _ransac(model, points, vectors, seed)
        if is_plausible(model, fitted, first.shape):
            parameters = fitted
    starts, first, second = corners(first), blur(first, 0.8), blur(second, 0.8)
    for _ in range(ROUNDS):
        points, vectors = _tracked(first, second, starts, model, parameters)
        if points.shape[1] >= LEAST_TRACKS:
            fitted, _ = fit_vectors(model, "tukey", points, vectors, seed)
            if is_plausible(model, fitted, first.shape):
                parameters = fitted
    return parameters


def is_plausible(model: str, fitted: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Wrong matches, as on a repeating pattern, can put the horizon in the frame, and send pixels to infinity."""
    if model != "perspective":
        return True
    depths = [1 + fitted[6] * x + fitted[7] * y for x in (0, shape[1]) for y in (0, shape[0])]
    return min(depths) > LEAST_DEPTH * max(depths)


def _ransac(model: str, points: np.ndarray, vectors: np.ndarray, seed: int) -> np.ndarray:
    """Of many exact fits to random matches, the one that most others support. The best are first refitted to those."""
    problem = Regression(model, points, vectors)

    def support(solutions: np.ndarray) -> np.ndarray:
        """(T, N): 1 for a match that fits exactly, falling to 0 at AGREEMENT."""
        with np.errstate(divide="ignore", invalid="ignore"):
            u, v = displacement(model, (solutions / problem.scales).T[..., None], *points)
        return np.fmax(1 - ((u - vectors[0]) ** 2 + (v - vectors[1]) ** 2) / AGREEMENT**2, 0)

    solutions = problem.guesses(seed)
    solutions = solutions[np.argsort(-support(solutions).sum(axis=1), kind="stable")[:KEPT_GUESSES]]
    for _ in range(REFITS):
        solutions = problem.solve(support(solutions))
    return solutions[support(solutions).sum(axis=1).argmax()] / problem.scales


def _tracked(
    first: np.ndarray, second: np.ndarray, starts: np.ndarray, model: str, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lucas and Kanade's steps from where the model puts each patch. Gives the points that match, and their vectors."""
    steps = np.arange(-RADIUS, RADIUS + 1.0)
    pixels = starts[:, :, None, None] + np.stack(np.meshgrid(steps, steps))[:, None]  # (2, N, side, side)
    patches = _normalised(first, pixels)
    down, across = np.gradient(patches, axis=(1, 2))
    slopes = np.stack([across, down], axis=1).reshape(len(patches), 2, len(steps) ** 2)
    slopes = np.nan_to_num(slopes - slopes.mean(axis=2, keepdims=True))
    solvers = np.linalg.solve(slopes @ slopes.transpose(0, 2, 1) + 1e-6 * np.eye(2), slopes)

    def through_model(points: np.ndarray) -> np.ndarray:
        return points + np.stack(displacement(model, parameters, *points))

    for _ in range(STEPS):
        seen = _normalised(second, through_model(pixels))
        errors = np.nan_to_num(patches - seen).reshape(len(patches), len(steps) ** 2)
        pixels = pixels + np.einsum("ncp,np->cn", solvers, errors)[:, :, None, None]
    is_found = (patches * seen).sum(axis=(1, 2)) > LEAST_CORRELATION
    points = starts[:, is_found].astype(np.float64)
    return points, through_model(pixels[:, is_found, RADIUS, RADIUS]) - points


def _normalised(image: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Patches with mean 0 and length 1, which a change of light leaves alone. NaN for one that leaves the frame."""
    patches = sample(image, pixels.reshape(2, -1), cubic=True).reshape(pixels.shape[1:])
    patches -= patches.mean(axis=(1, 2), keepdims=True)
    return patches / np.sqrt((patches**2).sum(axis=(1, 2), keepdims=True) + 1e-9)
