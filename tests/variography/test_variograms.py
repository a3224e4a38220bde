"""Experimental variograms against sums over every pair, and the quantities that follow from a model."""

import numpy as np
import pytest
import reference
from helpers import copy_case, edit, records
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal, norm

import pygslib_lite as gs

MEASURES = {
    "semivariogram": lambda a, b: np.mean((a - b) ** 2) / 2,
    "covariance": lambda a, b: np.mean((a - a.mean()) * (b - b.mean())),
    "correlogram": lambda a, b: np.corrcoef(a, b)[0, 1],
    "general_relative": lambda a, b: np.mean((a - b) ** 2) / np.mean((a + b) / 2) ** 2,
    "pairwise_relative": lambda a, b: np.mean((2 * (a - b) / (a + b)) ** 2) / 2,
    "log": lambda a, b: np.mean(np.log(a / b) ** 2) / 2,
    "madogram": lambda a, b: np.mean(np.abs(a - b)) / 2,
    "indicator": lambda a, b: np.mean((a >= 1) != (b >= 1)) / 2,
    "category": lambda a, b: np.mean((a.round() == 1) != (b.round() == 1)) / 2,
}


def samples(seed, n=600):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, 0.5, (n, 2))
    values[rng.random((n, 2)) < 0.1] = np.nan
    return rng, rng.uniform(0, 100, (n, 3)), values


def pairs_of(xyz, direction):
    """Start, end and length of each pair in a direction."""
    i, j = np.triu_indices(len(xyz), 1)
    dx, dy, dz = (xyz[j] - xyz[i]).T
    angles = np.radians([direction.azimuth, direction.dip])
    sin_azimuth, sin_dip = np.sin(angles)
    cos_azimuth, cos_dip = np.cos(angles)
    in_plan = np.hypot(dx, dy)
    length = np.sqrt(dx**2 + dy**2 + dz**2)
    azimuth_cosine = (dx * sin_azimuth + dy * cos_azimuth) / in_plan
    ahead = np.where(azimuth_cosine >= 0, in_plan, -in_plan)
    dip_cosine = (ahead * cos_dip + dz * sin_dip) / length
    inside = np.degrees(np.arccos(abs(azimuth_cosine))) <= direction.tolerance
    inside &= np.degrees(np.arccos(abs(dip_cosine))) <= direction.dip_tolerance
    inside &= abs(dy * sin_azimuth - dx * cos_azimuth) <= direction.bandwidth
    inside &= abs(dz * cos_dip - ahead * sin_dip) <= direction.vertical_bandwidth
    forward = (azimuth_cosine >= 0) & (dip_cosine >= 0)
    return np.where(forward, i, j)[inside], np.where(forward, j, i)[inside], length[inside]


@pytest.mark.parametrize("seed", range(18))
def test_random_directions(engine, seed):
    rng, xyz, values = samples(seed)
    measure = list(MEASURES)[seed % len(MEASURES)]
    values = values[:, 0]
    tolerance = rng.uniform(2, 12)
    direction = gs.Direction(
        rng.uniform(-180, 360),
        rng.uniform(-89, 89),
        tolerance=rng.choice([20, 50, 90]),
        dip_tolerance=rng.choice([15, 60, 90]),
        bandwidth=rng.choice([12, np.inf]),
        vertical_bandwidth=rng.choice([8, np.inf]),
    )
    threshold = 1 if measure in ("indicator", "category") else None
    found = gs.variogram(
        xyz, values, [direction], lag=10, lag_count=5, lag_tolerance=tolerance, measure=measure, threshold=threshold
    )
    start, end, h = pairs_of(xyz, direction)
    for k in range(6):
        used = (abs(h - 10 * k) <= tolerance) & (h <= 55) & ~np.isnan(values[start] + values[end])
        assert found.pairs[0, k] == used.sum()
        a, b = values[start[used]], values[end[used]]
        if used.sum() > 2:
            ends = (np.r_[a, b], np.r_[b, a]) if direction.tolerance == 90 else (a, b)
            assert_allclose([found.distance[0, k], found.value[0, k]], [h[used].mean(), MEASURES[measure](*ends)])


def test_cross_variograms_use_the_pairs_that_have_both_variables():
    _, xyz, values = samples(1)
    found = gs.variogram(xyz, values, [45], lag=10, lag_count=3)
    start, end, h = pairs_of(xyz, gs.Direction(45))
    steps = (values[start] - values[end])[abs(h - 20) <= 5]
    products = steps[:, :, None] * steps[:, None]
    assert_allclose(found.value[0, 2], np.nanmean(products, axis=0) / 2)
    assert_array_equal(found.pairs[0, 2], np.sum(~np.isnan(products), axis=0))
    assert list(found.to_frame()) == ["azimuth", "dip", "lag", "tail", "head", "distance", "value", "pairs"]


