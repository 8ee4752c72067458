import re
import sys
from pathlib import Path

import pytest

import pelbench
from pelbench import InputError, plugins
from pelbench.core.locations import home
from pelbench.engine.config import read_config
from pelbench.engine.entries import expand
from pelbench.plugins.discovery import discover
from pelbench.plugins.parameters import resolve


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("methds: {}", "unknown key 'methds'. Did you mean 'methods'?"),
        (
            "methods: {x: {method: block-maching}}",
            "methods.x: unknown method 'block-maching'. Did you mean 'block-matching'?",
        ),
        ("methods: {x: {method: block-matching, serch: full}}", "Did you mean 'search'?"),
        ("methods: {x: {method: block-matching, search: diamnd}}", "Did you mean 'diamond'?"),
        ("methods: {x: {method: block-matching, grid: {block_size: [8, 0]}}}", "block_size=0"),
        ("methods: {x: {method: block-matching, grid: {block_size: 8}}}", "expected a list"),
        ("methods: {x: {method: command}}", "needs the parameter run"),
        ("methods: {horn-schunck: {alpha: 1}}", "give the variant another name"),
        ("methods: [zero]", "use only_methods"),
        ("datasets: {tiny: {sequences: [aa]}}", "datasets.tiny: unknown sequence 'aa'. Did you mean 'a'?"),
        ("datasets: {tiny: {size: 1}}", "unknown parameter 'size'"),
        ("exclude: [planez]", "Did you mean 'planes'?"),
        ("comparisons: {x: {method: zero}}", "unknown key 'method'. Did you mean 'methods'?"),
        ("comparisons: {../x: {}}", "cannot name a comparison"),
        ("timeout_seconds: soon", "timeout_seconds"),
        (f"methods: {{x: {{method: zero, grid: { {name: list(range(10)) for name in 'abcdef'} }}}}}", "limit of 1,000"),
        ("strict: true\nstrict: false", 'found duplicate key "strict"'),
        ("methods:\n\tx: {}", "found character '\\t' that cannot start any token"),
        *(
            (f"datasets: {{tiny: {{dataset: frames, {typed}}}}}", "in quotes")
            for typed in ("path: 0001", "path: 2011_09_26", "path: 2011-09-26", "path: 1.10", "size: (352, 288)")
        ),
        ("datasets: {tiny: {sequences: [010]}}", "in quotes"),
        ("methods: {001: {method: zero}}", "in quotes"),
    ],
)
def test_a_mistake_is_reported_before_any_job(project, text, message):
    Path("config.yaml").write_text(text)
    printed = project.command("run", "--datasets", "tiny", code=1)
    assert (message in printed, "Traceback" in printed, Path("results/store/cells").exists()) == (True, False, False)


def test_the_command_shows_the_mistake_without_a_traceback(project):
    printed = project.command("run", "--methods", "zeor", code=1)
    assert "Did you mean 'zero'?" in printed
    assert "Traceback" not in printed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_stay_as_typed_in_any_encoding(tmp_path, encoding):
    text = "methods:\r\n  '001': {method: zero}\r\n  no: {method: zero}\r\n  é: {method: zero}\r\ndatasets:\r\n"
    (path := tmp_path / "config.yaml").write_bytes(f"{text}  planes: {{sequences: ['010']}}\r\n".encode(encoding))
    config = read_config(path)
    assert (list(config.methods), config.datasets["planes"]["sequences"]) == (["001", "no", "é"], ["010"])


def config_of(tmp_path, text):
    (path := tmp_path / "config.yaml").write_text(text, encoding="utf-8")
    return read_config(path)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("start: 0100", 100),
        ("start: 1_000", 1000),
        ("colour: yes", True),
        *((f"path: {name}", name) for name in ("no", "12:30", "a\u202fb")),
        ("path: '0001'", "0001"),
        *((f"size: {size}", (352, 288)) for size in ("352x288", "'(352, 288)'", "352 × 288", "[352, 288]", "CIF")),
    ],
)
@pytest.mark.parametrize(
    "form",
    [
        "datasets: {{x: {{<<: {{path: p}}, dataset: frames, {}}}}}",
        "datasets:\n x:\n  dataset: frames\n  <<: {{path: p}}\n  {}",
    ],
)
@pytest.mark.libraries
def test_values_mean_what_was_typed(tmp_path, form, typed, meant):
    variant = expand("dataset", config_of(tmp_path, form.format(typed)).datasets)["x"]
    assert resolve(plugins.load("dataset", "frames"), variant.parameters)[typed.split(":")[0]] == meant


