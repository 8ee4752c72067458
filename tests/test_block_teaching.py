"""Searches and criteria as plain functions, in plain Python, and in a picture."""

import doctest
import re
import subprocess
import sys
import threading
import traceback

import matplotlib.pyplot as plt
import numpy as np
import pytest
from block_reference import least, noisy_pair, sad, surface, texture

import pelbench
from pelbench import InputError, estimate, plot_search
from pelbench.errors import DataWarning
from pelbench.methods.block import norms
from pelbench.methods.block.inspection import search_path
from pelbench.methods.block.state import descend, probe, probe_around

pytestmark = pytest.mark.filterwarnings("error::pelbench.errors.DataWarning")
FIRST = texture((48, 64), sigma=3)
SECOND = np.roll(FIRST, (-2, 3), (0, 1))
LARGE = [[0, -2], [-1, -1], [1, -1], [-2, 0], [2, 0], [-1, 1], [1, 1], [0, 2]]
SMALL = [(0, -1), (-1, 0), (1, 0), (0, 1)]
JUMP = 1
WEIGHTS = {"luma": 4}


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def match(**parameters):
    return estimate(FIRST, SECOND, "block-matching", **parameters)


@pytest.mark.parametrize("method", ["block-matching", "hierarchical-block", "variable-block", "multigrid"])
def test_plain_python_gives_the_vectors_of_its_compiled_twin(method):
    blocks, shapes = [], set()

    def diamond(block):
        blocks.append({"at": (block.x, block.y), "size": block.size})
        descend(block, LARGE, 1)
        probe_around(block, SMALL, 1)

    def absolute(block, candidate):
        shapes.add((block.ndim, candidate.dtype.name))
        return np.abs(block - candidate).sum()

    frames = noisy_pair((37, 45))
    compiled = estimate(*frames, method, search="diamond", criterion="sad", subpixel=2)
    with pytest.warns(DataWarning) as notices:
        plain = estimate(*frames, method, search=diamond, criterion=absolute, subpixel=2)
    assert np.array_equal(plain.blocks, compiled.blocks)
    assert plain.counters == compiled.counters
    assert blocks[0]["at"] == (0, 0)
    assert blocks[0]["size"] in (16, 32)  # the field, which hides a NumPy scalar's own `size`
    assert shapes == {(3, "float32")}
    assert len(notices) == 2
    assert re.match(r"the search 'diamond' runs as plain Python.* slow.*line \d+: `blocks.app", str(notices[0].message))


def test_a_plain_function_is_compiled_and_is_not_mistaken_for_the_plugin_of_its_name():
    def full(block, *, down=-2):
        probe(block, 3, down)

    def sad(block, candidate):
        return 0.0

    assert match(search=full).counters["positions"] == 2 * 12
    assert match(search=full).flow[24, 24].tolist() == [3, -2]
    assert not match(criterion=sad).flow.any()


def test_a_declared_function_keeps_its_options():
    assert np.array_equal(match(search="winner-update", criterion=norms.ssd).flow, match(criterion="ssd").flow)


def test_a_changed_global_is_seen(monkeypatch):
    def jump(block):
        probe(block, JUMP, 0)

    assert search_path(FIRST, SECOND, 24, 24, search=jump)[1, 0] == 1
    monkeypatch.setitem(globals(), "JUMP", 3)
    assert search_path(FIRST, SECOND, 24, 24, search=jump)[1, 0] == 3


def test_print_shows_numbers(capsys):
    def talking(block):
        print(f"{block.x} {block.cost}")

    with pytest.warns(DataWarning, match="It calls print"):
        estimate(np.zeros((4, 4), np.uint8), np.full((4, 4), 2, np.uint8), "block-matching", search=talking)
    assert capsys.readouterr().out == "0 32.0\n"


def test_a_debugger_stops_in_the_search_on_the_calling_thread(monkeypatch):
    stops = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: stops.append((sys._getframe(1), threading.get_ident())))

    def stopping(block):
        breakpoint()

    with pytest.warns(DataWarning, match="breakpoint"):
        match(search=stopping, block_size=2, threads=2)
    assert len(stops) == 24 * 32
    assert {(frame.f_code.co_name, thread) for frame, thread in stops} == {("stopping", threading.get_ident())}


def misspelt(block):
    probe(block, block.uu, 0)


def halves(block):
    probe(block, block.range / 2, 0)


def missing_key(block, candidate):
    return WEIGHTS["chroma"]


