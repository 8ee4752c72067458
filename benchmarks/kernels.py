"""The metrics, the kernels and their threads: `python benchmarks/kernels.py [--against CHECKOUT] [PART ...]`.

The parts are metrics, classics, methods, processors, nagel and threads. CHECKOUT is another release with its own
`.venv`, which then takes turns with this one. Times are processor time, except that threads need two idle cores.
"""

from timing import best_seconds  # isort: skip
from flow_trials import header, pairs_of, row  # isort: skip

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import pelbench
from pelbench import plugins

METRICS = {
    "AE, EE, Fl, Out-3, density": ["ee", "ae", "fl", "out3", "density"],
    "IE, NE": ["ie", "ie-luma", "ne"],
    "PSNR, rates": ["dfd-energy", "psnr", "residual-entropy", "vector-bits", "total-rate"],
    "BD-rate": ["bd-rate"],
    "SSIM, VIF, PSNR-HVS-M": ["ssim", "vif", "psnr-hvs-m"],
}
SCORED = ["zero", "diamond", "epzs-rd-h264", "horn-schunck", "netravali-robbins", "tv-l1", "fast-flow"]
CLASSICS = [
    *("block-matching", "three-step", "diamond", "full-ssd-qpel", "diamond-parzen", "diamond-knn", "horn-schunck"),
    *("horn-schunck-pyramid", "lucas-kanade", "lucas-kanade-pyramid", "netravali-robbins", "cafforio-rocca"),
    *("phase-correlation", "global-motion"),
]
CHAOTIC = ["wide-flow", "cpm-flow", "robust-flow", "classic-nl"]
OTHERS = ["fast-flow", "tv-l1", "brox", "nagel", "markov-field", "dct-phase", "global-perspective", "mesh"]
NEHALEM = {
    "NUMBA_CPU_NAME": "nehalem",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])),
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
}


def first_pairs(dataset, count, **parameters):
    sequences = list(pelbench.load_dataset(dataset, **parameters).values())[:count]
    return [next(iter(each.pairs())) for each in sequences]


def run(pair, name, **parameters):
    return pelbench.estimate(pair.first, pair.second, name, **parameters)


def metric_seconds():
    """A run scores many flows on each pair, so what is cached for the pair is not counted."""
    pairs = [*first_pairs("middlebury", 2), *first_pairs("kitti-sample", 1), *first_pairs("sintel-sample", 1)]
    pairs += first_pairs("generated-small", 8, seed=11) + first_pairs("clips", 6)
    seconds = dict.fromkeys(METRICS, 0.0)
    for pair in pairs:
        results = [run(pair, name) for name in SCORED]
        for title, names in METRICS.items():
            functions = [plugins.load("metric", name).function for name in names]
            seconds[title] += best_seconds(partial(score_all, pair, results, functions), 2)
    return seconds | {"all": sum(seconds.values())}


def score_all(pair, results, functions):
    for result in results:
        for function in functions:
            function(pair, result)


def classic_seconds():
    """What `quick` compiles, and what it computes on one pair, from an empty cache."""
    pair = pairs_of("middlebury")["RubberWhale"]
    functions = [plugins.load("metric", name).function for name in ("ae", "ee", "ie", "density")]
    rounds = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PELBENCH_CACHE"] = cache
        for _ in range(2):
            start = time.process_time()
            score_all(pair, [run(pair, name) for name in CLASSICS], functions)
            rounds.append(time.process_time() - start)
    deepflow = best_seconds(partial(run, pair, "opencv-deepflow"), 1)
    return {"compiling": rounds[0] - rounds[1], "one pair": rounds[1], "DeepFlow on that pair": deepflow}


def method_seconds():
    pair = pairs_of("middlebury")["RubberWhale"]
    return {name: best_seconds(partial(run, pair, name), 3) for name in CLASSICS + CHAOTIC + OTHERS}


def real_flows():
    pairs = [pair for dataset in ("kitti-sample", "sintel-sample", "stereo") for pair in first_pairs(dataset, 1)]
    return {name: [run(pair, name).flow for pair in pairs] for name in CHAOTIC}


def apart(python, function, environment=None):
    """What one of the functions above gives in a process of its own."""
    command = [python, __file__, "--call", function.__name__]
    folder = Path(__file__).parent  # in the checkout itself, its plugins would clash with the other one's
    return pickle.loads(subprocess.check_output(command, cwd=folder, env=os.environ | (environment or {})))


def compare(function, pythons):
    own, *others = (apart(python, function) for python in pythons)
    header("", "Seconds", *["The other's", "Ratio"] * len(others))
    for name, seconds in own.items():
        row(name, seconds, *(figure for other in others for figure in (other[name], seconds / other[name])))


def processors(pythons):
    header("Largest change on a Nehalem (px)", *CHAOTIC)
    for title, python in zip(("this release", "the other"), pythons, strict=False):
        here, there = apart(python, real_flows), apart(python, real_flows, NEHALEM)
        changes = (max(abs(a - b).max() for a, b in zip(here[name], there[name], strict=True)) for name in CHAOTIC)
        row(title, *changes)


def nagel(_):
    pair = pairs_of("middlebury")["Grove2"]
    sweeps = {}
    for name in ("nagel", "horn-schunck"):
        few, many = (best_seconds(partial(run, pair, name, iterations=count)) for count in (1, 201))
        sweeps[name] = (many - few) / 200 / pair.truth[..., 0].size * 1e9
    header("Nagel's sweep, ns a pixel", "Horn-Schunck's", "Ratio")
    row(*sweeps.values(), sweeps["nagel"] / sweeps["horn-schunck"])


def threads(_):
    pair, sizes = pairs_of("middlebury")["Grove2"], [(144, 176), (288, 352), (480, 640), (1080, 1920)]
    header("Speed-up on two threads", *(f"{width}x{height}" for height, width in sizes))
    for name in ("fast-flow", "tv-l1", "wide-flow"):
        gains = []
        for height, width in sizes:
            frames = [np.tile(frame, (3, 3, 1))[:height, :width].copy() for frame in (pair.first, pair.second)]
            clock = {1: [], 2: []}
            while len(clock[2]) < 3 or sum(clock[1]) < 1.5:
                for count, times in clock.items():
                    start = time.perf_counter()
                    pelbench.estimate(*frames, name, threads=count)
                    times.append(time.perf_counter() - start)
            gains.append(f"{min(clock[1]) / min(clock[2]):.2f}")
        row(f"`{name}`", *gains)


PARTS = {
    "metrics": partial(compare, metric_seconds),
    "classics": partial(compare, classic_seconds),
    "methods": partial(compare, method_seconds),
    "processors": processors,
    "nagel": nagel,
    "threads": threads,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--against", type=Path)
    parser.add_argument("--call", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.call:
        pickle.dump(globals()[given.call](), sys.stdout.buffer)
    else:
        for part in given.parts:
            PARTS[part]([sys.executable, *([given.against.resolve() / ".venv/bin/python"] if given.against else [])])
