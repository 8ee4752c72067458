"""`window-deformation` beside OpenPIV on the development pairs of particles: `python benchmarks/fluids.py`."""

from timing import best_seconds  # isort: skip

from functools import partial

import numpy as np

import pelbench

PULSE = 0.75


def flows(method, pairs, pulse=1.0):
    return [pelbench.estimate(pair.first, np.rint(pulse * pair.second).astype(np.uint8), method) for pair in pairs]


def main():
    pairs = [pair for sequence in pelbench.load_dataset("piv").values() for pair in sequence.pairs()]
    print(f"| Method | EE | EE with a second pulse of {PULSE} | ms a pair |\n|---|---|---|---|")
    for method in ("openpiv", "window-deformation"):
        errors = [
            np.mean([pelbench.score(flow, pair.truth)["ee"] for flow, pair in zip(found, pairs, strict=True)])
            for found in (flows(method, pairs), flows(method, pairs, PULSE))
        ]
        seconds = best_seconds(partial(flows, method, pairs), 3) / len(pairs)
        print(f"| `{method}` | {errors[0]:.3f} | {errors[1]:.3f} | {1000 * seconds:.1f} |")


if __name__ == "__main__":
    main()
