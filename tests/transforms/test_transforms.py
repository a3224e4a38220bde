"""The transforms in Python, against plain calculations."""

import math
import pickle
import tracemalloc
from collections import Counter
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.base.acorn import Acorn
from pygslib_lite.transforms.tails import BackTransform, Polyline, Tails

NORMAL = NormalDist()
NAN = np.nan


def draw(seed, n):
    return seed * math.comb(n + 11, 12) % 2**30 / 2**30


def clustered(count=60):
    rng = np.random.default_rng(1)
    xyz = np.r_[rng.uniform(0, 100, (count, 3)), rng.uniform(40, 50, (count, 3))].round(2)
    return xyz, np.r_[rng.lognormal(0, 0.5, count), rng.lognormal(1.5, 0.5, count)]


@pytest.mark.parametrize(("seed", "skip"), [(69069, 0), (48271, 10_000), (2**31 - 1, 10**12)])
def test_acorn_blocks_continue_the_closed_form(seed, skip):
    stream = Acorn(seed, skip=skip)
    numbers = np.concatenate([stream.take(count) for count in (1, 0, 70_000, 5)])
    for n in (1, 2, 32_769, 32_770, 70_001, 70_006):
        assert numbers[n - 1] == draw(seed, skip + n)


def cell_weights(xyz, sides, origins):
    total = np.zeros(len(xyz))
    for q in range(origins):
        origin = xyz.min(axis=0) - 0.01 - q * np.minimum(sides / origins, np.ptp(xyz, axis=0) / 2)
        cells = [tuple(row) for row in np.floor((xyz - origin) / sides)]
        counts = Counter(cells)
        total += [1 / counts[cell] / len(counts) for cell in cells]
    return total / total.mean()


@pytest.mark.parametrize("size", [1e-7, math.pi, 10 * math.pi, 100 * math.pi])
def test_cell_weights(size):
    xyz, values = clustered()
    xyz[1] = xyz[0]
    result = gs.decluster(xyz, values, sizes=size, anisotropy=(0.7, 2), origins=4)
    wanted = cell_weights(xyz, size * np.array([1, 0.7, 2]), 4)
    assert_allclose(result.weights, wanted)
    assert (result.size, result.mean) == (size, pytest.approx(np.average(values, weights=wanted)))


def test_a_scan_finds_the_best_mean_in_either_sense():
    xyz, values = clustered()
    low = gs.decluster(xyz, values)
    high = gs.decluster(xyz, -values, seek="maximum")
    assert low.mean == low.means.min() < 0.6 * values.mean()
    assert low.size == high.size == low.sizes[low.means.argmin()]
    assert_allclose(low.to_frame()["weight"], high.weights)


def test_a_tie_goes_to_the_smallest_size_and_no_gain_to_equal_weights():
    xyz = [[0, 0], [1, 0], [50, 0]]
    values = [9, 7, 2]
    assert gs.decluster(xyz, values, sizes=[20, 5, 10], origins=1).size == 5
    with pytest.warns(gs.GslibWarning, match="no cell size raises"):
        result = gs.decluster(xyz, values, sizes=[5, 10], origins=1, seek="maximum")
    assert (result.weights.tolist(), result.size, result.mean) == ([1, 1, 1], 0, 6)


def test_samples_on_cell_boundaries_weigh_the_same_in_utm():
    xy = np.r_[[[0, 0]], np.random.default_rng(2).integers(1, 40, (200, 2)) * 0.1 - 0.01]
    near, far = (gs.decluster(xy + shift, np.arange(201), sizes=0.4, origins=2) for shift in (0, (5e5, 7e6)))
    assert_array_equal(near.weights, far.weights)


def test_missing_samples_take_no_part_in_declustering():
    xyz, values = clustered()
    with pytest.warns(gs.GslibWarning, match="missing coordinate: record 2"):
        result = gs.decluster(np.r_[[[-7e3, 0, 0], [NAN, 0, 0]], xyz], np.r_[NAN, 1, values])
    assert_array_equal(result.weights, np.r_[NAN, NAN, gs.decluster(xyz, values).weights])