def test_threads_units_and_utm_coordinates_change_nothing(engine):
    _, xyz, values = samples(2, 1500)
    options = {"lag": 8, "lag_count": 6, "measure": "covariance"}
    found = gs.variogram(xyz, values, **options)
    gs.set_threads(3)
    assert_array_equal(gs.variogram(xyz, values, **options).value, found.value)
    assert_allclose(gs.variogram(xyz + 7e6, values + 1e6, **options).value, found.value, atol=1e-9)


def test_down_the_hole(work):
    rng = np.random.default_rng(3)
    xyz = np.array([[x, 0, -2.0 * k] for x in (0, 2.5, 5) for k in range(30)])
    values, holes = rng.normal(0, 1, (3, 30)), np.repeat(["A", "B", "C"], 30)
    found = gs.variogram(xyz, values.ravel(), holes=holes, lag=2, lag_count=3)
    wanted = [np.mean((values[:, k:] - values[:, :-k]) ** 2) / 2 for k in (1, 2, 3)]
    assert_allclose(found.value[0, 1:], wanted)
    assert str(found.directions[0]) == "vertical"

    gs.write_geoeas("holes.dat", dict(zip("xyzv", [*xyz.T, values.ravel()], strict=True)))
    (work / "d.par").write_text("START\nholes.dat\n1 2 3\n0 2.2\n1 4\n-9 9\nd.out\n3\n2\n0\n0\n1\n1 1 1\n")
    gs.run("downhole", "d.par")
    assert_allclose([row[2] for row in records("d.out", "rows")[2:]], wanted, rtol=1e-8)


def test_a_grid_gives_what_its_nodes_give_as_samples(engine):
    grid = gs.Grid((9, 7, 5), spacing=(2, 3, 4))
    _, _, values = samples(4, grid.size)
    on_grid = gs.grid_variogram(grid, values, [(1, 1, 0), (0, 0, 1)], lag_count=3, measure="covariance")
    for d, direction in enumerate(on_grid.directions):
        step = on_grid.distance[d, 0, 0, 0]
        directions = [gs.Direction(direction.azimuth, direction.dip, tolerance=0.1)]
        scattered = gs.variogram(grid.coordinates(), values, directions, lag=step, lag_count=3, measure="covariance")
        if d == 0:  # a vertical direction takes every azimuth, and so is symmetric
            assert_allclose(on_grid.value[d], scattered.value[0, 1:])
        assert_array_equal(on_grid.pairs[d, :, 0, 0], scattered.pairs[0, 1:, 0, 0])
    maps = [
        gs.variogram_map(xyz, values[:, 0], lag=(4, 5, 4), lag_count=(2, 3, 1)) for xyz in (grid, grid.coordinates())
    ]
    assert_allclose(maps[0].value, maps[1].value)
    assert_array_equal(maps[0].pairs, maps[1].pairs)


def test_a_map_s_cell(engine):
    _, xyz, values = samples(5)
    found = gs.variogram_map(xyz, values[:, 0], lag=10, lag_count=3).to_xarray().sel(x=20, y=-10, z=0)
    i, j = np.nonzero((abs(xyz[:, None] - xyz - [20, -10, 0]) < 5).all(axis=2))
    assert found["value"] == pytest.approx(np.nanmean((values[i, 0] - values[j, 0]) ** 2) / 2)


def test_gammabar_is_the_mean_over_pairs_of_points():
    model = gs.Model([gs.Nugget(0.2), gs.Exponential(0.8, (40, 20, 9), (30, 10, 5)), gs.Power(0.01, 1.5)])
    points = reference.block_points((4, 3, 2), (12, 9, 5))
    wanted = reference.covariance(model, np.zeros(3)) - reference.covariance(model, points[:, None] - points, False)
    assert gs.gammabar(model, (12, 9, 5), (4, 3, 2)) == pytest.approx(wanted.mean())


def test_gaussian_indicators_follow_the_bivariate_normal():
    model, y = gs.Model([gs.Exponential(4, 30)]), norm.ppf(0.2)
    both = multivariate_normal(cov=[[1, np.exp(-1)], [np.exp(-1), 1]]).cdf([y, y])
    assert gs.gaussian_indicator_variogram(model, 0.2, [[10, 0]])[0] == pytest.approx(0.2 - both, abs=1e-5)


