"""Running a method on a sequence. This process is given frames and nothing else."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.arrays import as_flow
from pelbench.core.estimation import BadOutput, Prepare, load_method
from pelbench.core.sequences import Source, estimates
from pelbench.core.types import Result, Sequence
from pelbench.engine.calls.stopwatch import Times, compiling_freely, timed
from pelbench.engine.serving import announce, hearing, lines_of
from pelbench.engine.spool import Spool, packed, read_spool
from pelbench.engine.store import watching
from pelbench.errors import DataWarning
from pelbench.packs.description import Method
from pelbench.packs.model import plain

_LONGEST_VECTOR = 1e6
_warm = False


class Estimated(NamedTuple):
    flows: str
    times: Times | None
    parameters: dict[str, Any]
    warnings: list[str]
    flow_files: list[str]
    device: str


def estimate(method: Method, dataset: str, sequence: Sequence, frames: Path, output: Path) -> Estimated:
    watching.active().declare(method.depends)
    with compiling_freely("import"):
        plugin, parameters = load_method(method.plugin, method.parameters)
    announce("store", timed=False)
    spool, times, source = Spool(output), [], Source(dataset, sequence)

    def run(prepare: Prepare) -> Result:
        global _warm
        result, taken = timed(prepare, warm=_warm)
        _warm = True
        times.append(taken)
        return result

    with hearing() as heard:
        for _, result in estimates(method.plugin, method.parameters, read_spool(frames), source, run):
            storable = _storable(result)
            announce("store", timed=False)
            spool.add(storable)
    mean = None if plugin.options["looks_up"] else Times(*map(float, np.mean(times, axis=0)))
    if source.seconds is not None:
        mean = Times(source.seconds, 0, 0)
    warnings = lines_of([each for each in heard if isinstance(each, DataWarning)])
    used = list(dict.fromkeys(map(str, source.used)))
    return Estimated(spool.key(), mean, plain(parameters), warnings, used, source.device)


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
