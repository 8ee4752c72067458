"""Generalised matching (Moscheni, Dufaux and Kunt, 1995): a search over the parameters, with no gradient."""

import numpy as np

from pelbench import Result, estimate, kernel
from pelbench.imaging.motion_models import PARAMETER_COUNTS, displacement, jacobian
from pelbench.kit import bicubic

from .levels import Level, sigma

TRUNCATION_SIGMAS = 2.5
SWEEPS = 8  # at most, for each length of step


def generalised_matching(level: Level, parameters: np.ndarray, robust: bool) -> np.ndarray:
    """The least sum of absolute differences near `parameters`. If `robust`, large differences count no further."""
    for longest, shortest in ((1, 1 / 8), (1 / 4, 1 / 32), (1 / 16, 1 / 128)):
        errors = level.errors(parameters)
        inside = ~np.isnan(errors)
        if not inside.any():
            break
        cutoff = TRUNCATION_SIGMAS * sigma(errors) if robust else np.inf
        steps, moves = _directions(level.jacobian(parameters)[..., inside])
        targets = np.ascontiguousarray(level.targets(parameters)[:, inside])
        amounts = _search(level.values[inside], level.second, targets, moves, cutoff, float(longest), shortest)
        parameters = parameters + amounts @ steps
    return parameters


def block_matches(first: np.ndarray, second: np.ndarray, size: int, search_range: int) -> Result:
    """Plain block matching by full search, to a quarter of a pixel."""
    one, other = ((frame + 0.5).clip(0, 255).astype(np.uint8) for frame in (first, second))
    return estimate(one, other, "block-matching", block_size=size, search_range=search_range, subpixel=4)


def match_each_block(
    first: np.ndarray, second: np.ndarray, model: str, size: int, search_range: int
) -> tuple[np.ndarray, np.ndarray]:
    """The flow, and each block's parameters about its own top left pixel: a full search, then the other terms."""
    matches = block_matches(first, second, size, search_range).blocks
    assert matches is not None
    blocks, shifts = matches[:, :4].astype(int), matches[:, 4:]
    flow, zero = np.empty((*first.shape, 2), np.float32), np.zeros(PARAMETER_COUNTS[model])
    parameters = translation(model, shifts)
    shapes = {}
    for (left, top, width, height), own in zip(blocks.tolist(), parameters, strict=True):
        if (height, width) not in shapes:
            pixels = np.indices((height, width))[::-1].reshape(2, -1)
            shapes[height, width] = pixels, *_directions(jacobian(model, zero, *pixels))
        pixels, steps, moves = shapes[height, width]
        area = np.s_[top : top + height, left : left + width]
        targets = np.ascontiguousarray(pixels + np.stack(displacement(model, own, *pixels)) + [[left], [top]])
        own += _search(first[area].flatten(), second, targets, moves, np.inf, 0.25, 1 / 16) @ steps
        flow[area] = np.stack(displacement(model, own, *pixels), axis=1).reshape(height, width, 2)
    return flow, parameters


def translation(model: str, shifts: np.ndarray) -> np.ndarray:
    """The model's parameters for these (..., 2) shifts."""
    return shifts @ jacobian(model, np.zeros(PARAMETER_COUNTS[model]), np.zeros(1), np.zeros(1))[..., 0].T


def _directions(derivatives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Changes of the parameters that move the pixels by 1 on average and independently, and those (K, 2, N) moves."""
    steps: list[np.ndarray] = []
    moves: list[np.ndarray] = []
    for step, move in zip(np.eye(len(derivatives)), derivatives, strict=True):
        length = np.sqrt((move**2).sum(axis=0).mean())
        for other_step, other_move in zip(steps, moves, strict=True):
            overlap = (move * other_move).sum(axis=0).mean()
            step, move = step - overlap * other_step, move - overlap * other_move
        if (rest := np.sqrt((move**2).sum(axis=0).mean())) > 1e-6 * length:
            steps.append(step / rest)
            moves.append(move / rest)
    return np.array(steps), np.array(moves, order="C")


@kernel
def _search(
    values: np.ndarray,
    second: np.ndarray,
    targets: np.ndarray,
    moves: np.ndarray,
    cutoff: float,
    step: float,
    shortest: float,
) -> np.ndarray:
    """How far to go along each move. Any step that lowers the cost is taken; when none does, the step halves."""
    amounts = np.zeros(len(moves))
    least = _cost(values, second, targets, moves[0], 0.0, cutoff, np.inf)
    while step >= shortest:
        for _ in range(SWEEPS):
            before = least
            for k in range(len(moves)):
                for amount in (step, -step):
                    cost = _cost(values, second, targets, moves[k], amount, cutoff, least)
                    if cost < least:
                        least = cost
                        amounts[k] += amount
                        for n in range(len(values)):
                            targets[0, n] += amount * moves[k, 0, n]
                            targets[1, n] += amount * moves[k, 1, n]
                        break
            if least == before:
                break
        step /= 2
    return amounts


@kernel
def _cost(
    values: np.ndarray,
    second: np.ndarray,
    targets: np.ndarray,
    move: np.ndarray,
    amount: float,
    cutoff: float,
    enough: float,
) -> float:
    total = 0.0
    for n in range(len(values)):
        value = bicubic(second, targets[0, n] + amount * move[0, n], targets[1, n] + amount * move[1, n])
        total += min(abs(value - values[n]), cutoff)
        if total >= enough:
            break
    return total
