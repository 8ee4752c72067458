import numpy as np

from pelbench import metric


@metric(label="Mean u", unit="px", better="higher")
def mean_u(pair, result):
    return None if pair.truth is None else result.flow[..., 0].mean()


@metric(pooled=True)
def hits(pair, result):
    near = np.abs(result.flow - pair.truth).max(axis=2) < 0.75
    return {("all", "mean"): near.mean(), ("all", "pixels"): near.size}