@pytest.mark.parametrize(
    ("kind", "function", "error"),
    [("search", misspelt, AttributeError), ("search", halves, TypeError), ("criterion", missing_key, KeyError)],
)
def test_a_bug_gives_a_traceback_through_its_line(kind, function, error):
    with pytest.warns(DataWarning), pytest.raises(error) as raised:
        match(**{kind: function})
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(raised.tb)]
    assert (__file__, function.__code__.co_firstlineno + 1) in lines


def test_what_cannot_be_a_search_or_a_cost_is_refused():
    with pytest.warns(DataWarning), pytest.raises(TypeError, match=r"returned \(1, 2\).*move with probe"):
        match(search=lambda block: (1, 2))
    with pytest.warns(DataWarning), pytest.raises(TypeError, match="type ndarray; it must return one number"):
        match(criterion=lambda block, candidate: block)
    with pytest.raises(InputError, match="def or lambda"):
        match(search=print)


def drawn(axes, name):
    (artist,) = axes.findobj(lambda each: each.get_gid() == name)
    return artist


def test_the_picture_shows_the_surface_and_the_real_search_in_order():
    options = {"search": "diamond", "search_range": 7, "subpixel": 2}
    axes = plot_search(FIRST, SECOND, x=40, y=20, **options)
    costs = surface(FIRST, SECOND, (32, 16, 16, 16), 7, sad)
    path = search_path(FIRST, SECOND, 40, 20, **options)
    assert np.array_equal(axes.images[0].get_array(), costs)
    assert list(axes.images[0].get_extent()) == [-7.5, 7.5, 7.5, -7.5]
    assert np.array_equal(drawn(axes, "tried").get_offsets(), path[:, :2])
    numbers = {text.get_text(): list(text.get_position()) for text in axes.texts if text.get_text()}
    assert numbers == {str(index + 1): step[:2] for index, step in enumerate(path[:-8].tolist())}
    assert drawn(axes, "answer").get_xydata().tolist() == [match(**options).flow[20, 40].tolist()]
    assert drawn(axes, "least").get_xydata().tolist() == [list(least(costs))]


def test_the_picture_shows_a_search_that_misses():
    axes = plot_search(FIRST, SECOND, 40, 20, search=lambda block: None, ax=(given := plt.subplots()[1]))
    assert axes is given
    assert drawn(axes, "answer").get_xydata().tolist() == [[0, 0]]
    assert drawn(axes, "least").get_xydata().tolist() == [[3, -2]]
    with pytest.raises(InputError, match="outside the frame of 64x48"):
        plot_search(FIRST, SECOND, 64, 0)


def test_the_example_of_plot_search():
    (example,) = doctest.DocTestFinder().find(pelbench.plot_search, "plot_search", module=False, globs={})
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))


@pytest.mark.long
def test_two_built_in_files_can_be_copied(tmp_path, pytestconfig):
    (tmp_path / "methods").mkdir()
    for name in ("patterns", "correlation"):
        source = (pytestconfig.rootpath / f"methods/block/{name}.py").read_text()
        assert set(re.findall(r"^from (\S+)", source, re.M)) <= {"pelbench", "pelbench.methods.block.state"}
        renamed = re.sub(r"(@(?:search|criterion).*\n(?:@.*\n)?def )", r"\1my_", source)
        (tmp_path / f"methods/my_{name}.py").write_text(renamed)
    np.save(tmp_path / "frames.npy", [FIRST, SECOND])
    script = """import numpy as np, pelbench
result = pelbench.estimate(*np.load("frames.npy"), "block-matching", search="my-diamond", criterion="my-ncc")
np.save("flow.npy", result.flow)"""
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "flow.npy"), match(search="diamond", criterion="ncc").flow)


@pytest.mark.long
def test_a_benchmark_runs_a_plain_python_criterion_with_its_parameters(project):
    source = """
        from pelbench import criterion
        POWERS = {"absolute": 1, "squared": 2}

        @criterion
        def lookup(block, candidate, *, kind="absolute"):
            return (abs(block - candidate) ** POWERS[kind]).sum()
    """
    project.write("methods/lookup.py", source)
    blocks = {"method": "block-matching", "search_range": 3}
    project.variants(plain=blocks | {"criterion": "lookup", "kind": "squared"}, twin=blocks | {"criterion": "ssd"})
    assert "'lookup' runs as plain Python" in project.command("run", "scores")
    assert project.answers() == {"plain": 1, "twin": 1}