def test_yes_and_no_still_reach_a_parameter_without_a_type():
    plugin = plugins.Plugin("mine", lambda first, second, fast=True, mode="on": None, {})
    assert resolve(plugin, {"fast": "no", "mode": "off"}) == {"fast": False, "mode": "off"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 2000 + "]" * 2000, "deeper than the limit of 20"),
        ("a: &a [1, *a]", "deeper than the limit"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)), "limit of 100,000"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), "deeper than the limit"),
        ('a: "C:\\Users\\me"', "escape"),
    ],
    ids=range(5),
)
def test_a_config_beyond_the_limits_gets_one_line(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"^[^\n]*config.yaml: [^\n]*{message}[^\n]*$"):
        config_of(tmp_path, text)


def test_the_commented_examples_in_the_built_in_config_are_valid(tmp_path):
    text = re.sub(r"^  # (?!name)([a-z-]+: \{)", r"  \1", (home() / "config.yaml").read_text(), flags=re.MULTILINE)
    (path := tmp_path / "config.yaml").write_text(text)
    config = read_config(path)
    assert "smoothness[alpha=3]" in expand("method", config.methods)
    assert expand("dataset", config.datasets)["my-video"].plugin == "frames"


def test_two_plugins_of_the_user_cannot_share_a_name(project):
    project.method("mine")
    Path("methods/other.py").write_text(Path("methods/mine.py").read_text())
    with pytest.raises(InputError, match=r"'mine' is defined in both .*mine\.py and .*other\.py"):
        discover("method", refresh=True)


@pytest.mark.long
def test_an_installed_package_offers_plugins_by_entry_point(project, monkeypatch):
    source = "import numpy as np, pelbench\n@pelbench.method\ndef lent(a, b):\n  return np.ones((*a.shape, 2))\n"
    project.write("site/lender/__init__.py", "")
    project.write("site/lender/flows.py", source)
    project.write("site/lender-1.dist-info/METADATA", "Name: lender\nVersion: 1\n")
    project.write("site/lender-1.dist-info/entry_points.txt", "[pelbench.methods]\nflows = lender.flows\n")
    monkeypatch.setattr(sys, "path", [*sys.path, str(project.folder / "site")])
    monkeypatch.setenv("PYTHONPATH", str(project.folder / "site"))
    project.compute(only_methods=["lent"])
    discover("method", refresh=True)
    assert "lent" in pelbench.list_methods()
    assert project.results().by_sequence("tiny", "ee").a["lent"] == 1


@pytest.mark.long
def test_missing_data_and_peers_are_notes(project, monkeypatch, tmp_path):
    monkeypatch.delenv("PELBENCH_MIRROR", raising=False)
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path / "empty"))
    project.write("methods/opt.py", "from pelbench import method\n@method(requires='absent')\ndef opt(a, b): ...\n")
    project.compute(only_datasets=["tiny", "yosemite"], only_methods=["opt"])
    described = project.results().description
    assert (list(described.methods), list(described.datasets), described.texts("fault")) == (["zero"], ["tiny"], [])
    assert "module absent" in described.notes[0].text
    assert "PELBENCH_MIRROR" in described.notes[1].text


def test_a_users_plugin_takes_a_built_in_ones_name_and_the_run_says_so(project):
    project.method("openpiv", "shift = 3")
    project.method("learned", "shift = 4")  # the name of a built-in file
    project.write("metrics/confidence.py", "from pelbench import metric\n@metric\ndef ause(pair, result): return 7\n")
    project.methods.append("skimage-ilk")  # in the same file as the built-in openpiv
    project.configure()
    project.compute()
    assert project.answers()["openpiv"] == 3
    assert "The method openpiv is yours, from methods/openpiv.py" in project.printed
    assert project.answers()["learned"] == 4
    assert set(project.csv("runs.csv").status) == {"ok"}
    assert set(project.csv("scores.csv").query("metric == 'ause'").value) == {7}
    project.edit(project.folder / "methods/learned.py", "shift = 4", "shift = 5")
    assert project.compute() == [("learned", "a"), ("learned", "b")]
