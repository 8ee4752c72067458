"""Methods and datasets by any name that the commands take: a plugin's, or a variant's in the config."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pelbench import plugins
from pelbench.errors import InputError, check_names, unknown_name, warn
from pelbench.plugins.declaring import Unnamed, declaration_of, follow_edits
from pelbench.plugins.discovery import discover

if TYPE_CHECKING:
    from pelbench.core.types import Result, Sequence
    from pelbench.engine.config import Config
    from pelbench.packs.description import Method


def estimate(
    first: Any,
    second: Any,
    method: str | Callable[..., Any],
    *,
    before: Iterable[Any] = (),
    after: Iterable[Any] = (),
    previous: "Result | None" = None,
    threads: int | None = None,
    on_iteration: "Callable[[Result], Any] | None" = None,
    **parameters: Any,
) -> "Result":
    """Estimate the motion from one frame to another.

    The answer is a flow: a vector (u, v) at each pixel, with u to the right and v down, such that ``first[y, x]``
    matches ``second[y + v, x + u]``.

    Parameters
    ----------
    first, second : array_like, shape (H, W) or (H, W, 3)
        The frames, grey or RGB. They are uint8, or uint16 or floats on any one scale, which their values tell.
    method : str or callable
        The name of a method, such as "horn-schunck", or of a variant in the config, such as "diamond". Or your own
        function, with or without ``@method``. It gets both frames as float32 brightness from 0 to 255, of the shape
        (H, W), and returns a flow.
    before, after : iterable of array_like, optional
        The frames on each side of the pair, in order of time. Most methods ignore them.
    previous : Result, optional
        The result for the preceding pair. Most methods ignore it.
    threads : int, optional
        How many threads may share the work; by default one. It never changes the result.
    on_iteration : callable, optional
        It is called with a `Result` each time that an iterative method reports its flow so far. That flow has the size
        of the frames. ``counters["iteration"]`` counts from 1, and ``counters["scale"]`` is the width of the pyramid's
        level as a share of the frames' width.
    **parameters
        The method's parameters, which ``pelbench describe NAME`` lists. Any method also takes ``normalise=True``, which
        first evens out the light in each frame, and ``confidence=True``, which fills the result's `confidence` and
        warns if most of it is low.

    Returns
    -------
    Result
        Its `flow` is float32, of the shape (H, W, 2). A notebook shows it as a picture.

    Raises
    ------
    InputError
        If the frames, the name or a parameter cannot be used, or the method returns no flow.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> first = np.random.default_rng(0).random((48, 64))
    >>> second = np.roll(first, (1, 3), axis=(0, 1))  # 1 pixel down and 3 to the right
    >>> result = pelbench.estimate(first, second, "block-matching", block_size=8)
    >>> result.flow.shape
    (48, 64, 2)
    >>> result.flow[24, 32].tolist()
    [3.0, 1.0]

    A function of your own takes its parameters in the same way:

    >>> def drift(first, second, speed=1.0):
    ...     return np.full((*first.shape, 2), (speed, 0))
    >>> pelbench.estimate(first, second, drift, speed=2)
    <Result 64x48, motion 2 px on average and at most 2>
    """
    from pelbench.core import estimation

    follow_edits()
    name, (method, settings) = method, find_method(method, {})
    settings |= parameters
    _pass_on_tuning(name, method, settings)
    if on_iteration is not None and not callable(on_iteration):
        raise InputError(f"on_iteration must be a function, such as steps.append, not {type(on_iteration).__name__}")
    first, second, before, after = estimation.on_usual_scale(first, second, before, after)
    return estimation.estimate(
        first,
        second,
        method,
        before=before,
        after=after,
        previous=previous,
        threads=threads,
        on_iteration=on_iteration,
        **settings,
    )


def _pass_on_tuning(name: object, method: str, settings: dict[str, Any]) -> None:
    """In a benchmark, a method that calls another is as tuned as that one."""
    from pelbench.core.sequences import current_pair
    from pelbench.plugins.parameters import tuning_of

    running = current_pair.get()
    if running:
        running[0].tuned_on += tuning_of(plugins.load("method", method), settings)
        if isinstance(name, str) and name != method:
            running[0].tuned_on += find_variant(name).tuned_on


def load_dataset(name: str, **parameters: Any) -> dict[str, "Sequence"]:
    """Open a dataset, and download it first if need be.

    Parameters
    ----------
    name : str
        A name from ``pelbench list datasets``, or from the config. "planes" and "panning" need no download.
    **parameters
        The dataset's parameters, which ``pelbench describe NAME`` lists.

    Returns
    -------
    dict of str to Sequence
        Its sequences by name. The frames of one are read when its ``pairs()`` is called.

    Examples
    --------
    >>> import pelbench
    >>> sequences = pelbench.load_dataset("planes")
    >>> pair = next(iter(sequences["rotating"].pairs()))
    >>> pair.truth.shape
    (160, 192, 2)
    """
    from pelbench.imaging.levels import on_one_scale
    from pelbench.plugins.parameters import resolve

    follow_edits()
    chosen = None
    if variant := _variants("dataset").get(name):
        name, parameters, chosen = variant.plugin, variant.parameters | parameters, variant.chosen
    elif name not in plugins.names("dataset"):
        raise unknown_name("dataset", name, {*discover("dataset"), *_variants("dataset")})
    plugin = plugins.load("dataset", name)
    sequences = {each.name: each for each in plugin.function(**resolve(plugin, parameters))}
    check_names("sequence", chosen or (), sequences)
    return {each: on_one_scale(name, sequences[each]) for each in chosen or sequences}


def find_method(name: str | Callable[..., Any], parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The method and parameters that a name, or a function, stands for."""
    if callable(name):
        kind = kind_of(name)
        if kind != "method":
            raise InputError(
                f"this function is no method, which takes two frames. If it is a {kind},"
                f' write estimate(first, second, "block-matching", {kind}=function)'
            )
        return Unnamed.of(name), parameters
    if not isinstance(name, str):
        raise InputError(f"a method is given by its name or as a function, not as {type(name).__name__}")
    if isinstance(name, Unnamed):
        return name, parameters
    if name in discover("method") or name in plugins.names("method"):
        return name, parameters
    variant = find_variant(name)
    own = variant.parameters
    if replaced := [f"{key}={own[key]}" for key, value in parameters.items() if own.get(key, value) != value]:
        warn(f"--set replaces {', '.join(replaced)} of the variant {name}, so this is no longer {name}")
    return variant.plugin, own | parameters


