"""`cpm-flow` and `wide-flow` beside their peers: `python benchmarks/large_motion.py`. One thread, processor time."""

from flow_trials import header, pairs_of, row  # isort: skip

import time

import numpy as np
from own_methods import altered

import pelbench
from pelbench import plugins

METHODS = "opencv-deepflow", "opencv-dis", "robust-flow", "cpm-flow", "wide-flow", "wide-flow-fast"


def every_pair(dataset):
    return [pair for sequence in plugins.load("dataset", dataset).function() for pair in sequence.pairs()]


def measured(pairs):
    """For each method: the means of EE, Fl and seconds. They take turns on each pair, and so meet the same load."""
    found = np.empty((len(pairs), len(METHODS), 3))
    for place, pair in enumerate(pairs):
        for number, name in enumerate(METHODS):
            start = time.process_time()
            flow = pelbench.estimate(pair.first, pair.second, name).flow
            seconds, scores = time.process_time() - start, pelbench.score(flow, pair.truth)
            found[place, number] = scores["ee"], scores["fl"], seconds
    return found.mean(axis=0)


if __name__ == "__main__":
    measured(every_pair("rushing")[:1])  # compiles
    sets = {name: every_pair(name) for name in ("sintel-sample", "kitti-sample", "hazards", "chairs", "piv")}
    sets |= {name: list(pairs_of(name).values()) for name in ("middlebury", "yosemite")}
    sets["middlebury, damaged"] = list(altered(grey=False).values())
    for name, pairs in sets.items():
        header(name, "EE", "Fl (%)", "Time, of DeepFlow's", "Of DIS's")
        for method, (ee, fl, seconds) in zip(METHODS, figures := measured(pairs), strict=True):
            row(f"`{method}`", ee, f"{fl:.1f}", f"{seconds / figures[0, 2]:.2f}", f"{seconds / figures[1, 2]:.1f}")
