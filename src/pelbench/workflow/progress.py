"""How far a run has come: a bar on a terminal, and a few lines in a log."""

import sys
import time
from pathlib import Path
from threading import Event, Thread

from tqdm import tqdm

from pelbench.core.files import shown

_LINES, _LEAST_SECONDS = 10, 30  # in a log: at most so many, and at least so far apart


class Progress(Thread):
    """A job's log has a line for each cell that it has done. `classics` is the index to announce when it is new."""

    def __init__(self, logs: list[Path], total: int, classics: Path | None) -> None:
        super().__init__(daemon=True)
        self._logs, self._total, self._classics, self._ended = logs, total, classics, Event()

    def run(self) -> None:
        start = last_time = time.time()
        last_done, form = 0, "{n} of {total} cells, {remaining} left"
        with tqdm(total=self._total, disable=None, leave=False, smoothing=0, bar_format=f"{{bar}} {form}") as bar:
            while not self._ended.wait(1):
                now, done = time.time(), min(sum(map(_cells_in, self._logs)), self._total)
                bar.update(done - bar.n)
                if bar.disable and done >= last_done + self._total / _LINES and now > last_time + _LEAST_SECONDS:
                    print(tqdm.format_meter(done, self._total, now - start, bar_format=form), file=sys.stderr)
                    last_time, last_done = now, done
                if self._classics and self._classics.exists() and self._classics.stat().st_mtime > start:
                    bar.write(
                        f"The classic methods' tables are in {shown(self._classics.parents[1])}/tables/.", sys.stderr
                    )
                    self._classics = None

    def end(self) -> None:
        self._ended.set()
        self.join()


def _cells_in(log: Path) -> int:
    return sum(b"\t" in line for line in log.read_bytes().splitlines()) if log.exists() else 0
