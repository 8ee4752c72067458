"""Our methods and metrics give the same answers on a processor without wide vectors or fused multiply-add."""

import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest

from pelbench import load_dataset

# Between them, these use the lanes, the shared filters, the matching, the fits, the powers and the Fourier transforms.
SCRIPT = """if True:
    import pickle, sys, pelbench
    first, second, truth = pickle.load(open(sys.argv[1], "rb"))
    flows = {name: pelbench.estimate(first, second, name).flow for name in ("wide-flow", "classic-nl", "dct-phase")}
    pickle.dump((flows, pelbench.score(flows["wide-flow"], truth)), sys.stdout.buffer)
"""


def as_nehalem():
    """The settings under which numba, NumPy, OpenBLAS and glibc keep to the instructions of 2008."""
    wider = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(wider),
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }


@pytest.mark.long
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it imitates an older x86")
def test_an_older_processor_gives_the_same_flows_and_scores(tmp_path):
    (pair,) = load_dataset("generated-large", seed=11)["street-02"].pairs()
    (path := tmp_path / "pair").write_bytes(pickle.dumps((pair.first, pair.second, pair.truth)))
    command = [sys.executable, "-c", SCRIPT, path]
    runs = [subprocess.Popen(command, env=os.environ | older, stdout=subprocess.PIPE) for older in ({}, as_nehalem())]
    (flows, scores), (old_flows, old_scores) = (pickle.loads(run.communicate()[0]) for run in runs)
    for name, flow in flows.items():
        assert abs(old_flows[name] - flow).max() < 0.01, name
    assert old_scores == pytest.approx(scores, rel=1e-9)
