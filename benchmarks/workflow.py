"""How the workflow scales: planning, a run with nothing to do, and aggregation, for up to 1,000 one-pair sequences."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

import pelbench
from pelbench.plugins.contract import texture

METHODS = 10
CONFIG = {
    "methods": {"seeds": {"method": "block-matching", "search": "diamond", "grid": {"seed": list(range(METHODS - 1))}}},
    "datasets": {"kitti": {"path": "kitti"}},
    "only_methods": ["seeds"],
    "only_datasets": ["kitti"],
}


def write_pairs(folder: Path, count: int) -> None:
    """KITTI's layout makes each pair a sequence, and so a cell, of its own: the planner's worst case."""
    for part in ("image_2", "flow_occ"):
        (folder / part).mkdir(parents=True)
    frames = [Image.fromarray(texture(shift, 0, (32, 48))) for shift in (0, 1)]
    for number in range(count):
        for index, frame in zip((10, 11), frames, strict=True):
            frame.save(folder / f"image_2/{number:06}_{index}.png")
        pelbench.write_flow(folder / f"flow_occ/{number:06}_10.png", np.full((32, 48, 2), (1, 0)))


def seconds(folder: Path, *arguments: str) -> float:
    start = time.perf_counter()
    command = [str(Path(sys.executable).with_name("pelbench")), *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    print("| Pairs | Cells | Planning (s) | Nothing to do (s) | Aggregation (s) |\n|--:|--:|--:|--:|--:|")
    for count in (250, 1000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_pairs(folder / "kitti/training", count)
            (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG))
            planning = seconds(folder, "run", "--dry-run")
            seconds(folder, "run", "--strict")
            idle = seconds(folder, "run")
            (folder / "results/scores.csv").unlink()
            aggregation = seconds(folder, "run", "scores", "tables") - idle
        print(f"| {count} | {count * METHODS} | {planning:.1f} | {idle:.1f} | {aggregation:.1f} |")
    print(f"\n`pelbench --help`: {min(seconds(Path.cwd(), '--help') for _ in range(3)):.2f} s")


if __name__ == "__main__":
    main()
