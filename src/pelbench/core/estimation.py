"""Running one method on one pair of frames."""

import sys
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from pelbench import plugins
from pelbench.compiled.kernels import sound_caches
from pelbench.compiled.messages import shortened
from pelbench.compiled.threads import on_threads
from pelbench.core.arrays import as_frame, check_one_size
from pelbench.core.types import Array, Result
from pelbench.errors import InputError, Skipped, warn
from pelbench.imaging.colour import rgb, to_255
from pelbench.imaging.contrast import normalised
from pelbench.imaging.grey import greys
from pelbench.imaging.iterations import listening
from pelbench.imaging.levels import rescaled, unusual_levels
from pelbench.plugins.parameters import CONFIDENCE, NORMALISE, resolve, take_settings

_LARGEST_PLACE = 2**20
_is_in_a_method: ContextVar[bool] = ContextVar("is_in_a_method", default=False)
Prepare = Callable[[], Callable[[], Result]]


class BadOutput(InputError):
    """A method returned something that is not a flow field for its frames."""


def list_methods() -> list[str]:
    """The names of all methods: those built in, those in your ``methods/`` folder, and those declared in this session.

    Variants, such as "diamond", are methods with some parameters set. The config names them, and they are not listed.

    Returns
    -------
    list of str
        The names, in alphabetical order.

    Examples
    --------
    >>> import pelbench
    >>> "horn-schunck" in pelbench.list_methods()
    True
    """
    return plugins.names("method")


def on_usual_scale(first: Any, second: Any, before: Iterable[Any], after: Iterable[Any]) -> tuple[Any, Any, Any, Any]:
    """A user's frames. Those that one method hands to another have been scaled already."""
    levels = None if _is_in_a_method.get() else unusual_levels([first, second])
    scale = partial(rescaled, levels=levels)
    return scale(first), scale(second), map(scale, before), map(scale, after)


def estimate(
    first: Any,
    second: Any,
    method: str,
    *,
    before: Iterable[Any] = (),
    after: Iterable[Any] = (),
    previous: Result | None = None,
    threads: int | None = None,
    on_iteration: Callable[[Result], Any] | None = None,
    **parameters: Any,
) -> Result:
    """`pelbench.estimate`, for a plugin's own name."""
    if threads is not None and threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}")
    listeners = iter([on_iteration])  # a second call, backwards for a confidence, has none

    def run(ready: Prepare) -> Result:
        call = ready()
        with listening(next(listeners, None), np.shape(first), method), on_threads(threads):
            return call()

    result = answer(first, second, method, parameters, before, after, previous, run)
    if parameters.get(CONFIDENCE) and result.confidence is not None:
        from pelbench.core.confidence import doubt

        text = doubt(result.confidence, result.flow)
        if text:
            warn(text)
    return result


def answer(
    first: Any,
    second: Any,
    method: str,
    parameters: dict[str, Any],
    before: Iterable[Any],
    after: Iterable[Any],
    previous: Result | None,
    run: Callable[[Prepare], Result],
) -> Result:
    """The method's result, with a confidence if `parameters` ask for one. `run` makes each call of the method."""
    if CONFIDENCE not in parameters or CONFIDENCE not in take_settings(*load_method(method, parameters)):
        return run(partial(prepare, first, second, method, parameters, before, after, previous))
    from pelbench.core.confidence import derive

    before, after = list(before), list(after)
    result = run(partial(prepare, first, second, method, parameters, before, after, previous))
    if result.confidence is not None:
        return result
    result, backward = deepcopy(result), None  # a method may write its next answer into the same array
    if not plugins.load("method", method).options["looks_up"]:
        backward = run(partial(prepare, second, first, method, parameters, after[::-1], before[::-1], None)).flow
    one, other = greys([first, second])
    return replace(result, confidence=derive(one, other, result.flow, backward))


def load_method(name: str, parameters: dict[str, Any]) -> tuple[plugins.Plugin, dict[str, Any]]:
    """A method, and all its parameters, checked."""
    with sound_caches():
        plugin = plugins.load("method", name)
        module = plugin.options["requires"]
        if module and not find_spec(module):
            raise Skipped(f"{name} needs the module {module!r}, which is not installed")
        settings = resolve(plugin, parameters)
    sys.audit("pelbench.parameters", settings)  # a benchmark run follows the files that they name
    return plugin, settings


