"""Search the constants that Ramachandran et al. leave unstated on one clip, and report on the others.

`python benchmarks/renyi_constants.py` prints mean Y-PSNR at QCIF for every third frame, beside no motion.
"""

from itertools import product

import numpy as np

import pelbench
from pelbench import plugins
from pelbench.coding.compensation import decibels, luma_bytes, predict, squared_error

TUNING_CLIP = "coastguard"
SIGMAS, THRESHOLDS, WINDOWS = (10, 30, 100), (0.03, 0.3, 3), (0, 3, 10)
# Steps in pixels for an error of 10 grey levels and an input of 10, from which each rule's rate follows.
SPEEDS = (0.001, 0.01, 0.1, 0.3, 1)


def mean_psnr(pairs, method, **parameters):
    result, values = None, []
    for first, second in pairs:
        result = pelbench.estimate(first, second, method, previous=result, **parameters)
        values.append(decibels(squared_error(first, predict(second, result))))
    return np.mean(values)


def settings(method, rule):
    windows = WINDOWS if method == "renyi-gradient" else [None]
    for speed, sigma, threshold, window in product(SPEEDS, SIGMAS if rule == "renyi" else [None], THRESHOLDS, windows):
        rate = float(f"{speed / 100 * (5 * sigma**3 if sigma else 1):.2g}")
        values = {"rule": rule, "rate": rate, "sigma": sigma, "threshold": threshold, "window": window}
        yield {name: value for name, value in values.items() if value is not None}


def main():
    sequences = plugins.load("dataset", "clips").function(step=3, count=None, size=(176, 144))
    clips = {each.name: [luma_bytes(pair.first, pair.second) for pair in each.pairs()] for each in sequences}
    clips = {name: pairs for name, pairs in clips.items() if len(pairs) > 5}
    rows = [("zero", {})]
    for method, rule in product(("renyi-adaptive", "renyi-gradient"), ("renyi", "lms")):
        best = max(settings(method, rule), key=lambda each: mean_psnr(clips[TUNING_CLIP][:50], method, **each))
        rows.append((method, best))
    for spread in ("variance", "deviation"):
        tried = [{"sigma": spread, "rate": 10.0**power, "threshold": t} for power in range(-4, 6) for t in THRESHOLDS]
        best = max(tried, key=lambda each: mean_psnr(clips[TUNING_CLIP][:50], "renyi-adaptive", **each))
        rows.append(("renyi-adaptive", best))
    print("| Method |", " | ".join(f"{name} (tuned on)" if name == TUNING_CLIP else name for name in clips), "|")
    print("|---" * (len(clips) + 1) + "|")
    for method, parameters in rows:
        label = ", ".join([f"`{method}`", *(f"{name}={value}" for name, value in parameters.items())])
        print(
            f"| {label} |", " | ".join(f"{mean_psnr(pairs, method, **parameters):.2f}" for pairs in clips.values()), "|"
        )


if __name__ == "__main__":
    main()
