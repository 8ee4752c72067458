"""Block matching beside FFmpeg, x264, SciPy and NumPy: `python benchmarks/block_matching.py`.

Needs `ffmpeg` and `x264` on the PATH. Foreman CIF, 16x16 blocks, range 15, one thread, processor time.
"""

from timing import best_seconds  # isort: skip

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

import pelbench
from pelbench.data.downloads import fetch

WIDTH, HEIGHT = 352, 288
CLIP = "clips/foreman_cif.264"
ROUNDS = 5


def child_seconds(*command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([str(part) for part in command], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ffmpeg_seconds(raw, search, frames):
    """The time of one field. The filter finds two for each frame, and has no earlier frame for the first."""

    def run(video_filter):
        source = ["-f", "rawvideo", "-s", f"{WIDTH}x{HEIGHT}", "-i", raw]
        chain = f"trim=end_frame={frames},{video_filter}"
        return child_seconds("ffmpeg", "-filter_threads", 1, *source, "-vf", chain, "-f", "null", "-")

    return (run(f"mestimate=method={search}:mb_size=16:search_param=15") - run("null")) / (2 * (frames - 1) - 1)


def x264_seconds(raw, search):
    options = "--threads 1 --merange 16 --subme 1 --partitions none --ref 1 --bframes 0"
    output = raw.with_suffix(".264")
    return child_seconds(
        "x264", *options.split(), "--me", search, "--input-res", f"{WIDTH}x{HEIGHT}", "-o", output, raw
    )


def own_seconds(frames, **parameters):
    def run():
        for index in range(1, len(frames)):
            pelbench.estimate(frames[index], frames[index - 1], "block-matching", **parameters)

    return best_seconds(run, 1) / (len(frames) - 1)


def least(*timers):
    """Each timer's best of several rounds, taken in turn so that all meet the same load."""
    return np.min([[timer() for timer in timers] for _ in range(ROUNDS)], axis=0)


def evaluation_seconds(frames, **parameters):
    """The whole call's time, divided by the positions that it evaluates."""
    run = lambda: pelbench.estimate(*frames, "block-matching", search="diamond", search_range=7, **parameters)  # noqa: E731
    return best_seconds(run, 1) / run().counters["positions"]


def scipy_knn(points):
    return 3 * np.log(cKDTree(points).query(points, 4)[0][:, 3]).mean()


def numpy_parzen(points):
    widths = 2.345 * points.std(axis=0, ddof=1) * len(points) ** -0.2
    squares = sum(np.subtract.outer(row, row) ** 2 for row in (points / widths).T)
    return np.log(widths * np.sqrt(2 * np.pi)).sum() - np.log(np.exp(-0.5 * squares).mean(axis=1)).mean()


def row(name, own, peer):
    print(f"| {name} | {own * 1e3:.3g} | {peer * 1e3:.3g} | {peer / own:.3g} |", flush=True)


def main(raw):
    clip = fetch([CLIP])[CLIP]
    child_seconds("ffmpeg", "-i", clip, "-f", "rawvideo", "-pix_fmt", "yuv420p", raw)
    luma = np.fromfile(raw, np.uint8).reshape(-1, HEIGHT * 3 // 2, WIDTH)[:, :HEIGHT].copy()
    print("| Comparison | pelbench, ms | Peer, ms | Ratio |\n|---|---|---|---|")

    # The time of FFmpeg's slow esa does not depend on the picture, so a few frames serve. That of `full` does.
    for search, peer, frames in [
        ("full", "esa", 6),
        ("three-step", "tss", 60),
        ("diamond", "ds", 60),
        ("hexagon", "hexbs", 60),
    ]:
        times = least(
            lambda: own_seconds(luma if search == "full" else luma[:frames], search=search),  # noqa: B023
            lambda: ffmpeg_seconds(raw, peer, frames),  # noqa: B023
        )
        row(f"`{search}` against FFmpeg `mestimate` {peer}", *times)

    own, exhaustive, diamond = least(
        lambda: own_seconds(luma, search="successive-elimination"),
        lambda: x264_seconds(raw, "esa"),
        lambda: x264_seconds(raw, "dia"),
    )
    row("`successive-elimination` against x264 esa less dia", own, (exhaustive - diamond) / (len(luma) - 1))

    colour = pelbench.read_frames(clip, colour="rgb")
    pair = colour[1], colour[0]
    residual = (pair[0][128:144, 160:176] - pair[1][128:144, 160:176].astype(float)).reshape(256, 3)
    points = residual + np.random.default_rng(0).uniform(-0.5, 0.5, residual.shape)
    for name, criterion, peer, channels in [
        ("one `knn` evaluation, 3-D, against SciPy's cKDTree", "knn", scipy_knn, 3),
        ("one `parzen` evaluation, 1-D, against NumPy", "parzen", numpy_parzen, 1),
        ("one `parzen` evaluation, 3-D, against NumPy", "parzen", numpy_parzen, 3),
    ]:
        times = least(
            lambda: evaluation_seconds(pair, criterion=criterion, colour=channels == 3),  # noqa: B023
            lambda: best_seconds(lambda: [peer(points[:, :channels]) for _ in range(50)], 1) / 50,  # noqa: B023
        )
        row(name, *times)

    # Tiled, so that the motion and the detail per pixel stay the same.
    large = np.tile(luma[:6], (1, 4, 6))[:, :1080, :1920].copy()
    for search in ("full", "diamond"):
        own, small = least(
            lambda: own_seconds(large, search=search),  # noqa: B023
            lambda: own_seconds(luma[:6], search=search),  # noqa: B023
        )
        row(f"`{search}` at 1080p against as many pixels of CIF", own, small * large.size / luma[:6].size)


if __name__ == "__main__":
    if missing := [tool for tool in ("ffmpeg", "x264") if not shutil.which(tool)]:
        sys.exit(f"this benchmark needs {' and '.join(missing)} on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "foreman.yuv"))