def test_scores_are_weighted_midpoints():
    normal = gs.NormalScores([5, NAN, 1, 9], weights=[2, 7, 1, 5])
    assert_allclose(normal.scores, [NORMAL.inv_cdf(2 / 8), NAN, NORMAL.inv_cdf(0.5 / 8), NORMAL.inv_cdf(5.5 / 8)])


def test_ties_fall_in_the_order_of_the_fixed_draws():
    scores = gs.NormalScores(np.r_[NAN, np.ones(20)]).scores[1:]
    assert_array_equal(np.argsort(scores), np.argsort([draw(69069, 1001 + m) for m in range(20)]))


def test_despiking_ranks_ties_by_their_surroundings():
    xyz, values = clustered()
    values[::3] = 2.0
    nearest = np.argsort(np.linalg.norm(xyz[::3, None] - xyz, axis=2), axis=1)
    means = [[math.fsum(values[row[:count]]) for row in nearest] for count in (32, 8)]
    normal = gs.NormalScores(values, xyz=xyz)
    assert_array_equal(np.argsort(normal.scores[::3]), np.lexsort(means))
    assert_array_equal(normal.inverse(normal.scores), values)
    assert gs.NormalScores([1, 1, 2], xyz=[[0, 0], [1, 0], [5, 0]]).scores[2] == pytest.approx(NORMAL.inv_cdf(5 / 6))


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(-5, 20), st.sampled_from([0, 1e-6, 1, 3.5])), max_size=30),
    st.sampled_from([1e-12, 0.1, 1e9]),
)
@pytest.mark.filterwarnings("ignore:the extreme value")
def test_the_data_come_back(pairs, unit):
    values, weights = np.array([(3, 1), (4, 1), *pairs]).T * [[unit], [1]]
    normal = gs.NormalScores(values, weights=weights)
    assert (np.diff(values[np.argsort(normal.scores)]) >= 0).all()
    assert_array_equal(normal.inverse(normal.scores)[weights > 0], values[weights > 0])
    for scores in (normal.scores, normal.transform(values)):
        assert_allclose(normal.inverse(scores), values, atol=1e-7 * unit)


@settings(max_examples=40)
@given(st.lists(st.integers(-40, 40), min_size=1, max_size=40, unique=True))
def test_the_bucket_search_interpolates_as_numpy_does(powers):
    x = np.sort(1.5 ** np.array(powers))
    y = np.sqrt(x)
    where = np.r_[x, 1.01 * x, 0.9 * x, NAN]
    assert_allclose(Polyline(x, y).at(where)[0][:-1], np.interp(where[:-1], x, y))
    assert np.isnan(Polyline(x, y).at(where)[0][-1])


def test_a_shared_value_transforms_to_the_middle_of_its_spike():
    assert gs.NormalScores([0, 0, 0, 1, 2]).transform(0) == pytest.approx(NORMAL.inv_cdf(0.3))


@pytest.mark.parametrize(
    ("tail", "formula"),
    [
        ("linear", lambda p: 8 + 92 * (p - 0.875) / 0.125),
        (("power", 0.5), lambda p: 8 + 92 * ((p - 0.875) / 0.125) ** 2),
        (("hyperbolic", 1.5), lambda p: 8 * (0.125 / (1 - p)) ** (1 / 1.5)),
    ],
)
def test_tails(tail, formula):
    normal = gs.NormalScores([1, 2, 4, 8], limits=(0.5, 100), lower_tail=("power", 2), upper_tail=tail)
    values = [0.5 + 0.5 * math.sqrt(NORMAL.cdf(-2) / 0.125), 3, formula(NORMAL.cdf(2))]
    assert_allclose(normal.inverse([-2, 0, 2]), values)
    assert_allclose(normal.transform(values), [-2, 0, 2], atol=1e-12)
    assert_array_equal(normal.inverse([-50, 50, NAN]), [0.5, 100, NAN])


