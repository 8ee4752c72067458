"""`fast-flow` and `robust-flow` beside OpenCV: `python benchmarks/own_methods.py [table ...]`.

The tables are `speed` and `damage`.
Default parameters, one thread, processor time. Needs the extra `peers`.
"""

from flow_trials import header, pairs_of, row, trial  # isort: skip

import sys
from dataclasses import replace

import numpy as np

from pelbench.datasets.degradations import degrade

RIVALS = "fast-flow", "opencv-dis", "robust-flow", "opencv-deepflow"
ALTERED = {"flash": 5, "impulse": 0.1, "patches": 0.06}


def random_impulses(frame, seed):
    random, damaged = np.random.default_rng(seed), frame.copy()
    hit = random.random(frame.shape[:2]) < 0.15
    damaged[hit] = random.integers(0, 256, damaged[hit].shape)
    return damaged


def grey_patches(frame, seed):
    random, damaged, covered = np.random.default_rng(seed), frame.copy(), np.zeros(frame.shape[:2], bool)
    while covered.mean() < 0.06:
        (top, left), (height, width) = random.integers(0, covered.shape), random.integers(3, 41, 2)
        patch = np.s_[top : top + height, left : left + width]
        damaged[patch], covered[patch] = random.integers(256), True
    return damaged


def generated(**severities):
    return lambda frame, seed: degrade(frame, seed, **severities)


# The damage, and the frames that it hits.
DAMAGE = {
    "flash +5, 10% salt and pepper and patches, first frame": (generated(**ALTERED), ["first"]),
    "15% impulses of any value, both": (random_impulses, ["first", "second"]),
    "6% patches of any grey, 3 to 40 px, first": (grey_patches, ["first"]),
    "the same patches, both": (grey_patches, ["first", "second"]),
    "flash +40, second": (generated(flash=40), ["second"]),
    "gain 0.6, first": (generated(gain=0.6), ["first"]),
    "gain 1.4, second": (generated(gain=1.4), ["second"]),
    "Gaussian noise 10, both": (generated(gaussian=10), ["first", "second"]),
    "blur 1.5, second": (generated(blur=1.5), ["second"]),
    "JPEG quality 20, both": (generated(jpeg=20), ["first", "second"]),
}


def damaged(pairs, damage, frames):
    return {
        name: replace(pair, **{which: damage(getattr(pair, which), (number, k)) for k, which in enumerate(frames)})
        for number, (name, pair) in enumerate(pairs.items())
    }


def altered(grey):
    return damaged(pairs_of("middlebury", grey=grey), generated(**ALTERED), ["second"])


def speed():
    header("Method", "Middlebury", "EE", "ms", "Peer", "Its EE", "Its ms", "Time, of the peer's")
    for name, peer, label, pairs in [
        ("fast-flow-quarter", "opencv-dis-fast", "colour", pairs_of("middlebury")),
        ("fast-flow-quarter", "opencv-dis-fast", "grey", pairs_of("middlebury", grey=True)),
        (*RIVALS[:2], "colour", pairs_of("middlebury")),
        (*RIVALS[:2], "grey", pairs_of("middlebury", grey=True)),
        (*RIVALS[2:], "colour", pairs_of("middlebury")),
        (*RIVALS[2:], "flash, salt and pepper, patches", altered(grey=False)),
    ]:
        errors, (own, other) = trial(pairs, name, peer, rounds=7 if "fast" in name else 1)
        ours, theirs = errors.mean(axis=1)
        row(
            f"`{name}`",
            label,
            ours,
            f"{own * 1e3:.3g}",
            f"`{peer}`",
            theirs,
            f"{other * 1e3:.4g}",
            f"{own / other:.2f}",
        )


def compare(title, cases):
    header(title, *(f"`{name}`" for name in RIVALS))
    for label, pairs in cases:
        errors = trial(pairs, *RIVALS)[0].mean(axis=1)
        row(label, *errors)


def damage():
    pairs = pairs_of("middlebury")
    compare("EE on Middlebury with other damage", ((label, damaged(pairs, *how)) for label, how in DAMAGE.items()))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (speed, damage)}
    for name in sys.argv[1:] or tables:
        tables[name]()
