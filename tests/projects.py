"""A user's folder, run through the real commands."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from pelbench.cli import main
from pelbench.engine import running
from pelbench.engine.comparisons import Comparisons
from pelbench.engine.config import read_config
from pelbench.engine.plan import Planner
from pelbench.engine.store.layout import Store
from pelbench.engine.store.migration import read_record
from pelbench.plugins.contract import texture
from pelbench.plugins.discovery import discover
from pelbench.workflow import SNAKEFILE
from pelbench.workflow.outcome import summarise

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


def command(*words, code=0):
    """What `pelbench` prints, in this process."""
    ended = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert ended.exit_code == code, ended.output
    return ended.output


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def compile_latex(tables, folder, layout="onecolumn"):
    """The text of a plain article that holds the tables, none of which may overrun its page."""
    preamble = rf"\documentclass[{layout}]" + r"{article}\usepackage{booktabs,graphicx}\begin{document}"
    (folder / "paper.tex").write_text("\n".join([preamble, "\n\\clearpage\n".join(tables), r"\end{document}"]))
    words = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper"]
    ended = subprocess.run(words, cwd=folder, capture_output=True)
    assert ended.returncode == 0, ended.stdout.decode(errors="replace")[-2000:]
    log = (folder / "paper.log").read_text(errors="replace").splitlines()
    assert [line for line in log if "Overfull" in line or "too large" in line] == []
    return subprocess.check_output([program("pdftotext"), "-layout", "paper.pdf", "-"], cwd=folder, text=True)


class Folder:
    """A working folder, used through the real commands."""

    def __init__(self, folder: Path):
        self.folder = folder

    def call(self, *words, code=0):
        ended = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, timeout=900)
        assert ended.returncode == code, ended.stdout + ended.stderr
        return ended

    def command(self, *arguments, code=0):
        ended = self.call(*PELBENCH, *arguments, code=code)
        return ended.stdout + ended.stderr

    def run(self, *arguments, code=0, **overrides):
        """`pelbench run`, with these changes to the config."""
        settings = [f"{key}={json.dumps(value)}" for key, value in overrides.items()]
        return self.command("run", *arguments, *(["--config", *settings] if settings else []), code=code)

    def score(self, **overrides):
        """The main run's scores from the engine alone, in this process. Gives the summary and any error."""
        with chdir(self.folder):
            discover("method", refresh=True)
            config, store = read_config(None, overrides), Store()
            with Planner(config, store, secrets.token_hex(4)) as planner:
                planner.forget(config.rerun)
                (plan,) = planner.plans([Comparisons(config, overrides, store).board])
            picks = [pick for name in plan.named_batches() for pick in running.run_batch(plan, name, store)]
            running.collect(plan, picks, store).write_folder(store.results)
            return "\n".join(summarise(store, [""], strict=config.strict))

    def snakemake(self, *arguments, code=0):
        """With the folder's own Snakefile, or else pelbench's."""
        snakefile = [] if (self.folder / "Snakefile").exists() else ["--snakefile", SNAKEFILE]
        return self.call(sys.executable, "-m", "snakemake", *arguments, *snakefile, "--cores", "2", code=code)

    def start(self, *arguments, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        quiet["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell ignores it
        return subprocess.Popen([*PELBENCH, "run", "-c", "2", *arguments], cwd=self.folder, **quiet | options)

    def snapshot(self):
        files = (path for path in (self.folder / "results").rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.stat().st_mtime_ns for path in files}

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

    def variants(self, **entries):
        self.configure(methods=self.settings.get("methods", {}) | entries)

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

    def compute(self, *arguments, **overrides):
        """Run as far as the scores, and give the (method, sequence) of each cell for which a method was run.

        With `arguments`, it goes through the command.
        """
        before = self._made()
        self.printed = self.run("scores", *arguments, **overrides) if arguments else self.score(**overrides)
        made, names = self._made(), {cell: place for place, cell in reversed(self.addresses().items())}
        return sorted((place.method, place.sequence) for cell, place in names.items() if made[cell] != before.get(cell))

    def addresses(self):
        return {cell: pick.address for cell, pick in self.results().stored_flows.picks.items()}

    def _made(self):
        store = Store(self.folder / "results")
        cells = (f"{path.parent.name}/{path.name.split('.')[0]}" for path in store.cells.glob("*/*.json.gz"))
        return {cell: record.made for cell in cells if (record := read_record(store, cell))}

    def results(self, comparison="board"):
        from pelbench.report import Results

        return Results(self.folder / f"results/store/manifests/{comparison}.json")

    def answers(self):
        """Each method's u on the sequence a, from scores.csv: its EE there is u - 1."""
        scores = self.csv("scores.csv").query("sequence == 'a' and metric == 'ee' and statistic == 'mean'")
        return {
            row.method: round(row.value + 1, 3)
            for row in scores.query("region == 'all' and method != 'zero'").itertuples()
        }


def without_exact_psnr(now, then):
    """Two tables of the same scores. Each release has counted an exact prediction in its own way."""
    is_exact = then.metric.str.startswith("psnr") & (then.value.astype(float) > 55)
    return [each.assign(value=each.value.mask(is_exact)) for each in (now, then)]
