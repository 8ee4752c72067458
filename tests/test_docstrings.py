import doctest
import inspect
import re
import subprocess
import sys
from importlib import import_module

import pytest

import pelbench
from pelbench import kit
from pelbench.plugins import declaring
from pelbench.plugins.plugin import OPTIONS

PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in (pelbench, kit) for name in module.__all__}
PUBLIC |= {
    f"Results.{name}": getattr(pelbench.Results, name) for name in ("by_sequence", "mean", "series", "pairs", "flows")
}
OTHERS = {
    "imaging.motion_models": ["displacement", "jacobian", "model_flow"],
    "coding.blocks": ["write_blocks"],
    "coding.coder": ["decode", "encode"],
    "coding.compensation": ["control_grid", "overlapped", "predict"],
    "coding.curves": ["bjontegaard", "rate_distortion"],
    "coding.references": ["bidirectional", "global_or_local", "multi_reference", "two_stage"],
    "coding.sprite": ["Sprite", "sprite_coding"],
    "coding.transform": ["coded_frame"],
}
PUBLIC |= {name: getattr(import_module(f"pelbench.{module}"), name) for module in OTHERS for name in OTHERS[module]}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"__name__": "example"}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    for key in [key for key in declaring._declared if key[2] == "example"]:
        del declaring._declared[key]
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented(name):
    public = PUBLIC[name]
    is_error = isinstance(public, type) and issubclass(public, Exception)
    parameters = set() if is_error else inspect.signature(public).parameters.keys() - {"self"}
    section = re.search(r"^(?:Parameters|Attributes)\n-+\n(.*?)\n\n\w+\n-+$", inspect.getdoc(public), re.M | re.S)
    heads = [line.partition(" :")[0] for line in section[1].splitlines() if line[:1].strip()] if section else []
    assert {each.lstrip("*") for head in heads for each in head.split(", ")} == parameters


def test_the_options_come_from_the_signatures_without_numba_or_pandas():
    script = "import sys, pelbench.cli; pelbench.method; print(*{'numba', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
    assert OPTIONS["method"]["tolerance"] == inspect.signature(pelbench.method).parameters["tolerance"].default == 0.5
    with pytest.raises(pelbench.InputError, match="Did you mean 'colour'"):
        pelbench.method(color=True)
    with pytest.raises(pelbench.InputError, match=r"@method\(name='mine'\)"):
        pelbench.method("mine")
