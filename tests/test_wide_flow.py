"""The parts of `wide-flow` against plain NumPy, and the whole where other methods fail."""

import numpy as np
import pytest
from scipy import ndimage
from test_own_methods import SHAPE, error, forward, normal, shifted

import pelbench
from pelbench.datasets.planes import planes
from pelbench.datasets.rushing import rushing
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur
from pelbench.methods.own import broad, energy, matches, rigid, surfaces
from pelbench.methods.sparse import descriptors


def mapped(model, points):
    ends = np.c_[points, np.ones(len(points))] @ model.T
    return ends[:, :2] / ends[:, 2:]


def street(count=600):
    """Matches on a road and on a wall beside it, as the camera drives on and turns a little."""
    points = np.random.default_rng(0).uniform((0, 110), (400, 200), (count, 2)).round()
    rays = np.c_[(points - (200, 100)) / 300, np.ones(count)]
    depth = 1 / np.maximum(rays[:, 1] / 1.6, rays[:, 0] / 3)
    moved = (rays * depth[:, None] - (0.05, 0, 0.7)) @ np.array([[1, 0, -0.01], [0, 1, 0], [0.01, 0, 1]])
    return np.c_[points, 300 * moved[:, :2] / moved[:, 2:] + (200, 100) - points].astype(np.float32)


def test_shared_cells():
    image = 40 * normal(*SHAPE)
    cells = blur(descriptors.directions(gradient(image)), 0.8)
    cells = np.pad(110 * cells / (blur(cells.sum(axis=0), 2) + 0.15), ((0, 0), (3, 3), (3, 3)), mode="edge").clip(
        0, 255
    )
    found = descriptors.shared_cells(image)
    for y, x in np.ndindex(SHAPE):
        expected = cells[:, y : y + 7 : 2, x : x + 7 : 2].transpose(1, 2, 0)
        assert np.abs(found[y, x].ravel() + 0.5 - expected.ravel()).max() < 0.51


def test_a_match_is_placed_between_pixels_and_has_its_margin():
    first = shifted(0, 0, (40, 48))[0].astype(np.float32)
    one, other = (descriptors.shared_cells(blur(each, 0.8)) for each in (first, ndimage.shift(first, (-1.3, 2.3))))
    seeds, vectors = np.mgrid[12:36:4, 12:28:4].T.copy(), np.tile(np.int32([2, -1])[:, None, None], (1, 4, 6))
    margins, exact = matches.examined(one, other, seeds, vectors, np.ones((4, 6), bool))
    assert exact.mean(axis=(0, 1)) == pytest.approx((2.3, -1.3), abs=0.1)
    (x, y), ring = seeds[1, 2], np.array([(3, 0), (0, 3), (2, 2), (2, -2)])
    sads = np.abs(other.astype(int) - one[y, x]).sum(axis=(2, 3))
    rival = min(sads[y - 1 + v, x + 2 + u] for u, v in (*ring, *-ring))
    assert margins[1, 2] == pytest.approx(rival / (sads[y - 1, x + 2] + 30))


def test_the_fits_are_weighted_least_squares():
    near, weights = 10 * normal(5, 32), abs(normal(32, seed=1))
    scene, model = np.eye(3, 4) + 0.02 * normal(3, 4, seed=2), np.empty((3, 3))
    design, ends, ridge = np.c_[near[:2].T, np.ones(32)], near[2:4].T, 4 * np.diag([1, 1, 0])
    surfaces.fit_affine(near, weights, model)
    change = np.linalg.solve(
        design.T * weights @ design + weights.sum() * ridge, design.T * weights @ (ends - design[:, :2])
    )
    assert model == pytest.approx(np.eye(3) + np.vstack([change.T, np.zeros(3)]), abs=1e-4)

    surfaces.fit_rigid(near, weights, scene, model)
    start, line = design @ scene[:, :3].T, scene[:2, 3] - ends * scene[2, 3]
    along, towards = weights * (line**2).sum(1), weights * (line * (ends * start[:, 2:] - start[:, :2])).sum(1)
    tilt = np.linalg.solve(design.T * along @ design + along.sum() * ridge, design.T @ towards)
    assert model == pytest.approx(scene[:, :3] + np.outer(scene[:, 3], tilt), abs=1e-4)

    model = np.eye(3) + 0.003 * normal(3, 3)
    shares = 1 / (1 + ((mapped(model, design[:, :2]) - ends) ** 2).sum(1) / 9)
    assert surfaces.agreement(near, model, weights) == pytest.approx(near[4] @ shares, rel=1e-4)
    assert weights == pytest.approx(near[4] * shares**2, rel=1e-3)


def test_the_rigid_motion_puts_every_true_match_on_its_line_despite_false_ones():
    true = street()
    spoilt = true.copy()
    spoilt[::4, 2:] = 20 * normal(150, 2)
    scene = rigid.rigid_motion(spoilt)
    lines = np.cross(np.c_[true[:, :2], np.ones(600)] @ scene[:, :3].T, scene[:, 3])
    distances = (lines * np.c_[true[:, :2] + true[:, 2:], np.ones(600)]).sum(1) / np.hypot(*lines[:, :2].T)
    assert np.abs(distances).max() < 0.3


