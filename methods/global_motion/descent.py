"""The direct fits that follow the gradient (Pesquet-Popescu, Cagnazzo and Dufaux, section 7.2), on one level."""

import numpy as np

from pelbench.kit import gradient

from .levels import Level, sample, sigma

ITERATIONS = 32
CONVERGED = 0.002  # pixels of the level
TRUNCATION_SIGMAS = 2.5
TUKEY_SIGMAS = 4.685


def gradient_method(level: Level, parameters: np.ndarray, robust: bool) -> np.ndarray:
    """Gauss-Newton on the optical flow equation (67), with Tukey's weights as in Odobez and Bouthemy."""
    for _ in range(ITERATIONS):
        errors = level.errors(parameters)
        cutoff = TUKEY_SIGMAS * sigma(errors) if robust else np.inf
        weights = np.nan_to_num(np.maximum(1 - (errors / cutoff) ** 2, 0) ** 2)
        step = _solve(*_normal_equations(level, parameters, level.slopes, errors, weights), 0)
        parameters = parameters + step
        if _is_small(level, parameters, step):
            break
    return parameters


def levenberg_marquardt(level: Level, parameters: np.ndarray, robust: bool) -> np.ndarray:
    """Equations 68 to 73, on a quadratic that is truncated if `robust`. A step that raises the cost is refused."""
    planes, damping = gradient(level.second), 1e-3
    errors = level.errors(parameters)
    for _ in range(ITERATIONS):
        cutoff = TRUNCATION_SIGMAS * sigma(errors) if robust else np.inf
        targets = level.targets(parameters)
        slopes = np.nan_to_num([sample(plane, targets) for plane in planes])
        curvature, slope = _normal_equations(level, parameters, slopes, errors, np.abs(errors) <= cutoff)
        while True:
            step = _solve(curvature, slope, damping)
            if _is_small(level, parameters, step):
                return parameters + step
            trial = level.errors(parameters + step)
            # Only pixels that stay in the frame compare, or leaving it would pay.
            if np.nansum(np.minimum(trial**2, cutoff**2) - np.minimum(errors**2, cutoff**2)) < 0:
                break
            damping *= 10
        parameters, errors, damping = parameters + step, trial, damping / 10
    return parameters


def _normal_equations(
    level: Level, parameters: np.ndarray, slopes: np.ndarray, errors: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """H and b of equations 72 and 73."""
    derivatives = np.einsum("pcn,cn->pn", level.jacobian(parameters), slopes)
    weighted = derivatives * weights
    return weighted @ derivatives.T, -weighted @ np.nan_to_num(errors)


def _solve(curvature: np.ndarray, slope: np.ndarray, damping: float) -> np.ndarray:
    """Equation 70, by singular values: what the picture does not determine stays as it is."""
    scales = np.sqrt(np.diag(curvature)) + 1e-9
    scaled = curvature / np.outer(scales, scales) + damping * np.eye(len(slope))
    return np.linalg.lstsq(scaled, slope / scales, rcond=1e-8)[0] / scales


def _is_small(level: Level, parameters: np.ndarray, step: np.ndarray) -> bool:
    return not np.abs(step @ level.jacobian(parameters).reshape(len(step), -1)).max() > CONVERGED
