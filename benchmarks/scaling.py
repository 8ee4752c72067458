"""Time, memory and threads on large frames: `python benchmarks/scaling.py [method ...]`.

Each measurement has a process of its own. Large frames are a Middlebury pair tiled, so that the motion and the detail
per pixel stay the same. The speed-up from threads is by the wall clock, and needs two idle cores.
"""

from flow_trials import header, pairs_of, row  # isort: skip

import hashlib
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import pelbench

METHODS = [
    "horn-schunck",
    "lucas-kanade",
    "horn-schunck-pyramid",
    "lucas-kanade-pyramid",
    "tv-l1",
    "brox",
    "classic-nl",
    "fast-flow",
    "robust-flow",
    "cpm-flow",
    "wide-flow",
]
HD, UHD = (1080, 1920), (2160, 3840)
SIZES = (480, 640), HD, UHD


def measure(name, shape, threads):
    """Wall and processor seconds, the process's peak memory in GB, and a digest of the flow."""
    pair = pairs_of("middlebury")["Grove2"]
    frames = [np.tile(frame, (5, 6, 1))[: shape[0], : shape[1]].copy() for frame in (pair.first, pair.second)]
    pelbench.estimate(pair.first, pair.second, name)
    times = []
    for _ in range(1 if shape == UHD else 2):
        start = np.array([time.perf_counter(), time.process_time()])
        flow = pelbench.estimate(*frames, name, threads=threads).flow
        times.append([time.perf_counter(), time.process_time()] - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return *np.min(times, axis=0), peak / 1e9, hashlib.sha256(flow).digest()


def apart(name, shape, threads=1):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, name, shape, threads).result()


if __name__ == "__main__":
    sizes = "s a megapixel: VGA", "1080p", "4K", "4K / VGA", "Peak GB: 1080p", "4K"
    header("Method", *sizes, "1080p speed-up on 2 threads", "Same flow")
    for name in sys.argv[1:] or METHODS:
        wall, seconds, peak, digest = zip(*(apart(name, shape) for shape in SIZES), strict=True)
        rates = np.array(seconds) / np.prod(SIZES, axis=1) * 1e6
        shared_wall, _, _, shared_digest = apart(name, HD, threads=2)
        growth, same = rates[2] / rates[0], shared_digest == digest[1]
        figures = (f"{figure:.2f}" for figure in (growth, *peak[1:], wall[1] / shared_wall))
        row(
            f"`{name}`",
            *rates,
            *figures,
            "yes" if same else "NO",
        )
