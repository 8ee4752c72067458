"""Fuzz one of the parsers that pelbench has written itself. Anything but an InputError is a finding.

    pip install atheris
    python benchmarks/fuzz.py y4m -max_total_time=60 -rss_limit_mb=2000 -timeout=10

tests/test_parsers.py has the targets, and runs each on seeded mutations.
"""

import sys
import tempfile
from pathlib import Path

import atheris

# First, since numba cannot compile instrumented code.
from pelbench import plugins
from pelbench.coding import coder

for kind, name in (("method", "block-matching"), ("criterion", "sad"), ("search", "full")):
    plugins.load(kind, name)
for function in (coder.decode, coder._packets, coder._code_motion):
    atheris.instrument_func(function)
with atheris.instrument_imports(include=["pelbench"]):
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from test_parsers import TARGETS, survives

if __name__ == "__main__":
    name = sys.argv.pop(1)
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as corpus:
        Path(corpus, "seed").write_bytes(seed := TARGETS[name][0](Path(scratch)))
        survives(name, seed, Path(scratch))  # compiles, outside the time limit
        atheris.Setup([*sys.argv, corpus], lambda data: survives(name, data, Path(scratch)))
        atheris.Fuzz()
