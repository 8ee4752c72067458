"""The commands for single files and clips, whole: `python benchmarks/waiting.py`. Needs `ffmpeg` on the PATH."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import pelbench
from pelbench.data.downloads import fetch

PELBENCH = Path(sys.executable).with_name("pelbench")
CLIP = "clips/foreman_cif.264"
MINTERPOLATE = "minterpolate=fps=30:mi_mode=mci:mc_mode=aobmc:vsbmc=1"


def cost(*words, rounds=1):
    """The least processor seconds, and the peak megabytes."""
    found = []
    for _ in range(rounds):
        child = subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"failed: {words}")
        found.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(found)


def ffmpeg(*words, rounds=1):
    return cost("ffmpeg", "-y", "-filter_threads", 1, *words, rounds=rounds)


def left_out_psnr(path, frames):
    made = pelbench.read_frames(path)
    errors = [np.mean((made[index] - frames[index].astype(float)) ** 2) for index in range(1, len(made) - 1, 2)]
    return np.mean(10 * np.log10(255**2 / np.array(errors)))


def main(clip):
    ffmpeg("-i", clip, "-frames:v", 2, "%d.png")
    estimate = PELBENCH, "estimate", "1.png", "2.png", "-o", "a.flo"
    print(f"The first estimate: {cost(*estimate)[0]:.1f} s. The next: {cost(*estimate, rounds=5)[0]:.2f} s.")
    print(f"`import numba`: {cost(sys.executable, '-c', 'import numba', rounds=5)[0]:.2f} s.")

    frames = list(pelbench.read_frames(clip))
    for count in (21, len(frames) // 2):
        ffmpeg("-i", clip, "-vf", "select=not(mod(n\\,2)),setpts=N/15/TB", "-r", 15, "-frames:v", count, "half.y4m")
        ours = cost(PELBENCH, "interpolate", "half.y4m", "-o", "ours.y4m", rounds=4)[0]
        theirs = ffmpeg("-i", "half.y4m", "-vf", MINTERPOLATE, "theirs.y4m", rounds=3)[0]
        print(f"Interpolating {count} frames: {left_out_psnr('ours.y4m', frames):.2f} dB in {ours:.2f} s;", end=" ")
        print(f"minterpolate {left_out_psnr('theirs.y4m', frames):.2f} dB in {theirs:.2f} s.")

    for count in (60, 600):
        ffmpeg("-stream_loop", -1, "-i", "half.y4m", "-frames:v", count, f"{count}.mp4")
    for words in ("show -m diamond", "show --stream", "vectors -o v.csv", "interpolate", "code -q 8 --per-frame f.csv"):
        cost(PELBENCH, *words.split(), "60.mp4")  # compiles
        short, long = (cost(PELBENCH, *words.split(), f"{count}.mp4")[1] for count in (60, 600))
        print(f"`{words}`: {short:.0f} MB for 60 frames, and {long:.0f} MB for 600.")


if __name__ == "__main__":
    source = Path(fetch([CLIP])[CLIP]).absolute()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["PELBENCH_CACHE"] = folder
        main(source)
