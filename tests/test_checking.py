import inspect
from functools import partial
from itertools import combinations

import imageio.v3 as iio
import numpy as np
import pytest
from projects import command

import pelbench
from pelbench import InputError, check
from pelbench.checking.comparing import turning_texture
from pelbench.methods.block.state import probe
from pelbench.plugins.contract import texture

FRAME = np.zeros((8, 12), np.uint8)


def three_step(first, second, size=16, *, leaves_frame=True, prefers_short=True):
    """As a student would write it."""
    (height, width), padded = first.shape, np.pad(second, 7, "edge")
    flow = np.zeros((height, width, 2))

    def cost(x, y, vector):
        u, v = vector
        if not (leaves_frame or (0 <= x + u <= width - size and 0 <= y + v <= height - size)):
            return (np.inf,)
        block = first[y : y + size, x : x + size]
        total = np.abs(block - padded[y + v + 7 :, x + u + 7 :][: block.shape[0], : block.shape[1]]).sum()
        return (total, u * u + v * v, v, u) if prefers_short else (total,)

    for y in range(0, height, size):
        for x in range(0, width, size):
            u = v = 0
            for step in (4, 2, 1):
                square = [(u + i * step, v + j * step) for j in (-1, 0, 1) for i in (-1, 0, 1)]
                u, v = min(square, key=partial(cost, x, y))
            flow[y : y + size, x : x + size] = u, v
    return flow


def test_a_plain_function_takes_keywords_and_can_be_redefined():
    def drift(a, b, speed, *, down: int = 0):
        return np.full((*a.shape, 2), (speed, down))

    assert pelbench.estimate(FRAME, FRAME, drift, speed=2, down=1).flow[0, 0].tolist() == [2, 1]
    assert pelbench.estimate(FRAME, FRAME, partial(drift, speed=3)).flow[0, 0].tolist() == [3, 0]
    with pytest.raises(InputError, match=r"drift\(\) needs the parameter speed"):
        pelbench.estimate(FRAME, FRAME, drift)
    with pytest.raises(InputError, match="Did you mean 'down'"):
        pelbench.estimate(FRAME, FRAME, drift, speed=1, dwon=1)
    with pytest.raises(InputError, match="valid integer"):
        pelbench.estimate(FRAME, FRAME, drift, speed=1, down=0.5)

    def drift(a, b):
        return np.full((*a.shape, 2), 5)

    assert (pelbench.estimate(FRAME, FRAME, drift).flow == 5).all()
    assert "drift" not in str(pelbench.list_methods())


def test_a_plain_function_may_have_a_built_in_name_and_take_neighbours():
    def zero(first, second, before, after, previous):
        return np.full((*first.shape, 2), (len(before), previous is None))

    assert pelbench.estimate(FRAME, FRAME, zero, before=[FRAME] * 2).flow[0, 0].tolist() == [2, 1]
    assert not pelbench.estimate(FRAME, FRAME, "zero").flow.any()


def test_a_decorated_function_keeps_its_options():
    @pelbench.method(colour=True)
    def two_channels(first, second):
        return first[..., :2]

    result = pelbench.estimate(FRAME + 3, FRAME, two_channels)
    del pelbench.plugins.declaring._declared["method", "two-channels", __name__]
    assert result.flow[0, 0].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda block: None, '"block-matching", search=function'),
        (lambda block, candidate: 0, '"block-matching", criterion=function'),
        (FRAME, "not as ndarray"),
        (lambda a, b: np.zeros((2, 3, 2)), "give every pixel its block's vector"),
    ],
)
def test_what_is_no_method_is_explained(method, message):
    with pytest.raises(InputError, match=message):
        pelbench.estimate(FRAME, FRAME, method)


def test_the_contract_for_a_plain_function():
    assert check(three_step).text.endswith("three_step() keeps the contract.")
    verdict = check(lambda first, second: -three_step(first, second))
    assert not verdict
    assert "FAILED  motion: the sign is reversed" in repr(verdict)
    assert "FAILED  sizes: IndexError" in check(lambda first, second: three_step(first, second) + 0 * first[5, 5]).text
    with pytest.raises(ZeroDivisionError):
        check(lambda first, second: 1 / 0)


def test_a_right_solution_agrees():
    verdict = check(three_step, like="three-step")
    assert verdict
    assert verdict.text == "three_step() gives the same vectors as three-step in all 80 blocks."
    assert (
        "all 192 blocks"
        in check(three_step, "three-step", frames=(texture(), texture(2, 1)), size=8, block_size=8).text
    )


