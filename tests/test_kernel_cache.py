"""Compiled code is never stale, and is found again by the next process."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pelbench import kernel

pytestmark = pytest.mark.long

CALLER = """
    import numba
    import numpy as np
    from pelbench import kernel, method
    from . import callee

    @{decorator}
    def value():
        return callee.value()

    @method
    def caller(first, second):
        return np.full((*first.shape, 2), value())
"""
HEADER = "import numba, numba.extending\nimport numpy as np\nfrom pelbench import kernel\n"
CALLEES = {
    "kernel": "@kernel\ndef value():\n  return 11\n",
    "numba's cache": "@numba.njit(cache=True)\ndef value():\n  return 11\n",
    "global": "NUMBER = 11\n@numba.njit\ndef value():\n  return NUMBER\n",
    "file": "TABLE = np.loadtxt('table.txt')\n@kernel\ndef value():\n  return TABLE[0]\n",
    "overload": "def value(): ...\n@numba.extending.overload(value)\ndef _():\n  return lambda: 11\n",
}


def python(script):
    environment = os.environ | {"PELBENCH_CACHE": "cache", "PYTHONDONTWRITEBYTECODE": ""}
    return subprocess.check_output([sys.executable, "-P", "-c", script], env=environment, text=True).split()


def estimated():
    """The method's answer, and whether its kernel came from the cache."""
    script = "import pelbench; a = [[0.0]]; print(int(pelbench.estimate(a, a, 'caller').flow[0, 0, 0]))"
    return python(f"{script}; from pelbench.methods.caller import value; print(bool(value.stats.cache_hits))")


@pytest.mark.parametrize(
    ("decorator", "callee"), [*(("kernel", name) for name in CALLEES), ("numba.njit(cache=True)", "numba's cache")]
)
def test_a_kernel_follows_what_it_calls_and_reads(project, decorator, callee):
    project.write("methods/caller.py", CALLER.format(decorator=decorator))
    files = [project.write("methods/callee.py", HEADER + CALLEES[callee]), project.write("table.txt", "11 0")]
    assert estimated() == ["11", "False"]
    files[0].write_text("# a comment moves every line\n" + files[0].read_text())
    assert estimated() == ["11", "True"]
    for path in files:
        project.edit(path, "11", "22")
    assert estimated() == ["22", "False"]


def test_a_damaged_cache_is_compiled_again(project):
    project.write("methods/caller.py", CALLER.format(decorator="kernel"))
    project.write("methods/callee.py", HEADER + CALLEES["kernel"])
    estimated()
    for path in Path("cache/kernels").iterdir():
        path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert estimated() == ["11", "False"]


def test_kernels_of_one_name_stay_apart():
    def made(adding):
        if adding:

            def step(x):
                return x + 1
        else:

            def step(x):
                return x * 100

        return kernel(step)

    def scaled(factors):
        return kernel(lambda x: x * factors[0])

    kernels = kernel(lambda x: x + 1), kernel(lambda x: x * 100), made(True), made(False)
    assert [each(2) for each in (*kernels, scaled(np.array([4])), scaled(np.array([5])))] == [3, 200, 3, 200, 8, 10]


def test_a_global_changed_after_compiling_does_not_poison_the_cache(project):
    define = "from pelbench import kernel; inner = kernel(lambda: N); outer = kernel(lambda: inner())"
    assert python(f"{define}; N = 1; inner(); N = 2; print(outer())") == ["1"]  # as numba freezes globals
    assert python(f"{define}; N = 2; print(outer())") == ["2"]


def test_threads_work_again_in_a_forked_child(project):
    script = """if True:
        import multiprocessing, numpy as np, pelbench
        def total(_):
            return pelbench.estimate(*np.zeros((2, 256, 256)), "block-matching", block_size=4, threads=2).flow.sum()
        total(0)
        print(multiprocessing.get_context("fork").Pool(1).map_async(total, [0]).get(60)[0])
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "0.0"


def test_a_kernel_rounds_alike_when_compiled_and_when_cached(project):
    script = """if True:
        import hashlib, numpy as np
        from pelbench.methods.optical_flow.solver import relax
        field, data, bonds = (np.random.default_rng(0).random((*n, 40, 50), np.float32) for n in ([2], [5], [2, 1]))
        print(hashlib.sha256(relax(field, data, bonds, 2)).hexdigest())
    """
    assert python(script) == python(script)


OTHER_NUMBAS = {
    "overloads": "templates.make_overload_method_template = lambda *_, **__: templates.AttributeTemplate",
    "cache": "Dispatcher._cache = property(lambda _: caching.NullCache(), lambda *_: None)",
    "linking": "compiler.Compiler.compile_extra = with_its_own_library",
}


@pytest.mark.parametrize("change", OTHER_NUMBAS)
def test_a_numba_that_works_otherwise_is_refused(project, change):
    script = f"""if True:
        import numba.extending
        from numba.core import caching, compiler
        from numba.core.dispatcher import Dispatcher
        from numba.core.typing import templates

        def with_its_own_library(pipeline, function):
            pipeline.state.library = None
            return compiler.CompilerBase.compile_extra(pipeline, function)

        {OTHER_NUMBAS[change]}
        import pelbench
        pelbench.kernel(lambda: 1)()
    """
    environment = os.environ | {"PELBENCH_CACHE": "cache"}
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=False)
    assert "pelbench cannot use numba" in ran.stderr
