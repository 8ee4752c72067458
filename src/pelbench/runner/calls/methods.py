"""Running a method on a sequence. This process is given frames and nothing else."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.estimation import BadOutput, current_pair, current_submission, load_method, prepare
from pelbench.runner.calls.stopwatch import Times, compiling_freely, timed
from pelbench.runner.serving import announce
from pelbench.runner.spool import Spool, packed, read_spool
from pelbench.store import watching
from pelbench.store.manifest import Method
from pelbench.store.model import plain
from pelbench.types import Result

_LONGEST_VECTOR = 1e6
_warm = False


class Estimated(NamedTuple):
    flows: str
    times: Times | None
    parameters: dict[str, Any]


def estimate(
    method: Method, dataset: str, sequence: str, submission: list[str], frames: Path, output: Path
) -> Estimated:
    global _warm
    assert watching.current
    watching.current.declare(method.depends)
    with compiling_freely("import"):
        plugin, parameters = load_method(method.plugin, method.parameters)
    announce("store", timed=False)
    spool, times, previous = Spool(output), [], None
    for index, (first, second, before, after) in enumerate(read_spool(frames)):
        current_pair.set((dataset, sequence, index))
        current_submission.set(submission[index] if index < len(submission) else "")
        call = partial(prepare, first, second, method.plugin, method.parameters, before, after, previous)
        previous, taken = timed(call, warm=_warm)
        _warm = True
        times.append(taken)
        result = _storable(previous)
        announce("store", timed=False)
        spool.add(result)
    mean = Times(*map(float, np.mean(times, axis=0)))
    return Estimated(spool.key(), None if plugin.options["looks_up"] else mean, plain(parameters))


def _storable(result: Result) -> Result:
    longest = max(np.fmax.reduce(result.flow, axis=None), -np.fmin.reduce(result.flow, axis=None))
    if longest > _LONGEST_VECTOR:
        raise BadOutput(f"the flow holds a component of {longest:g} pixels; return NaN for an unknown vector")
    try:
        counters = {str(name): float(count) for name, count in result.counters.items()}
        extras = {name: packed(getattr(result, name)) for name in ("blocks", "parameters", "inliers", "segments")}
        if any(extra is not None and extra.dtype.kind not in "biuf" for extra in extras.values()):
            raise TypeError("an array holds something else")
    except (TypeError, ValueError, AttributeError) as error:
        raise BadOutput(f"a Result's counters, parameters, inliers and segments must be numbers: {error}") from None
    return Result(result.flow, counters, **extras)