def test_a_rigid_plane_continues_the_road_where_it_leaves_the_frame():
    true, toll = street(1500), np.full((201, 401), 0.01, np.float32)
    true = true[np.unique(true[:, :2], axis=0, return_index=True)[1]]
    hidden = true[(true[:, 1] > 185) & (true[:, 0] < 250)]
    misses = {}
    for is_rigid in (True, False):
        field, slopes = surfaces.surfaces(toll, true[true[:, 1] < 160], 60, is_rigid)
        misses[is_rigid] = np.abs(field[:, hidden[:, 1].astype(int), hidden[:, 0].astype(int)].T - hidden[:, 2:]).mean()
        assert np.median(np.abs(forward(field) - slopes)) < 1e-3
    assert misses[True] < 0.3 * misses[False]


def test_sloped_smoothness_is_the_energys_quadratic_part():
    field, slopes, stiff = normal(2, *SHAPE), normal(2, 2, *SHAPE, seed=1), abs(normal(2, *SHAPE, seed=2))
    bonds, data = np.empty((2, 1, *SHAPE), np.float32), np.zeros((5, *SHAPE), np.float32)
    energy.sloped_smoothness_term(0, SHAPE[0], field, slopes, stiff, bonds)
    energy.add_pull_of_slopes(0, SHAPE[0], slopes, bonds, data)
    assert bonds[:, 0] == pytest.approx(stiff / np.sqrt(((forward(field) - slopes) ** 2).sum(1) + 0.02**2), rel=1e-4)
    step = normal(2, *SHAPE, seed=3)
    assert (data[3:] * step).sum() == pytest.approx(-(bonds * slopes * forward(step)).sum(), rel=1e-3)


def test_it_does_not_alias_on_a_fine_sinusoid():
    (pair,) = next(each for each in planes() if each.name == "sinusoid-1").pairs()
    assert pelbench.score(pelbench.estimate(pair.first, pair.second, "wide-flow").flow, pair.truth)["ee"] < 0.1


def test_it_beats_its_rivals_on_generated_large_motion_that_it_has_not_seen():
    pairs = [pair for sequence in rushing(seed=7) for pair in sequence.pairs()]
    wide, *rivals = (
        sum(pelbench.score(pelbench.estimate(each.first, each.second, name).flow, each.truth)["ee"] for each in pairs)
        for name in ("wide-flow", "cpm-flow", "robust-flow")
    )
    assert wide < min(rivals)


@pytest.mark.parametrize("shrink", [1, 2])
def test_large_motion_even_where_it_leaves_the_frame(shrink):
    assert error(pelbench.estimate(*shifted(44, -28), "wide-flow", shrink=shrink).flow, 44, -28) < 0.1


def test_least_costs():
    first, second = (descriptors.colour_cells(128 + 40 * normal(3, *SHAPE, seed=seed)) for seed in (0, 1))
    random = np.random.default_rng(0)
    points, vectors = random.integers(4, 9, (20, 2)), random.integers(-4, 5, (20, 5, 2))
    ends = points[:, None] + vectors
    costs = np.abs(first[points[:, 1], points[:, 0], None].astype(int) - second[ends[..., 1], ends[..., 0]])
    assert (broad.least_costs(first, second, points, vectors) == costs.sum(axis=(2, 3)).min(axis=1)).all()


def test_a_faint_match_at_rest_is_dropped_only_if_the_picture_moves_far():
    frame = np.float32(normal(1, 40, 80) * np.where(np.arange(80) < 40, 0.2, 40))
    faint, strong = (10, 20, 1, 0), (70, 20, 1, 0)
    for speed, kept in ((30, [strong]), (3, [faint, strong])):
        given = np.float32([faint, strong, *[(20, y, speed, 0) for y in (8, 16, 24)]])
        assert list(map(tuple, broad.without_veil(frame, given)[:-3])) == kept


@pytest.mark.long
@pytest.mark.parametrize("kind", ["passing", "murk"])
def test_broad_matches_mend_hazards_that_it_has_not_seen(kind):
    sequences = pelbench.load_dataset("hazards", seed=7, count=5).values()
    pairs = [pair for sequence in sequences if sequence.group == kind for pair in sequence.pairs()]

    def outliers(method, **switches):
        flows = (pelbench.estimate(pair.first, pair.second, method, **switches) for pair in pairs)
        return np.mean([pelbench.score(flow, pair.truth)["fl"] for flow, pair in zip(flows, pairs, strict=True)])

    assert outliers("wide-flow") < min(outliers("wide-flow", broad=False, veil=False), outliers("cpm-flow"))


def test_the_least_eigenvectors_are_lapacks():
    factors = normal(20, 9, 9).astype(float)
    matrices = factors @ factors.mT
    cosines = (rigid.least_eigenvectors(matrices) * np.linalg.eigh(matrices)[1][..., 0]).sum(axis=1)
    assert abs(cosines) == pytest.approx(1)
