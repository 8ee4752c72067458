"""Running a method on a sequence. This process is given frames and nothing else."""

import sys
from pathlib import Path
from statistics import fmean
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.arrays import as_flow
from pelbench.core.estimation import BadOutput, Prepare, load_method
from pelbench.core.sequences import Source, estimates
from pelbench.core.types import Result, Sequence
from pelbench.engine.calls.stopwatch import compiling_freely, timed
from pelbench.engine.serving import announce, hearing, lines_of
from pelbench.engine.spool import Spool, packed, read_spool
from pelbench.engine.store import watching
from pelbench.errors import DataWarning
from pelbench.packs.description import Method
from pelbench.packs.model import plain
from pelbench.plugins.declaring import declaration_of
from pelbench.plugins.parameters import tuning_of
from pelbench.plugins.plugin import Plugin

_LONGEST_VECTOR = 1e6
_warm = False


class Estimated(NamedTuple):
    flows: str
    seconds: float | None  # for a pair
    parameters: dict[str, Any]
    warnings: list[str]
    device: str
    tuned_on: list[str]  # as the methods that it has called were
    is_alone: bool


def estimate(method: Method, dataset: str, sequence: Sequence, frames: Path, output: Path) -> Estimated:
    watching.active().declare(method.depends)
    with compiling_freely("import"):
        plugin, parameters = load_method(method.plugin, method.parameters)
    announce("store", timed=False)
    spool, times, source = Spool(output), [], Source(dataset, sequence)
    is_alone = bool(plugin.options["neighbours"]) and not method.is_shipped

    def run(prepare: Prepare) -> Result:
        global _warm
        result, taken = timed(prepare, warm=_warm)
        _warm = True
        times.append(taken)
        return result

    with hearing() as heard:
        for pair, result in estimates(method.plugin, method.parameters, read_spool(frames), source, run):
            storable, is_alone = _storable(result), is_alone and not (pair.before or pair.after)
            announce("store", timed=False)
            spool.add(storable)
    device = source.device or _graphics_card()
    seconds = source.seconds
    if not plugin.options["looks_up"]:
        seconds = fmean(each.clock if device else each.processor for each in times)
    warnings = lines_of([each for each in heard if isinstance(each, DataWarning)])
    tuned_on = source.tuned_on + ([] if method.is_shipped else _of_imported(plugin))
    return Estimated(spool.key(), seconds, plain(parameters), warnings, device, list(dict.fromkeys(tuned_on)), is_alone)


def _graphics_card() -> str:
    torch = sys.modules.get("torch")
    return torch.cuda.get_device_name() if torch and torch.cuda.is_initialized() else ""


def _of_imported(plugin: Plugin) -> list[str]:
    """What the methods were tuned on that its file imports as functions."""
    tuned_on = []
    for value in list(getattr(plugin.function, "__globals__", {}).values()):
        if isinstance(value, FunctionType) and value.__module__ != plugin.function.__module__:
            other = declaration_of(value).get("method")
            tuned_on += tuning_of(other, {}) if other else []
    return tuned_on


def _storable(result: Result) -> Result:
    flow = result.flow if np.isinf(result.flow).any() else as_flow(result)  # infinity is an overflow, not a mark
    longest = max(np.fmax.reduce(flow, axis=None), -np.fmin.reduce(flow, axis=None))
    if longest > _LONGEST_VECTOR:
        raise BadOutput(f"the flow holds a component of {longest:g} pixels; return NaN for an unknown vector")
    try:
        counters = {str(name): float(count) for name, count in result.counters.items()}
        extras = {name: packed(getattr(result, name)) for name in ("blocks", "parameters", "inliers", "segments")}
        if any(extra is not None and extra.dtype.kind not in "biuf" for extra in extras.values()):
            raise TypeError("an array holds something else")
    except (TypeError, ValueError, AttributeError) as error:
        raise BadOutput(f"a Result's counters, parameters, inliers and segments must be numbers: {error}") from None
    return Result(flow, counters, confidence=result.confidence, **extras)
