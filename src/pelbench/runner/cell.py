"""One cell, in the worker: run a method on a sequence unless its flows are stored, then score them."""

import json
import traceback
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pelbench import plugins
from pelbench.errors import InputError
from pelbench.estimation import BadOutput, prepare
from pelbench.files import replacing
from pelbench.plugins.discovery import is_built_in
from pelbench.plugins.parameters import resolve
from pelbench.runner import archive, provenance
from pelbench.runner.current import current_pair
from pelbench.runner.layout import flow_path
from pelbench.runner.ledger import is_sound_archive
from pelbench.runner.questions import open_dataset
from pelbench.runner.records import Record
from pelbench.runner.stopwatch import timed
from pelbench.runner.worker import announce, explain, is_disk_full
from pelbench.scoring import measure
from pelbench.types import Pair, Result, Sequence

Work = dict[str, Any]
_KEPT_PIXELS = 4_000_000
_LONGEST_VECTOR = 1e6
_kept: dict[str, list[Pair]] = {}  # the latest sequence, if it is small, since a job's methods take it in turn
_warm: set[str] = set()


def run_cell(work: Work, metrics: dict[str, str]) -> Record:
    """The part of the cell's record that the method and these metrics give."""
    path = Path(flow_path(work["cell"]))
    scores = _Scores(metrics)
    if is_sound_archive(str(path)):
        for pair, result in zip(_pairs(work), archive.read_results(path), strict=True):
            scores.add(pair, result)
        run = archive.read_run(path)
    else:
        path.unlink(missing_ok=True)
        run = _estimate(work, scores, path)
    return run | {"status": "ok", "message": "", "metrics": scores.entries()}


def _estimate(work: Work, scores: "_Scores", path: Path) -> dict[str, Any]:
    name, given = work["method"]["plugin"], work["method"]["parameters"]
    announce("import")
    parameters = resolve(plugins.load("method", name), given)
    times, previous = [], None
    with ExitStack() as stack:
        announce("store", timed=False)
        stored = work["store_flows"] and stack.enter_context(zipfile.ZipFile(stack.enter_context(replacing(path)), "w"))
        for index, pair in enumerate(_pairs(work)):
            current_pair.set((work["dataset"]["name"], work["sequence"]["name"], index))
            call = partial(prepare, pair.first, pair.second, name, given, pair.before, pair.after, previous)
            previous, seconds = timed(call, warm=work["method"]["name"] in _warm)
            _warm.add(work["method"]["name"])
            _refuse_nonsense(previous)
            times.append(previous.counters.get("seconds", seconds))
            if stored:
                announce("store", timed=False)
                archive.add_result(stored, index, previous)
            scores.add(pair, previous)
        if not times:
            raise InputError(f"the sequence {work['sequence']['name']} has no pairs")
        origin = {
            "method": name,
            "parameters": parameters,
            "seed": parameters.get("seed"),
            "dataset": work["dataset"],
            "sequence": work["sequence"]["name"],
            "versions": provenance.versions(),
            "cpu": provenance.processor(),
            "threads": 1,
        }
        run = {"seconds": float(np.mean(times)), "pairs": len(times), "provenance": _plain(origin)}
        announce("store", timed=False)
        if stored:
            archive.add_run(stored, run)
    return run


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str))


def _refuse_nonsense(result: Result) -> None:
    longest = max(np.fmax.reduce(result.flow, axis=None), -np.fmin.reduce(result.flow, axis=None))
    if longest > _LONGEST_VECTOR:
        raise BadOutput(f"the flow holds a component of {longest:g} pixels; return NaN for an unknown vector")
    try:
        [float(count) for count in result.counters.values()]
        [np.asarray(extra, float) for extra in (result.blocks, result.parameters) if extra is not None]
    except (TypeError, ValueError, AttributeError) as error:
        raise BadOutput(f"a Result's counters, blocks and parameters must be numbers: {error}") from None


@cache
def _sequences(plugin: str, parameters: str) -> dict[str, Sequence]:
    return open_dataset(plugin, json.loads(parameters))


def _pairs(work: Work) -> Iterator[Pair]:
    key = work["sequence"]["key"]
    if key in _kept:
        yield from _kept[key]
        return
    _kept.clear()
    announce("dataset")
    dataset = work["dataset"]
    sequence = _sequences(dataset["plugin"], json.dumps(dataset["parameters"]))[work["sequence"]["name"]]
    announce("dataset")
    seen: list[Pair] = []
    pixels = 0
    for pair in sequence.pairs():
        _check_pair(pair)
        pixels += pair.first.shape[0] * pair.first.shape[1]
        seen = [*seen, pair] if pixels <= _KEPT_PIXELS else []
        yield pair
        announce("dataset")
    if seen:
        _kept[key] = seen


def _check_pair(pair: Pair) -> None:
    if not isinstance(pair, Pair):
        raise InputError(f"a sequence must give pelbench.Pair objects, not {type(pair).__name__}")
    size = pair.first.shape[:2]
    arrays = {"second frame": pair.second, "truth": pair.truth, "middle frame": pair.middle, **pair.regions}
    for name, array in arrays.items():
        if array is not None and array.shape[:2] != size:
            raise InputError(f"the {name} has the shape {array.shape}, but the first frame {pair.first.shape}")


class _Scores:
    """Gathers the metrics over a sequence's pairs. A metric that raises loses only its own values."""

    def __init__(self, keys: dict[str, str]) -> None:
        self.keys = keys
        self.values: dict[str, list[dict[tuple[str, str], float]]] = defaultdict(list)
        self.errors: dict[str, str] = {}

    def add(self, pair: Pair, result: Result) -> None:
        for name in self.keys:
            if name in self.errors:
                continue
            # A built-in metric may be compiling, and it does not hang.
            announce(f"metric {name}", timed=not is_built_in("metric", name))
            try:
                self.values[name].append(measure(name, pair, result))
            except (Exception, SystemExit) as error:
                if is_disk_full(error):
                    raise
                traceback.print_exc()
                self.errors[name] = explain(error)

    def entries(self) -> dict[str, dict[str, Any]]:
        entries: dict[str, dict[str, Any]] = {}
        for name, key in self.keys.items():
            if name in self.errors:
                entries[name] = {"key": key, "error": self.errors[name]}
                continue
            pairs = self.values[name]
            series = [values.get(("all", "mean")) for values in pairs]
            rows = _combined(pairs, plugins.load("metric", name).options["pooled"])
            entries[name] = {"key": key, "rows": list(rows), "series": series}
        return entries


def _combined(pairs: list[dict[tuple[str, str], float]], pooled: bool) -> Iterable[tuple[str, str, float]]:
    """Each statistic's mean over the pairs that have it, weighted by pixels if `pooled`. Pixels add up."""
    for region, statistic in dict.fromkeys(key for values in pairs for key in values):
        having = [values for values in pairs if (region, statistic) in values]
        numbers = [values[region, statistic] for values in having]
        weights = [values.get((region, "pixels"), 1) if pooled else 1 for values in having]
        total = sum(number * weight for number, weight in zip(numbers, weights, strict=True))
        yield region, statistic, sum(numbers) if statistic == "pixels" else total / sum(weights)
