"""The workflow from a cold cache: `python benchmarks/whole_run.py [OTHER_PELBENCH]`. It takes a whole run's time.

OTHER_PELBENCH is the `pelbench` program of another release, which is then measured in the same way.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from timing import best_seconds

import pelbench


class Cost(NamedTuple):
    clock: float
    processor: float
    lines: int


def cost_of(program: str, folder: Path, *words: str) -> Cost:
    cold = os.environ | {"PELBENCH_CACHE": str(folder / "cache")}
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    ended = subprocess.run([program, *words], cwd=folder, env=cold, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    lines = (ended.stdout + ended.stderr).count(b"\n")
    return Cost(time.perf_counter() - start, sum(after[:2]) - sum(before[:2]), lines)


def quick(program: str) -> None:
    pairs = [next(iter(each.pairs())) for each in pelbench.load_dataset("middlebury").values()]
    pairs = [pair for pair in pairs if pair.truth is not None]
    unit = best_seconds(lambda: [pelbench.estimate(each.first, each.second, "opencv-deepflow") for each in pairs], 1)
    unit /= len(pairs)
    with tempfile.TemporaryDirectory() as folder:
        cost = cost_of(program, Path(folder), "run", "quick", "--cores", "2")
    print(f"quick: {cost.clock:.0f} s on the clock, {cost.processor:.0f} s of processor, {cost.lines} lines")
    print(
        f"  {cost.clock / unit:.0f} and {cost.processor / unit:.0f} times DeepFlow's {unit:.2f} s for a Middlebury pair"
    )


def whole(program: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost_of(program, folder, "init")
        cost = cost_of(program, folder, "run", "--cores", "2")
        sizes = {path.stat().st_ino: path.stat().st_size for path in (folder / "results").rglob("*") if path.is_file()}
        config = folder / "config.yaml"
        config.write_text(config.read_text().replace('"WideFlow, fast"', '"WideFlow, quick"'))
        label = cost_of(program, folder, "run", "--cores", "2")
    figures = {"processor s": cost.processor, "clock s": cost.clock, "lines": cost.lines}
    return figures | {"MB": sum(sizes.values()) / 1e6, "clock s for a new label": label.clock}


if __name__ == "__main__":
    own = str(Path(sys.executable).with_name("pelbench"))
    quick(own)
    ours, theirs = whole(own), whole(sys.argv[1]) if sys.argv[1:] else {}
    for what, figure in ours.items():
        print(f"whole run, {what}: {figure:.0f}" + (f", {figure / theirs[what]:.2f} of the other's" if theirs else ""))
