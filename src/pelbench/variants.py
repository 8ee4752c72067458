"""Methods and datasets by any name that the commands take: a plugin's, or a variant's in the config."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pelbench import plugins
from pelbench.errors import check_names, unknown_name, warn
from pelbench.plugins.declaring import follow_edits
from pelbench.plugins.discovery import discover

if TYPE_CHECKING:
    from pelbench.engine.config import Variant
    from pelbench.types import Result, Sequence


def estimate(
    first: Any,
    second: Any,
    method: str,
    *,
    before: Iterable[Any] = (),
    after: Iterable[Any] = (),
    previous: "Result | None" = None,
    threads: int | None = None,
    **parameters: Any,
) -> "Result":
    """Estimate the motion from `first` to `second`: `first[y, x]` matches `second[y + v, x + u]`.

    Frames are (H, W) or RGB (H, W, 3); uint8, uint16 or float. `method` is a method's name, or a variant's such as
    "diamond". `before` and `after` are neighbouring frames in time order, and `previous` is the result for the
    preceding pair; methods that do not use them ignore them. `threads` (one by default) never changes the result. Other
    keywords are the method's parameters, or settings that any method takes: `normalise=True` first evens out the light
    in each frame, and `confidence=True` fills the result's `confidence`, and warns if most of it is low.
    """
    import pelbench.estimation
    from pelbench.imaging.colour import warn_of_odd_scale

    follow_edits()
    warn_of_odd_scale([first, second])
    method, settings = find_method(method, {})
    return pelbench.estimation.estimate(
        first, second, method, before=before, after=after, previous=previous, threads=threads, **settings | parameters
    )


def load_dataset(name: str, **parameters: Any) -> dict[str, "Sequence"]:
    """A dataset's sequences by name, downloaded if need be. Keywords are its parameters."""
    from pelbench.plugins.parameters import resolve

    follow_edits()
    chosen = None
    if variant := _variants("dataset").get(name):
        name, parameters, chosen = variant.plugin, variant.parameters | parameters, variant.sequences
    elif name not in plugins.names("dataset"):
        raise unknown_name("dataset", name, {*discover("dataset"), *_variants("dataset")})
    plugin = plugins.load("dataset", name)
    sequences = {each.name: each for each in plugin.function(**resolve(plugin, parameters))}
    check_names("sequence", chosen or (), sequences)
    return {each: sequences[each] for each in chosen or sequences}


def find_method(name: str, parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The method and parameters that a name stands for."""
    if name in discover("method") or name in plugins.names("method"):
        return name, parameters
    if name not in (variants := _variants("method")):
        if name in discover("method", refresh=True):
            return name, parameters
        raise unknown_name("method", name, {*discover("method"), *variants})
    own = variants[name].parameters
    if replaced := [f"{key}={own[key]}" for key, value in parameters.items() if own.get(key, value) != value]:
        warn(f"--set replaces {', '.join(replaced)} of the variant {name}, so this is no longer {name}")
    return variants[name].plugin, own | parameters


def _variants(kind: str) -> dict[str, "Variant"]:
    from pelbench.engine.config import config_path

    return _expanded(kind, path := config_path().absolute(), path.read_bytes())


@lru_cache(4)
def _expanded(kind: str, path: Path, _content: bytes) -> dict[str, "Variant"]:
    from pelbench.engine.config import expand, read_config

    config = read_config(path)
    return expand(kind, config.methods if kind == "method" else config.datasets)
