"""What the static figures show, measured on the figures themselves."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text
from projects import Project, command

import pelbench
from pelbench.imaging.flow_colour import colour_flow
from pelbench.packs.selection import FigureView
from pelbench.report import ranking
from pelbench.report.figures import charts, plots
from pelbench.report.figures.paper import paper_figure
from pelbench.report.results import Results

pytestmark = pytest.mark.xdist_group("figures")


@pytest.fixture(scope="module")
def reference():
    return Results("reference")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("figures"))
    project.method("near")
    project.method("picky", "if first[0, 0] >= 0: raise Skipped('never')", "from pelbench import Skipped")
    project.variants(unstored={"method": "near", "shift": 2, "store_flows": False, "label": "Not stored"})
    project.run("scores")
    return project


@pytest.fixture
def own(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    return project.results()


def gap(box, point):
    return np.hypot(*np.maximum(box[:2] - point, point - box[2:]).clip(0))


def names_at_their_points(figure, data):
    """The names, each with its point, after checking in typographic points that none can be misread."""
    figure.draw_without_rendering()
    axes, scale = figure.axes[0], 72 / figure.dpi
    points = axes.transData.transform(data) * scale
    names = {text.get_text().replace("\n", " "): text for text in axes.texts if text.get_text()}
    leaders = {text.xy: text for text in axes.texts if not text.get_text()}
    boxes = {name: Text.get_window_extent(text).extents * scale for name, text in names.items()}
    for name, text in names.items():
        own, box = axes.transData.transform(text.xy) * scale, boxes[name]
        others = points[np.hypot(*(points - own).T) > 1e-6]
        assert min(gap(box, point) for point in others) > 7, name
        if text.xy not in leaders:
            assert gap(box, own) < 4.6, name
            continue
        end = own + leaders[text.xy].get_position()
        assert gap(box, end) < 1, name
        for along in np.linspace(own, end, 60):
            assert np.hypot(*(others - along).T).min() >= min(4.5, 0.9 * np.hypot(*(others - own).T).min()), name
            assert all(gap(other, along) > 1 for each, other in boxes.items() if each != name), name
    for one, other in combinations(boxes.values(), 2):
        assert (one[:2] > other[2:]).any() or (other[:2] > one[2:]).any()
    return {name: text.xy for name, text in names.items()}


def test_accuracy_time_names_each_family_s_best_and_the_classics_at_their_own_points(reference):
    contest = ranking.main_standing(reference)
    points, titles = contest.frontier[["ms", "value"]], charts.titles(contest)
    named = names_at_their_points(next(charts.frontier(contest)).figure, points.to_numpy())
    best = [name for name in contest.best_of_each_family() if name != "zero"]
    assert len(best) >= 7
    for name in [*best, "horn-schunck", "lucas-kanade", "block-matching"]:
        assert named[titles[name]] == tuple(points.loc[name])


@pytest.mark.parametrize("seed", range(3))
def test_names_in_a_crowd_are_never_misleading(seed):
    data = np.random.default_rng(seed).normal(size=(40, 2))
    figure, (axes,) = plots.panels(1, width=plots.ONE_COLUMN)
    axes.scatter(*data.T)
    placed = plots.label_points(axes, {f"Method {index}": tuple(point) for index, point in enumerate(data)})
    assert 8 < len(placed) < 40
    assert names_at_their_points(figure, data) == {name: tuple(data[int(name.split()[1])]) for name in placed}


def test_the_caption_names_a_method_with_no_time_or_no_score():
    results = Results("reference").narrowed(
        FigureView(kind="heat-map", methods="diamond,tv-l1,brox,horn-schunck", datasets="middlebury")
    )
    results._runs.loc[results._runs.method == "brox", "seconds"] = np.nan
    results._scores.loc[results._scores.method == "horn-schunck", "value"] = np.nan
    caption = paper_figure(results, FigureView(kind="accuracy-time")).caption
    assert "Left out, with no measured time: Brox et al." in caption
    assert "of every sequence: Horn–Schunck." in caption
    with pytest.raises(pelbench.InputError, match="no method has both a measured time"):
        paper_figure(results, FigureView(kind="accuracy-time", methods=["brox"]))


def test_the_heat_map_says_what_orders_it_and_stars_the_tuned_cells(reference):
    drawn = next(charts.heat_map(contest := ranking.main_standing(reference), plots.SCREEN))
    order = f"by their places on {reference.dataset_title('middlebury')} alone"
    assert order in drawn.caption
    assert order in drawn.figure.get_suptitle()
    rows, starred = [], set()
    for axes in drawn.figure.axes[:2]:
        methods, datasets = ([each.get_text() for each in axis.get_ticklabels()] for axis in (axes.yaxis, axes.xaxis))
        starred |= {(methods[int(y)], datasets[int(x)]) for x, y in axes.collections[1].get_offsets()}
        rows += methods
    assert rows == list(map(reference.title, contest.places.index))
    assert ("TV-L1", reference.dataset_title("middlebury")) in starred
    assert ("TV-L1", reference.dataset_title("stereo")) not in starred
    assert not any(method == "Full search" for method, _ in starred)
    width, height = drawn.figure.get_size_inches()
    assert plots.SMALL / 72 * min(1366 / width, 768 / height) > 10  # pixels, when it fills a small screen


def pictures(figure):
    return [axes.images[0] for axes in figure.axes[:-1] if axes.images]


@pytest.mark.parametrize("coarse", [False, True])
def test_a_flow_that_was_not_stored_is_computed_again(own, coarse, monkeypatch):
    assert not own.stored_flows.is_whole(("tiny", "b", "unstored"))
    monkeypatch.setattr(own.stored_flows, "first", lambda *_: None)
    drawn = paper_figure(own, FigureView(kind="flows", methods=["unstored"], sequences=["b"]), coarse=coarse)
    _, _, flow = pictures(drawn.figure)
    assert np.array_equal(flow.get_array(), colour_flow(np.full((24, 32, 2), (2, 0), np.float32), 2.4))
    assert "Not stored" in [text.get_text() for text in drawn.figure.texts]
    assert "blank" not in drawn.caption


def test_a_blank_panel_is_explained(own):
    assert "blank where the method gave no flow" in command("figure", "flows", "--methods", "picky", "-o", "f.png")


@pytest.mark.parametrize(
    ("zoom", "extents"),
    [([4, 2, 8, 6], [(4, 12, 8, 2)] * 2), ([[4, 2, 8, 6], [10, 0, 5, 5]], [(4, 12, 8, 2), (10, 15, 5, 0)])],
)
def test_zoom_is_one_box_or_one_for_each_row(own, zoom, extents):
    figure = paper_figure(own, FigureView(kind="flows", methods=["near"], sequences=["b", "a"], zoom=zoom)).figure
    assert [text.get_text() for text in figure.texts if text.get_rotation()] == ["b", "a"]
    assert [tuple(image.get_extent()) for image in pictures(figure)[3::6]] == extents


def test_zoom_on_the_command_line(own):
    words = ["figure", "flows", "--methods", "near", "-o", "f.png", "--zoom", "0,0,8,8"]
    assert "enlarged" in command(*words, "--zoom", "4, 4, 8, 8")
    assert "4,4,80,8 leaves the frame" in command(*words, "--zoom", "4,4,80,8", code=1)
    assert "one for each of the 2 rows: a, b" in command(*words, *words[-2:], *words[-2:], code=1)
    assert "a box is four numbers" in command(*words, "--zoom", "4,4,8", code=1)
