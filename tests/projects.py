"""A user's folder, and two ways to run it: the real command, or the planner and its batches alone."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from pelbench.plugins.contract import texture
from pelbench.plugins.discovery import discover
from pelbench.runner.batch import run_batch
from pelbench.runner.config import config_path, read_config
from pelbench.runner.layout import MANIFESTS, TASKS
from pelbench.runner.plan import Planner

PELBENCH = [sys.executable, "-P", "-c", "from pelbench.cli import main; main()"]

DATASET = """
    from functools import partial
    from pathlib import Path
    import numpy as np
    from pelbench import Pair, Sequence, dataset

    def pairs(path):
        yield Pair(*np.load(path), truth=np.load(path.with_suffix(".truth.npy")))

    @dataset
    def tiny():
        for path in sorted(Path("data").glob("*.frames.npy")):
            name = path.name.split(".")[0]
            yield Sequence(name, partial(pairs, path), (path,), (path.with_suffix(".truth.npy"),))
"""


def program(*names):
    """The path of an outside program. Without it a test is skipped, except in CI."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    (pytest.fail if os.environ.get("PELBENCH_CI") else pytest.skip)(f"needs {names[0]}")


def compile_latex(tables, folder):
    """The text of a plain article that holds the tables, none of which may overrun its page."""
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable,graphicx}\begin{document}"
    (folder / "paper.tex").write_text("\n".join([preamble, "\n\\clearpage\n".join(tables), r"\end{document}"]))
    for _ in range(2):  # longtable settles its widths in the second pass
        ended = subprocess.run(
            [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper"],
            cwd=folder,
            capture_output=True,
        )
        assert ended.returncode == 0, ended.stdout.decode(errors="replace")[-2000:]
    log = (folder / "paper.log").read_text(errors="replace").splitlines()
    assert [line for line in log if "Overfull" in line or "too large" in line] == []
    return subprocess.check_output([program("pdftotext"), "-layout", "paper.pdf", "-"], cwd=folder, text=True)


class Folder:
    """A working folder, used through the real commands."""

    def __init__(self, folder: Path):
        self.folder = folder

    def command(self, *arguments, code=0):
        ended = subprocess.run([*PELBENCH, *arguments], cwd=self.folder, capture_output=True, text=True, timeout=600)
        assert ended.returncode == code, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    def csv(self, name):
        return pd.read_csv(
            self.folder / "results" / name, keep_default_na=False, dtype={"sequence": str, "method": str}
        )


class Project(Folder):
    """Has the dataset `tiny`, whose sequences a and b move right by 1 and 2 pixels."""

    def __init__(self, folder: Path):
        super().__init__(folder)
        self.write("datasets/tiny.py", DATASET)
        self.sequence("a", 1)
        self.sequence("b", 2)
        self.methods, self.settings = ["zero"], {}
        self.configure()

    def write(self, name, text):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        discover("method", refresh=True)
        return path

    def edit(self, path, old, new):
        """With the old modification time, as some tools leave it."""
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def sequence(self, name, shift):
        (self.folder / "data").mkdir(exist_ok=True)
        np.save(self.folder / f"data/{name}.frames.npy", [texture(shape=(24, 32)), texture(shift, 0, (24, 32))])
        np.save(self.folder / f"data/{name}.frames.truth.npy", np.full((24, 32, 2), (shift, 0), np.float32))

    def method(self, name, body="pass", header=""):
        """A method that runs `body` and then answers (shift, 0)."""
        source = f"""
            import os, sys, time
            import numpy as np
            from pelbench import method
            {header}

            @method
            def {name}(first, second, *, shift: float = 1.0):
                {body}
                return np.full((*first.shape, 2), (shift, 0))
        """
        self.methods.append(name.replace("_", "-"))
        self.configure()
        return self.write(f"methods/{name}.py", source)

    def configure(self, **settings):
        self.settings |= settings
        only = [*self.methods, *self.settings.get("methods", ())]
        costly = [name for name in discover("metric") if discover("metric")[name].path.parent.parent != self.folder]
        costly = [name for name in costly if name not in ("ee", "ae", "fl", "density")]
        config = {"only_methods": only, "only_datasets": ["tiny"], "exclude": costly} | self.settings
        self.write("config.yaml", yaml.safe_dump(config, allow_unicode=True))

    def compute(self, **overrides):
        """Finish the cells without Snakemake, and give the (method, sequence) of those that were out of date."""
        discover("method", refresh=True)
        planner = Planner(read_config(config_path(), overrides))
        planner.target("all")
        batches = [json.loads((TASKS / f"{name}.json").read_text()) for name in planner.tasks if "estimate" in name]
        for batch in batches:
            run_batch(batch)
        return sorted((work["method"]["name"], work["sequence"]["name"]) for each in batches for work in each["cells"])

    def results(self):
        from pelbench.report import Results

        return Results(MANIFESTS / "board.planned.json")