def test_vmodel_shows_the_nugget_at_any_step_and_takes_cross_models(work):
    (work / "v.par").write_text("START\nv.out\n1 2\n0 0 0.001\n1 -0.2\n1 -0.5 0 0 0\n0.002 0.002 0.002\n")
    gs.run("vmodel", "v.par")
    assert_allclose([row[2] for row in records("v.out", "rows")], [0, -0.2, -0.54375, -0.7], atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({14: "1 1 11"}, "11 is not one of"),
        ({14: "1 2 1"}, "within the list of 1 variable"),
        ({14: "1 1 9 - no cutoff"}, "expected 4 numbers"),
        ({10: "0 90 -1 0 90 10"}, "bandwidth: -1 is below 0"),
        ({2: "1 2 30"}, r"line 5 \(columns: x, y, z\).*no column 30"),
    ],
)
def test_gamv_errors(work, changes, message):
    copy_case("gamv/right-angles", work)
    edit("gamv.par", {n + (n == 14): text for n, text in changes.items()})
    with pytest.raises(gs.GslibError, match=message):
        gs.run("gamv", "gamv.par")


@pytest.mark.parametrize("name", ["variogram", "grid_variogram", "variogram_map"])
def test_the_earlier_spellings_still_work(name):
    grid = gs.Grid((9, 7))
    values = samples(7, grid.size)[2][:, 0]
    locations = grid.coordinates() if name == "variogram" else grid
    options = {"measure": "indicator"} if name == "grid_variogram" else {"measure": "indicator", "lag": 1}
    function = getattr(gs, name)
    earlier = function(locations, values, lags=3, cutoff=1.2, standardize=True, **options)
    settled = function(locations, values, lag_count=3, threshold=1.2, standardized=True, **options)
    assert_array_equal(earlier.value, settled.value)


def test_lags_is_still_a_count_in_the_tests_of_gaussianity():
    _, xyz, values = samples(8, 100)
    assert gs.check_gaussianity(xyz, values[:, 0], lags=3).ratio.shape == (1, 4)
    assert gs.indicator_variograms(xyz, values[:, 0], lags=3)[0.5].value.shape == (1, 4)


def test_samples_without_coordinates_or_a_hole_are_left_out():
    xyz = [[0, 0], [1, 0], [np.nan, 0], [2, 0]]
    with (
        pytest.warns(gs.GslibWarning, match="missing coordinate: record 3"),
        pytest.warns(gs.GslibWarning, match="1 sample left out for a missing hole"),
    ):
        found = gs.variogram(xyz, [1, 3, 50, 90], holes=["A", "A", "A", None], lag=1, lag_count=1)
    assert found.value[0, 1] == 2


def test_bad_requests():
    _, xyz, values = samples(6, 30)
    with pytest.raises(gs.GslibError, match="need a threshold"):
        gs.variogram(xyz, values[:, 0], measure="indicator")
    with pytest.raises(gs.GslibError, match="takes one variable"):
        gs.variogram(xyz, values, measure="log")
    with pytest.warns(gs.GslibWarning, match="no pair"):
        gs.variogram(xyz, values, lag=1e-3)


@pytest.mark.parametrize("convention", ["gslib", "matrix", "dip", "zxz"])
def test_angles_go_there_and_back(convention):
    rng = np.random.default_rng(0)
    for angles in [*rng.uniform(-180, 360, (40, 3)), (0, 0, 0), (30, 90, 10), (30, -90, 0), (70, 0, 90), (10, 0, 180)]:
        back = gs.convert_angles(gs.convert_angles(angles, to=convention), source=convention)
        lags = rng.normal(0, 1, (5, 3))
        assert_allclose(reference.scaled(lags, back, (5, 3, 1)), reference.scaled(lags, angles, (5, 3, 1)))


def test_what_the_angle_conventions_mean():
    from scipy.spatial.transform import Rotation

    turned = Rotation.from_euler("ZXZ", (25, 40, -70), degrees=True).as_matrix()
    assert_allclose(gs.convert_angles((25, 40, -70), "zxz", "matrix"), turned.T)
    # A plane dipping 60 to the east strikes north; a pitch of 30 plunges gently towards the north-east.
    major, _, pole = gs.convert_angles((60, 90, 30), "dip", "matrix")
    assert_allclose(major, [0.25, np.sqrt(0.75), -np.sqrt(0.75) / 2])
    assert_allclose(pole, [np.sqrt(0.75), 0, 0.5], atol=1e-15)
    with pytest.raises(gs.GslibError, match="right-handed"):
        gs.convert_angles(np.diag([1, 1, -1]), "matrix")