def test_doubtful_input_is_reported():
    normal = gs.NormalScores([1, 2, 4], limits=(0, 4))
    with pytest.warns(gs.GslibWarning, match="3 values at or beyond"):
        assert_allclose(normal.transform([-1, 0, 4, 5]), [-8, -8, normal.scores[2], normal.scores[2]])
    with pytest.warns(gs.GslibWarning, match="scores of -999"):
        normal.inverse(np.array([0, -999.0]))
    with pytest.warns(gs.GslibWarning, match="extreme value 9 has no weight"):
        gs.NormalScores([1, 2, 9], weights=[1, 1, 0])
    with pytest.warns(gs.GslibWarning, match="weight is missing for 1 value"):
        gs.NormalScores([1, 2, 9], weights=[1, NAN, 1])


def test_inverse_takes_any_layout_in_little_memory():
    normal = gs.NormalScores(clustered()[1])
    scores = np.random.default_rng(3).standard_normal((40, 100, 500), dtype=np.float32).T[::2]
    wanted = np.interp(scores, np.sort(normal.scores), np.sort(clustered()[1]))
    normal.inverse([-5, 5])
    tracemalloc.start()
    values = normal.inverse(scores)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * values.nbytes
    assert np.abs(values - wanted).max() < 1e-12
    assert (normal.inverse(0.5).shape, normal.inverse(np.empty((0, 3))).shape) == ((), (0, 3))


def test_the_back_transform_works_in_place_and_with_repeated_scores():
    back = BackTransform(np.array([1.0, 2, 4, 6]), np.array([-1.0, -1, 1, 1]), Tails(0, 9))
    scores = np.tile([-1.0, 0, 1], 20_000)
    back(scores, out=scores)
    assert_array_equal(scores, np.tile([1, 3, 6], 20_000))


def test_normal_scores_are_frozen_and_picklable():
    values = np.array([1.0, 2, 4])
    normal = gs.NormalScores(values, limits=(0, 50), upper_tail=("hyperbolic", 2))
    values[:] = 0
    copy = pickle.loads(pickle.dumps(normal))
    assert_allclose(copy.inverse([0, 2]), [2, 4 * math.sqrt(1 / 6 / NORMAL.cdf(-2))])
    with pytest.raises(AttributeError):
        normal.scores = None
    with pytest.raises(ValueError, match="read-only"):
        normal.scores[0] = 0


def test_matching_is_linear_in_probability_for_each_realization():
    # The target's probabilities are 1/8 and 5/8; those of the first row 7/8, 1/8 and 4/8.
    result = gs.match_distribution(
        [[9, 1, NAN, 5], [NAN] * 4], [10, 30], weights=[1, 1, 5, 2], target_weights=[1, 3], limits=(0, 60)
    )
    assert_allclose(result, [[50, 10, NAN, 25], [NAN] * 4])


def test_equal_values_are_matched_in_their_order():
    assert_allclose(gs.match_distribution(np.ones(50), np.arange(50)), np.arange(50))


def test_variances_hold_values_back():
    result = gs.match_distribution([1, 2, 3, 4], [11, 12, 13, 14], variances=[0, 1, 4, NAN], control=1)
    assert_allclose(result, [1, 2 + 10 / 8, 13, 14])
    assert gs.match_distribution([1, 2], [11, 12], variances=[0, 0]).tolist() == [1, 2]


