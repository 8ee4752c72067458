import ast
import re
import shutil
import warnings
from importlib import import_module

import numpy as np
import pytest
from projects import command
from scipy import ndimage

import pelbench
from pelbench import InputError, kit
from pelbench.core.locations import home
from pelbench.errors import DataWarning
from pelbench.plugins.contract import texture

METHODS = home() / "methods"
RANDOM = np.random.default_rng(0)
GREY, RGB = RANDOM.integers(0, 256, (37, 45), np.uint8), RANDOM.integers(0, 256, (37, 45, 3), np.uint8)
FLOW = RANDOM.normal(0, 3, (37, 45, 2))
FRAMES = texture(), texture(1.5, -1)


def each_channel(function, image):
    image = np.asarray(image, float)
    return function(image) if image.ndim == 2 else np.dstack([function(plane) for plane in np.moveaxis(image, 2, 0)])


@pytest.mark.parametrize("image", [GREY, RGB, FLOW], ids=["grey", "rgb", "flow"])
def test_the_filters_equal_scipys(image):
    y, x = np.indices(image.shape[:2])
    ends = y + FLOW[..., 1], x + FLOW[..., 0]
    cases = [
        (kit.warp(image, FLOW), lambda plane: ndimage.map_coordinates(plane, ends, order=1, mode="nearest")),
        (kit.blur(image, 2), lambda plane: ndimage.gaussian_filter(plane, 2, mode="nearest", truncate=3)),
        (kit.median(image, 5), lambda plane: ndimage.median_filter(plane, 5, mode="nearest")),
        (kit.gradient(image)[0], lambda plane: ndimage.correlate1d(plane, [-0.5, 0, 0.5], 1, mode="nearest")),
        (
            kit.gradient(image, 5)[1],
            lambda plane: ndimage.correlate1d(plane / 12, [1, -8, 0, 8, -1], 0, mode="nearest"),
        ),
    ]
    for found, reference in cases:
        assert found.dtype == np.float32
        np.testing.assert_allclose(found, each_channel(reference, image), atol=2e-3)


def test_warp_marks_what_leaves_the_frame_and_what_is_unknown():
    flow = np.zeros((37, 45, 2), np.float32) + np.float32([2, 0])
    flow[0, 0], flow[1, 1, 1] = 1e10, np.nan
    warped = kit.warp(RGB, pelbench.Result(flow), outside=-1)
    assert np.isnan(warped[[0, 1], [0, 1]]).all()
    assert (warped[:, -2:] == -1).all()
    assert np.array_equal(warped[2:, :-2], RGB[2:, 2:])


def test_no_result_shares_memory_with_its_input():
    image = GREY.astype(np.float32)
    for result in (kit.pyramid(image)[0], kit.median(image, 1), kit.blur(image, 0)):
        assert not np.shares_memory(result, image)


def test_the_driver_goes_from_small_to_large_and_lengthens_the_vectors():
    seen = []

    def refine(first, second, flow):
        seen.append((first.shape, flow[0, 0].tolist()))
        return flow + np.array([1, 0])

    colour = np.dstack([texture()] * 3)
    flow = kit.coarse_to_fine(colour, colour, refine, start=np.full((96, 128, 2), (0, 8)))
    assert seen == [((24, 32, 3), [0, 2]), ((48, 64, 3), [2, 4]), ((96, 128, 3), [6, 8])]
    assert flow.shape == (96, 128, 2)
    assert (flow == (7, 8)).all()
    assert [level.shape for level in kit.pyramid(colour, levels=2)] == [(96, 128, 3), (48, 64, 3)]


