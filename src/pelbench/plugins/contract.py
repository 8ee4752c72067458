"""What every method must do, as checks on small synthetic frames."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, check_names
from pelbench.plugins.plugin import Plugin

Run = Callable[..., Array]
_SHAPE, _MARGIN = (96, 128), 16
_SAME_PIXELS = 0.01
_MOVES = 2, 4, 6, 8, 12, 16, 24, 32


class Breach(InputError):
    """A clause of the contract does not hold. The message gives the likely cause."""


def texture(u: float = 0, v: float = 0, shape: tuple[int, int] = _SHAPE) -> Array:
    """A smooth random uint8 pattern, moved exactly by (u, v)."""
    from scipy.ndimage import fourier_gaussian, fourier_shift

    return _picture(fourier_shift(fourier_gaussian(_noise(_SHAPE), 2), (v, u)))[: shape[0], : shape[1]]


def _noise(shape: tuple[int, ...]) -> Array:
    """Its spectrum."""
    return np.fft.fft2(np.random.default_rng(0).normal(size=shape))


def _picture(spectrum: Array) -> Array:
    pattern = np.fft.ifft2(spectrum).real
    return np.rint(128 + 35 * pattern / pattern.std()).clip(0, 255).astype(np.uint8)


def _interior(run: Run, u: float, v: float) -> Array:
    """The answered vectors, (N, 2), away from the border."""
    vectors = run(texture(), texture(u, v))[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].reshape(-1, 2)
    vectors = vectors[~np.isnan(vectors).any(axis=1)]
    if not len(vectors):
        raise Breach("every vector is NaN on a well-textured pair")
    return vectors


def _directions(run: Run, step: float) -> None:
    right, down = (_interior(run, *shift).mean(axis=0) for shift in ((step, 0), (0, step)))
    found = np.array([right, down]) / step

    def is_like(pattern: list[list[int]]) -> bool:
        along = np.sum(found * pattern, axis=1)
        return bool((along > 0.1).all() and (np.abs(found).sum(axis=1) < 1.5 * along).all())

    if is_like([[1, 0], [0, 1]]):
        return
    mistakes = {
        "the sign is reversed: first[y, x] must match second[y + v, x + u]": [[-1, 0], [0, -1]],
        "the axes are swapped: flow[..., 0] is u, to the right, and flow[..., 1] is v, down": [[0, 1], [1, 0]],
        "the axes are swapped and the sign is reversed: return -flow[..., ::-1]": [[0, -1], [-1, 0]],
        "the sign of v is reversed: v points down": [[1, 0], [0, -1]],
        "the sign of u is reversed: u points right": [[-1, 0], [0, 1]],
    }
    cause = next(
        (text for text, pattern in mistakes.items() if is_like(pattern)), "the flow does not follow the motion"
    )
    gave = " and ".join(f"({u:.2f}, {v:.2f})" for u, v in (right, down))
    raise Breach(f"{cause}. Moves of ({step:g}, 0) and (0, {step:g}) gave {gave}")


def _motion(run: Run, tolerance: float) -> None:
    _directions(run, 1)
    error = np.hypot(*(_interior(run, 1, -1) - (1, -1)).T).mean()
    if error > tolerance:
        raise Breach(f"a move of (1, -1) gave an error of {error:.3g} px, over its @method(tolerance={tolerance:g})")


def _at_rest(run: Run, frame: Array, what: str) -> None:
    longest = np.abs(np.nan_to_num(run(frame, frame))).max()
    if longest > _SAME_PIXELS:
        raise Breach(f"{what} frames gave a vector of {longest:.3g} px, not zero or NaN")


def _sizes(run: Run) -> None:
    for shape in ((1, 1), (2, 3), (5, 7), (19, 21), (1, 40), (40, 1), (95, 127)):
        if np.isinf(run(texture(shape=shape), texture(1, 0, shape))).any():
            raise Breach(f"frames of {shape[1]}x{shape[0]} gave an infinite vector")


def _types(run: Run) -> None:
    frames = texture(), texture(0.5, 0)
    forms: dict[str, Callable[[Array], Array]] = {
        "uint16": lambda frame: frame.astype(np.uint16) * 257,
        "float 0-1": lambda frame: frame / 255,
        "float 0-255": lambda frame: frame.astype(np.float32),
        "RGB": lambda frame: np.dstack([frame] * 3),
        "column-major": np.asfortranarray,
    }
    expected = run(*frames)
    for name, form in forms.items():
        given = [form(frame) for frame in frames]
        if not np.allclose(run(*given), expected, atol=_SAME_PIXELS, equal_nan=True):
            raise Breach(f"{name} frames gave another flow than the same frames as uint8")
        if not all(np.array_equal(now, form(frame)) for now, frame in zip(given, frames, strict=True)):
            raise Breach(f"{name} frames were changed")


def _repeatable(run: Run) -> None:
    frames = texture(), texture(0.5, 1)
    expected = run(*frames).copy()
    for threads, cause in ((1, "seed any randomness, and keep no state between calls"), (2, "with two threads")):
        if not np.array_equal(run(*frames, threads=threads), expected, equal_nan=True):
            raise Breach(f"a second call gave another flow: {cause}")


CLAUSES: dict[str, Callable[..., None]] = {
    "motion": _motion,
    "subpixel": partial(_directions, step=0.5),
    "still": lambda run: _at_rest(run, texture(), "equal"),
    "blank": lambda run: _at_rest(run, np.full(_SHAPE, 100, np.uint8), "blank"),
    "sizes": _sizes,
    "types": _types,
    "repeatable": _repeatable,
}


def check_clause(plugin: Plugin, clause: str, run: Run) -> str:
    """Raise if the method breaks the clause. Gives the reason if it declares itself exempt, and otherwise "".

    `run(first, second, threads=1)` gives the method's flow.
    """
    exempt = plugin.options["exempt"]
    check_names("clause in exempt", exempt, CLAUSES)
    reason = exempt.get(clause) or (clause == "subpixel" and exempt.get("motion"))
    if reason:
        return reason
    if clause == "motion":
        _motion(run, plugin.options["tolerance"])
    else:
        CLAUSES[clause](run)
    return ""


def reach_of(run: Run, promised: int | None) -> str:
    """How long a move the method follows to within a tenth. Raise if that is less than it has promised."""
    radius = np.hypot(np.fft.fftfreq(288)[:, None], np.fft.fftfreq(320))
    scene = _picture(_noise(radius.shape) * np.exp(-30 * radius**2) / (radius + 0.02))
    reached = 0
    for move in _MOVES:
        flow = run(scene[32:-32, 32:-32], np.roll(scene, (-move // 2, move), (0, 1))[32:-32, 32:-32])[48:-48, 48:-48]
        vectors = flow[~np.isnan(flow).any(axis=2)]
        u, v = np.median(vectors, axis=0) if len(vectors) else (np.nan, np.nan)
        if not np.hypot(u - move, v + move // 2) <= max(0.1 * move, 0.4):
            break
        reached = move
    else:
        return f"it follows moves of {reached} px, the longest tried"
    text = f"it follows moves of {reached} px" if reached else f"it follows no move of {move} px or more"
    text += f"; ({move}, {-move // 2}) gave ({u:.1f}, {v:.1f})"
    if promised and move <= promised:
        raise Breach(f"{text}, although it has @method(reach={promised})")
    if 0.15 < u / move < 0.85 and move <= 8:
        text += ". That suits one scale; a pyramid should reach further, if it doubles the flow from level to level"
    return text