def test_categories_follow_window_means_and_one_stream_of_draws():
    rng = np.random.default_rng(4)
    codes = rng.integers(1, 4, (2, 3, 4, 5)).astype(float)
    codes[:, 1, 1, 1] = NAN
    variances = rng.uniform(0, 1, 60)
    wanted = []
    draws_taken = 0
    for cube in codes:
        old = cube.ravel()
        means = [np.nanmean(cube[z, max(y - 1, 0) : y + 2, max(x - 2, 0) : x + 3]) for z, y, x in np.ndindex(3, 4, 5)]
        nodes = np.flatnonzero(~np.isnan(old))
        new = old.copy()
        for rank, node in enumerate(sorted(nodes, key=means.__getitem__)):
            new[node] = 5 if (rank + 0.5) / 59 <= 0.5 else 7
        for node in nodes:
            draws_taken += 1
            if draw(77, 10_000 + draws_taken) > math.sqrt(variances[node] / variances.max()) ** 0.33:
                new[node] = old[node]
        wanted.append(new)
    options = {"grid": gs.Grid((5, 4, 3)), "window": (2, 1, 0), "variances": variances, "control": 0, "seed": 77}
    assert_array_equal(gs.match_distribution(codes.reshape(2, 60), [7, 5], **options), wanted)


@settings(max_examples=25)
@given(st.floats(-720, 720))
def test_rotation_puts_the_azimuth_on_the_y_axis_and_undoes_itself(angle):
    pivot = np.array([5e5, 7e6])
    turn = math.radians(angle)
    xy = pivot + 10 * np.array([[math.sin(turn), math.cos(turn)], [math.cos(turn), -math.sin(turn)], [NAN, 0]])
    turned = gs.rotate_coordinates(xy, angle, pivot=pivot)
    assert_allclose(turned, [[0, 10], [10, 0], [NAN, NAN]], atol=1e-8)
    assert_allclose(gs.rotate_coordinates(turned, angle, pivot=pivot, inverse=True)[:2], xy[:2], rtol=0, atol=1e-8)


XY = [[0, 0], [1, 1]]
TWO = [1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.decluster(XY, [1, NAN]), "at least 2 samples"),
        (lambda: gs.decluster(XY, TWO, sizes=[1, 0]), "sizes must"),
        (lambda: gs.decluster(XY, TWO, anisotropy=(0, 1)), "vary along y"),
        (lambda: gs.decluster(XY, TWO, origins=0), "origins"),
        (lambda: gs.decluster(XY, TWO, seek="least"), "seek"),
        (lambda: gs.NormalScores([1, NAN]), "at least 2 values"),
        (lambda: gs.NormalScores(XY), "one variable"),
        (lambda: gs.NormalScores(TWO, weights=[1, -1]), "negative"),
        (lambda: gs.NormalScores(TWO, xyz=[[0, 0]]), "each sample"),
        (lambda: gs.NormalScores(TWO, limits=(1.5, 9)), "do not cover"),
        (lambda: gs.NormalScores(TWO, upper_tail=("power", 2)), "give limits"),
        (lambda: gs.NormalScores(TWO, limits=(0, 9), lower_tail=("hyperbolic", 2)), "lower_tail must"),
        (lambda: gs.NormalScores(TWO, limits=(0, 9), upper_tail=("hyperbolic", 0.5)), "at least 1"),
        (lambda: gs.NormalScores([-2, 0], limits=(-3, 9), upper_tail=("hyperbolic", 2)), "above 0"),
        (lambda: gs.NormalScores(TWO).inverse(np.array([np.inf])), "finite"),
        (lambda: gs.NormalScores(TWO).transform(["a"]), "numeric"),
        (lambda: gs.match_distribution(TWO, [NAN]), "no value"),
        (lambda: gs.match_distribution(TWO, TWO, window=1), "both grid= and window="),
        (lambda: gs.match_distribution(TWO, TWO, grid=gs.Grid((3, 1)), window=1), "3 nodes"),
        (lambda: gs.match_distribution(TWO, TWO, variances=[1, -1]), "negative"),
        (lambda: gs.match_distribution(TWO, TWO, control=2), "from 0 to 1"),
        (lambda: gs.rotate_coordinates(XY, 30, pivot=(1, 2, 3)), "pivot"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gs.GslibError, match=message):
        call()