def test_nan_on_a_small_level_does_not_spread():
    flow = kit.coarse_to_fine(*FRAMES, lambda first, second, flow: flow + (1 if len(first) == 96 else np.nan))
    assert (flow == 1).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kit.warp(GREY, FLOW[1:]), r"\(37, 45\), but the flow \(36, 45, 2\)"),
        (lambda: kit.warp(GREY, np.moveaxis(FLOW, 2, 0)), r"put \(u, v\) last"),
        (lambda: kit.warp(np.moveaxis(RGB, 2, 0), FLOW), "put its channels last"),
        (lambda: kit.gradient(GREY[0]), r"\(H, W\) or \(H, W, C\), not \(45,\)"),
        (lambda: kit.gradient(GREY[:0]), r"not \(0, 45\)"),
        (lambda: kit.gradient(GREY * 1j), "real numbers"),
        (lambda: kit.gradient(GREY, 4), "3 or 5"),
        (lambda: kit.median(FLOW, 7), "1, 3 or 5"),
        (lambda: kit.median(np.where(FLOW > 5, np.nan, FLOW)), "NaN"),
        (lambda: kit.blur(GREY, -1), "sigma"),
        (lambda: kit.pyramid(GREY, 2), "factor must be a number, from 0.01 to 0.99, not 2"),
        (lambda: kit.pyramid(GREY, levels=0), "levels"),
        (lambda: kit.pyramid(GREY, smallest=0), "smallest"),
        (lambda: kit.coarse_to_fine(GREY, GREY[1:], print), "differ in shape"),
        (lambda: kit.coarse_to_fine(GREY, GREY, "lk"), "must be a function"),
        (lambda: kit.coarse_to_fine(GREY, GREY, lambda *_: None), "returned None"),
        (lambda: kit.coarse_to_fine(GREY, GREY, lambda *_: FLOW), r"on a level whose flow has \(19, 23, 2\)"),
        (lambda: kit.pel_recursion(GREY, GREY[1:], print), "one shape"),
        (lambda: kit.pel_recursion(GREY, GREY, print, window=2), "odd"),
        (lambda: kit.per_block(RGB, RGB, print), "grey"),
        (lambda: kit.per_block(GREY, GREY, lambda blocks, *_: blocks), r"not \(N, 2\)"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


PUBLIC = {
    "pelbench": pelbench.__all__,
    "pelbench.kit": kit.__all__,
    "pelbench.methods.block.state": ["Block", "descend", "probe", "probe_around"],
    "pelbench.imaging.motion_models": ["PARAMETER_COUNTS", "Model", "displacement", "jacobian", "model_flow"],
}
STARTS = {
    "block/patterns.py": ("search", "diamond"),
    "block/correlation.py": ("criterion", "ncc"),
    "optical_flow/lucas_kanade_pyramid.py": ("method", "lucas-kanade-pyramid"),
    "pel_recursive/cafforio_rocca.py": ("method", "cafforio-rocca"),
    "frequency/phase_correlation.py": ("method", "phase-correlation"),
    "global_motion": ("method", "global-motion"),
    "region/mesh.py": ("method", "mesh"),
}


@pytest.mark.parametrize("start", STARTS)
def test_each_family_has_a_start_that_uses_only_public_names(start):
    is_folder = (METHODS / start).is_dir()
    files = list((METHODS / start).glob("*.py")) if is_folder else [METHODS / start]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    assert any(node.module == "pelbench" for node in imports)
    for node in imports:
        assert node.level <= is_folder
        if node.module.startswith("pelbench"):
            assert {alias.name for alias in node.names} <= set(PUBLIC.get(node.module, ())), node.module
    assert not [node for node in nodes if isinstance(node, ast.Import) and "pelbench." in ast.unparse(node)]


@pytest.mark.parametrize("start", [pytest.param(each, marks=pytest.mark.long) for each in STARTS])
def test_a_copy_of_each_start_works_under_another_name(project, start, tmp_path):
    kind, name = STARTS[start]
    (folder := tmp_path / "my étude" / "methods").mkdir(exist_ok=True)
    if (METHODS / start).is_dir():
        shutil.copytree(METHODS / start, folder / "mine")
    else:
        shutil.copy(METHODS / start, folder / "mine.py")
    for file in folder.rglob("*.py"):
        declaration = r"(^@(?:method|search|criterion)\b.*?^def )"
        file.write_text(re.sub(declaration, r"\1my_", file.read_text("utf-8"), flags=re.M | re.S), "utf-8")

    def run(name):
        return (
            pelbench.estimate(*FRAMES, name)
            if kind == "method"
            else pelbench.estimate(*FRAMES, "block-matching", **{kind: name})
        )

    assert np.array_equal(run(f"my-{name}").flow, run(name).flow)
    assert np.median(run(f"my-{name}").flow, axis=(0, 1)) == pytest.approx((1.5, -1), abs=0.51)
    assert str(folder) in import_module(pelbench.plugins.load(kind, f"my-{name}").function.__module__).__file__


def test_a_new_method_is_short_and_follows_small_and_large_motion(project):
    command("new", "my-flow")
    with open("methods/my_flow.py") as file:
        assert len(file.readlines()) <= 30
    assert re.search(r"follows moves of (12|16|24|32) px.*\nmy-flow keeps", command("check", "my-flow"))
    for sequence in pelbench.load_dataset("planes").values():
        pair = next(iter(sequence.pairs()))
        assert pelbench.score(pelbench.estimate(pair.first, pair.second, "my-flow"), pair.truth)["ee"] < 0.05


@pytest.mark.parametrize(
    ("method", "parameters", "scales"),
    [
        ("horn-schunck", {"iterations": 4}, [1] * 4),
        ("horn-schunck", {"iterations": 4, "solver": "gauss-seidel", "confidence": True}, [1] * 4),
        ("horn-schunck-pyramid", {"factor": 0.5, "warps": 1, "iterations": 2}, [0.25, 0.25, 0.5, 0.5, 1, 1]),
        ("lucas-kanade-pyramid", {}, [0.25, 0.5, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore::pelbench.errors.DataWarning")
def test_iterations_are_reported_and_change_nothing(method, parameters, scales):
    steps = []

    def listen(step):
        steps.append((step.flow.copy(), step.counters))
        step.flow.fill(99)

    result = pelbench.estimate(*FRAMES, method, on_iteration=listen, **parameters)
    assert np.array_equal(result.flow, pelbench.estimate(*FRAMES, method, **parameters).flow)
    assert [each for _, each in steps] == [{"iteration": n, "scale": scale} for n, scale in enumerate(scales, 1)]
    assert np.array_equal(steps[-1][0], result.flow)
    errors = [pelbench.score(flow, np.full((96, 128, 2), (1.5, -1)))["ee"] for flow, _ in steps]
    assert errors[-1] < errors[0] < np.hypot(1.5, 1)


def test_a_method_that_runs_another_does_not_pass_off_its_steps():
    def outer(first, second):
        return -pelbench.estimate(second, first, "horn-schunck").flow

    with pytest.warns(DataWarning, match=r"outer\(\) reports no iterations"):
        pelbench.estimate(*FRAMES, outer, on_iteration=pytest.fail)
    with warnings.catch_warnings(action="error"):
        pelbench.estimate(*FRAMES, outer)
    with pytest.raises(InputError, match=r"steps\.append, not list"):
        pelbench.estimate(*FRAMES, outer, on_iteration=[])


def test_a_kernel_from_no_module_runs_again():
    for _ in range(2):
        exec("def twice(x): return 2 * x", names := {"__name__": "nowhere"})
        assert pelbench.kernel(names["twice"])(4) == 8
