"""How long a new method takes to reach its table: `python benchmarks/adding.py`. It downloads Middlebury."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PELBENCH = Path(sys.executable).with_name("pelbench")
README = "run", "tables", "--methods", "my-flow", "--datasets", "middlebury", "--metrics", "ee", "--with", "reference"


def seconds(*words: object, folder: str = ".") -> tuple[float, float]:
    """On the clock, and of all processors."""
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, words)), cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - start, sum(after[:2]) - sum(before[:2])


def main() -> None:
    unit = min(seconds(sys.executable, "-c", "import numba")[0] for _ in range(5))
    print(f"`import numba`: {unit:.2f} s")
    for attempt in ("The first time, which may compile", "Again"):
        with tempfile.TemporaryDirectory() as folder:
            seconds(PELBENCH, "new", "my-flow", folder=folder)
            clock, work = seconds(PELBENCH, *README, folder=folder)
        print(f"{attempt}, from an empty folder: {clock:.1f} s ({clock / unit:.0f} times that), {work:.1f} s of work")


if __name__ == "__main__":
    main()