def find_variant(name: str) -> "Method":
    """The config's variant of this name, or else the method or the built-in variant."""
    from pelbench.engine.config import shipped_entries
    from pelbench.engine.entries import expand

    variants = _variants("method")
    if name not in variants:
        is_new = name not in discover("method")
        if name not in discover("method", refresh=is_new) and name not in shipped_entries():
            raise unknown_name("method", name, {*discover("method"), *variants, *shipped_entries()})
        variants = expand("method", {name: {}})
    if variants[name].obstacle:
        raise InputError(variants[name].obstacle)
    for doubt in variants[name].doubts:
        warn(doubt)
    return variants[name]


def can_run(name: str) -> bool:
    """Whether a method or a variant of this name exists here, with the library that it needs."""
    with suppress(InputError):
        module = discover("method")[find_variant(name).plugin].gates.get("requires")
        return not module or find_spec(module) is not None
    return False


def track_of(dataset: str) -> str:
    variant = _variants("dataset").get(dataset)
    return (variant and variant.track) or plugins.load("dataset", variant.plugin if variant else dataset).options[
        "track"
    ]


def method_names() -> set[str]:
    """Those of the variants too."""
    return {*plugins.names("method"), *_variants("method")}


def kind_of(function: Callable[..., Any]) -> str:
    """A method, unless it is declared as a search or a criterion, or its arguments are a search's."""
    declared = declaration_of(function)
    for kind in ("method", "search", "criterion"):
        if kind in declared:
            return kind
    try:
        inspect.signature(function).bind_partial("first", "second")
    except TypeError:
        return "search"
    names = list(inspect.signature(function).parameters)
    if names[0] != "block":
        return "method"
    return "criterion" if "candidate" in names else "search"


def _variants(kind: str) -> dict[str, Any]:
    from pelbench.engine.config import config_path
    from pelbench.engine.entries import expand

    config = _config(path := config_path().absolute(), path.read_bytes())
    return expand(kind, config.methods if kind == "method" else config.datasets)


@lru_cache(4)
def _config(path: Path, _content: bytes) -> "Config":
    from pelbench.engine.config import read_config

    return read_config(path)
