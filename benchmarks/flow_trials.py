"""What the optical-flow benchmarks share: loading pairs, and scoring and timing methods on them."""

import timing  # noqa: F401  # isort: skip

import time

import numpy as np

import pelbench
from pelbench import plugins


def pairs_of(dataset, **parameters):
    """The first pair of each sequence that has a true flow, by name."""
    sequences = plugins.load("dataset", dataset).function(**parameters)
    pairs = {sequence.name: next(iter(sequence.pairs())) for sequence in sequences}
    return {name: pair for name, pair in pairs.items() if pair.truth is not None}


def trial(pairs, *variants, rounds=1):
    """For each method, given as a name or as (name, parameters): its EE on each pair, and its mean processor time.

    The methods take turns on each pair, so that they meet the same load.
    """
    variants = [(each, {}) if isinstance(each, str) else each for each in variants]
    errors, seconds = np.zeros((len(variants), len(pairs))), np.full((len(variants), len(pairs)), np.inf)
    for column, pair in enumerate(pairs.values()):
        for row, (name, parameters) in list(enumerate(variants)) * rounds:
            pelbench.estimate(pair.first[:64, :64], pair.second[:64, :64], name, **parameters)  # compiles
            start = time.process_time()
            flow = pelbench.estimate(pair.first, pair.second, name, **parameters).flow
            seconds[row, column] = min(seconds[row, column], time.process_time() - start)
            errors[row, column] = pelbench.score(flow, pair.truth)["ee"]
    return errors, seconds.mean(axis=1)


def header(*titles):
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    print("|", " | ".join(cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells), "|", flush=True)