def test_the_frames_tell_the_searches_apart():
    names = [
        "full",
        "three-step",
        "new-three-step",
        "four-step",
        "logarithmic",
        "cross",
        "diamond",
        "hexagon",
        "gradient-descent",
    ]
    flows = {
        name: pelbench.estimate(*turning_texture(), "block-matching", search=name, search_range=7).flow
        for name in names
    }
    assert [pair for pair in combinations(names, 2) if np.array_equal(flows[pair[0]], flows[pair[1]])] == []


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        (lambda a, b: three_step(b, a), "the frames are exchanged"),
        (lambda a, b: three_step(a, b)[..., ::-1], "components are swapped:"),
        (lambda a, b: three_step(a, b) * [1, -1], "sign of v"),
        (lambda a, b: three_step(a, b) / 2, "0.5 times the right length"),
        (lambda a, b: three_step(a, b) + 7, "off by (7, 7)"),
        (lambda a, b: three_step(a, b) * 0, "Every vector is zero"),
        (lambda a, b: three_step(a, b) * np.nan, "80 blocks: yours gives NaN"),
        (partial(three_step, prefers_short=False), "blocks: a tie"),
        (partial(three_step, leaves_frame=False), "blocks: the border"),
        (partial(three_step, size=8), "With block_size=8, it agrees with yours on the whole frame"),
    ],
)
def test_each_usual_mistake_is_named_alone(solution, cause):
    verdict = check(solution, like="three-step")
    assert not verdict
    (only,) = verdict.text.partition("Likely causes:\n")[2].splitlines()
    assert cause in only


def test_the_first_places_are_listed_with_both_vectors():
    def spoiled(first, second):
        flow = three_step(first, second)
        flow[20, 37] = 40, 0
        return flow

    verdict = check(spoiled, like="three-step", frames=(texture(), texture(2, 1)))
    assert "spoiled() differs from three-step in 1 of 48 blocks" in verdict.text
    assert "(32, 16) (40, 0) (2, 1)" in " ".join(verdict.text.split())
    assert iio.imread(verdict.picture).shape[1] > 600
    assert "&lt;lambda&gt;" in check(lambda a, b: spoiled(a, b), like="three-step")._repr_html_()


def test_a_dense_method_is_compared_by_pixels():
    def mine(first, second, alpha=5.0):
        return pelbench.estimate(first, second, "horn-schunck", alpha=alpha).flow

    assert "ran with alpha=10.0. With alpha=5.0" in check(mine, like="horn-schunck").text
    assert "all 20,480 pixels" in check(mine, like="horn-schunck", alpha=7).text
    with pytest.raises(InputError, match="Did you mean 'alpha'"):
        check(mine, like="horn-schunck", alfa=7)


def test_a_plain_search_is_compared_with_the_others_settings():
    def right(block):
        for step in (4, 2, 1):
            u, v = block.u, block.v
            for j in (-1, 0, 1):
                for i in (-1, 0, 1):
                    probe(block, u + i * step, v + j * step)

    def wandering(block):
        for step in (4, 2, 1):
            for j in (-1, 0, 1):
                for i in (-1, 0, 1):
                    probe(block, block.u + i * step, block.v + j * step)

    assert check(right, like="three-step")
    assert not check(right, like="three-step", search_range=15)
    assert "only wandering() tries (" in check(wandering, like="three-step").text


def test_a_plain_criterion_is_compared():
    def squares(a, b):
        return ((a - b) ** 2).sum()

    assert check(squares, like="ssd", search_range=7)
    assert not check(squares, like="sad", search_range=7)


def test_the_command_compares(project):
    command("new", "strides", "--kind", "search")
    assert "strides differs from diamond in" in command("check", "strides", "--like", "diamond", code=1)
    assert "the same vectors as full" in command("check", "block-matching", "--like", "full", "--set", "search_range=4")
    assert "Did you mean 'diamond'" in command("check", "strides", "--like", "diamnod", code=1)


@pytest.mark.parametrize("name", ["horn-schunck", "global-motion", "block-matching", "command"])
def test_describe_shows_the_whole_text_and_every_parameter(name):
    function, shown = pelbench.plugins.load("method", name).function, command("describe", name)
    assert inspect.getdoc(function) in shown
    named = {key for key, each in inspect.signature(function).parameters.items() if each.kind != each.VAR_KEYWORD}
    for parameter in named - {"first", "second", "before", "after", "previous"}:
        assert f"\n  {parameter} = " in shown


def test_describe_shows_choices_and_a_search_that_is_also_a_variant():
    shown = " ".join(command("describe", "three-step").split())
    assert "Eight points around the best" in shown
    assert "search_range = 7 in this variant >= 0 and <= 1024" in shown
    assert "subpixel = 1 1, 2, 4" in shown


def test_an_edit_to_a_users_helper_takes_effect_and_leaves_the_built_in_modules(project):
    source = """
        import numpy as np
        from pelbench import method
        from . import amount

        @method
        def helped(first, second):
            return np.full((*first.shape, 2), amount.SPEED)
    """
    project.write("methods/helped.py", source)
    built_in = pelbench.plugins.load("method", "block-matching")
    for speed in (1, 22):
        project.write("methods/amount.py", f"SPEED = {speed}")
        assert (pelbench.estimate(FRAME, FRAME, "helped").flow == speed).all()
    assert pelbench.plugins.load("method", "block-matching") is built_in