def prepare(
    first: Any,
    second: Any,
    method: str,
    parameters: dict[str, Any],
    before: Iterable[Any],
    after: Iterable[Any],
    previous: Result | None,
) -> Callable[[], Result]:
    """Check the input and copy it for the method, and give the call that the benchmark times."""
    plugin, arguments = load_method(method, parameters)
    options = plugin.options
    normalises = NORMALISE in take_settings(plugin, arguments)

    earlier, later = (list(before), list(after)) if options["neighbours"] else ([], [])
    frames = [as_frame(frame) for frame in (first, second, *earlier, *later)]
    are_bytes = all(frame.dtype == np.uint8 and frame.ndim == 2 and frame.size for frame in frames)
    if options["colour"] or arguments.get("colour") is True:
        frames = [rgb(frame) for frame in to_255(frames)]
    elif options["takes_bytes"] and are_bytes:
        frames = [frame.copy() for frame in frames]
    else:
        frames = greys(frames)
    shape = frames[0].shape[:2]
    check_one_size(frames)
    if options["previous"]:
        if previous is not None and previous.flow.shape[:2] != shape:
            raise InputError(f"the previous result has the shape {previous.flow.shape}, but the frames {shape}")
        arguments["previous"] = previous and deepcopy(previous)

    def call() -> Result:
        given = [normalised(frame) for frame in frames] if normalises else frames
        if options["neighbours"]:
            arguments.update(before=given[2 : 2 + len(earlier)], after=given[2 + len(earlier) :])
        token = _is_in_a_method.set(True)
        try:
            returned = plugin.function(given[0], given[1], **arguments)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise shortened(error) from None
        finally:
            _is_in_a_method.reset(token)
        result = returned if isinstance(returned, Result) else Result(returned)
        if result.confidence is not None:
            result = replace(result, confidence=_checked_confidence(result.confidence, shape, method))
        flow, blocks = _checked_flow(result.flow, shape, method), _checked_blocks(result.blocks, method)
        is_as_given = flow is result.flow and blocks is result.blocks
        return result if is_as_given else replace(result, flow=flow, blocks=blocks)

    return call


def _checked_flow(flow: Any, shape: tuple[int, ...], method: str) -> Array:
    expected = (*shape, 2)
    if not isinstance(flow, np.ndarray) or flow.dtype.kind not in "fiu":
        found = f"an array of {flow.dtype}" if isinstance(flow, np.ndarray) else type(flow).__name__
        raise BadOutput(f"{method} returned {found}, not a real array of the shape {expected}")
    if flow.shape != expected:
        hint = "; put (u, v) last with np.moveaxis(flow, 0, -1)" if flow.shape == (2, *shape) else ""
        if flow.shape[2:] == (2,) and 2 * flow.shape[0] <= shape[0] and 2 * flow.shape[1] <= shape[1]:
            hint = "; give every pixel its block's vector, as with vectors.repeat(size, 0).repeat(size, 1)[:H, :W]"
        raise BadOutput(f"{method} returned the shape {flow.shape}, not (H, W, 2) = {expected}{hint}")
    return np.ascontiguousarray(flow, np.float32)


def _checked_confidence(confidence: Any, shape: tuple[int, ...], method: str) -> Array:
    values = np.ma.filled(confidence, 0)
    if values.dtype.kind not in "bfiu" or values.shape != shape:
        raise BadOutput(
            f"{method} returned a confidence of {values.dtype} {values.shape}, not numbers (H, W) = {shape}"
        )
    if not (values.min() >= 0 and values.max() <= 1):
        raise BadOutput(f"{method} returned a confidence from {values.min():g} to {values.max():g}, not within 0 to 1")
    return np.ascontiguousarray(values, np.float32)


def _checked_blocks(blocks: Any, method: str) -> Array | None:
    """Compiled code reads these without checking its indices."""
    if blocks is None:
        return None
    expected = "(N, 6) numbers: x, y, width, height, u, v"
    try:
        table = np.asarray(blocks, np.float32)
    except (TypeError, ValueError):
        raise BadOutput(f"{method} returned blocks that are not {expected}") from None
    if table.ndim != 2 or table.shape[1] != 6:
        raise BadOutput(f"{method} returned blocks of the shape {table.shape}, not {expected}")
    is_small = np.abs(table) < _LARGEST_PLACE
    if not (is_small.all() or is_small[:, :4].all()):  # the first is quicker, and nearly always settles it
        raise BadOutput(f"{method} returned a block whose place or size is not a number of pixels")
    return table
