"""The weights of pelbench.core.confidence, by least squares on development data: `python benchmarks/confidence.py`."""

import numpy as np

import pelbench
from pelbench.core.confidence import BOTH_WAYS, ONE_WAY, cues
from pelbench.imaging.grey import greys

OWN_SCENES = {
    "generated-large": {"seed": 101, "count": 16},
    "generated-small": {"seed": 101, "count": 6},
    "generated-damage": {"seed": 101},
}
RUNS = {
    "wide-flow": ["sintel-sample", "generated-large"],
    "opencv-dis": ["sintel-sample", "generated-large", "kitti-sample", "piv", "generated-small", "middlebury"],
    "tv-l1": ["generated-large", "piv", "generated-small", "generated-damage"],
    "diamond-qpel": ["generated-large", "generated-small"],
}
PIXELS = 8000  # from each pair


def sample(method, pair):
    """The cues and the true error at random pixels."""
    frames = pair.first, pair.second
    flow, backward = (pelbench.estimate(*each, method).flow for each in (frames, frames[::-1]))
    errors = np.linalg.norm(flow - pair.truth, axis=2)
    chosen = np.random.default_rng(0).choice(np.flatnonzero(~np.isnan(errors)), PIXELS)
    return {
        name: plane.take(chosen) for name, plane in (cues(*greys(frames), flow, backward) | {"error": errors}).items()
    }


if __name__ == "__main__":
    samples = [
        sample(method, pair)
        for method, datasets in RUNS.items()
        for dataset in datasets
        for sequence in pelbench.load_dataset(dataset, **OWN_SCENES.get(dataset, {})).values()
        for pair in sequence.pairs()
        if pair.truth is not None
    ]
    columns = {name: np.concatenate([each[name] for each in samples], dtype=float) for name in samples[0]}
    for names in (BOTH_WAYS, ONE_WAY):
        weights = np.linalg.lstsq(np.column_stack([columns[name] for name in names]), np.log(0.1 + columns["error"]))[0]
        print(dict(zip(names, weights.round(2).tolist(), strict=True)))
