"""Automatic fitting, and models in files."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import reference
from helpers import ROOT, table
from numpy.testing import assert_allclose

import pygslib_lite as gs

VECTORS = np.array([v for v in itertools.product((-1, 0, 1), repeat=3) if v > (0, 0, 0)], dtype=float)
VECTORS /= np.linalg.norm(VECTORS, axis=1, keepdims=True)
DISTANCES = np.arange(1, 21) * 10.0
TURNED = (30, -20, 15)


def gamma(model, lags):
    values = reference.covariance(model, np.zeros(3)) - reference.covariance(model, lags)
    return values if np.ndim(model.sill) else values[..., 0, 0]


def exact(model, vectors=VECTORS):
    directions = np.degrees(np.c_[np.arctan2(vectors[:, 0], vectors[:, 1]), np.arcsin(vectors[:, 2])])
    return gs.ExperimentalVariogram(directions, DISTANCES, gamma(model, vectors[:, None] * DISTANCES[:, None]))


@pytest.mark.parametrize(
    ("second", "angles"), [(gs.Spherical, TURNED), (gs.Exponential, TURNED), (gs.Gaussian, (110, 35, -40))]
)
def test_two_structures_are_recovered_from_13_directions(second, angles):
    truth = gs.Model([gs.Nugget(0.1), gs.Spherical(0.5, (60, 40, 20), TURNED), second(0.4, (220, 130, 60), angles)])
    fitted = gs.fit_model(exact(truth), [gs.Nugget, gs.Spherical, second])
    lags = np.vstack([VECTORS, np.random.default_rng(0).normal(0, 0.6, (30, 3))])[:, None] * DISTANCES[:, None]
    assert_allclose(gamma(fitted, lags), gamma(truth, lags), rtol=0.002)
    for found, wanted in zip(fitted.structures, truth.structures, strict=True):
        assert_allclose([*found.ranges, *found.angles], [*wanted.ranges, *wanted.angles], rtol=0.02)


def test_a_lag_weighs_its_pairs_over_its_distance():
    # With the range held the model is linear in its sills, so NumPy can solve the weighted problem.
    distance = np.array([5.0, 10, 20, 40, 80])
    pairs = np.array([30.0, 400, 90, 2000, 150])
    value = np.array([0.55, 0.40, 0.85, 0.80, 1.30])
    scaled = np.minimum(distance / 50, 1)
    design = np.column_stack([np.ones(5), 1.5 * scaled - 0.5 * scaled**3])
    root_weight = np.sqrt(pairs / distance)
    wanted = np.linalg.lstsq(design * root_weight[:, None], value * root_weight)[0]

    experimental = gs.ExperimentalVariogram(None, distance, value, pairs)
    model = gs.fit_model(experimental, [gs.Nugget, gs.Spherical.holding(ranges=50)])
    assert_allclose([nested.sill for nested in model.structures], wanted, rtol=1e-9)


def test_a_direction_weighs_the_square_root_of_its_pairs():
    # A pure nugget is the weighted mean of the lags. The directions have 100 and 900 pairs, so they weigh 10 and 30.
    experimental = gs.ExperimentalVariogram([0, 90], [10, 20], [[1, 1], [2, 2]], [[40, 60], [500, 400]])
    assert gs.fit_model(experimental, [gs.Nugget]).sill == pytest.approx((10 * 1 + 30 * 2) / 40)


def test_held_parameters_stay_as_given():
    truth = gs.Model([gs.Nugget(0.1), gs.Spherical(0.5, (60, 40, 20), TURNED), gs.Cubic(0.4, (200, 90, 70), TURNED)])
    held = [gs.Nugget(0.15), gs.Spherical.holding(ranges=(None, 45), angles=(33, None, None)), gs.Cubic]
    fitted = gs.fit_model(exact(truth), held, sill=1.02, shared_angles=True)
    nugget, first, second = fitted.structures
    assert (nugget.sill, first.ranges[1], first.angles[0], first.angles) == (0.15, 45, 33, second.angles)
    assert fitted.sill == pytest.approx(1.02, abs=1e-12)
    assert_allclose(first.angles, TURNED, atol=4)


@pytest.mark.parametrize(
    ("vectors", "truth"),
    [
        ([[1, 0, 0]], gs.Spherical(1, 70, (90, 0, 0))),
        ([[0.6, 0.8, 0], [0.8, -0.6, 0]], gs.Spherical(1, (90, 40), (36.8699, 0, 0))),
        ([*VECTORS[VECTORS[:, 2] == 0], [0, 0, 1]], gs.Exponential(1, (150, 60, 25), (160, 0, 0))),
        (gs.convert_angles(TURNED, to="matrix"), gs.Spherical(1, (150, 60, 25), TURNED)),
        ([[1, 0, 0]], gs.Power(0.02, 1.3, (90, 0, 0))),
    ],
)
def test_few_directions_give_no_more_anisotropy_than_they_show(vectors, truth):
    (found,) = gs.fit_model(exact(gs.Model([truth]), np.array(vectors, dtype=float)), [type(truth)]).structures
    assert_allclose([found.sill, *found.ranges, *found.angles], [truth.sill, *truth.ranges, *truth.angles], atol=0.02)


def test_an_lmc_is_recovered_and_an_invalid_one_is_made_valid():
    rng = np.random.default_rng(1)
    units = np.outer([1, 1e3, 1e-3], [1, 1e3, 1e-3])
    sills = [f @ f.T * units for f in rng.normal(0, 1, (2, 3, 3))]
    truth = gs.Model([gs.Nugget(sills[0]), gs.Spherical(sills[1], (120, 60, 30), TURNED)])
    given = exact(truth)
    for found, wanted in zip(gs.fit_model(given, [gs.Nugget, gs.Spherical]).structures, sills, strict=True):
        assert_allclose(found.sill / units, wanted / units, atol=0.01)
    inflated = gs.ExperimentalVariogram(given.directions, DISTANCES, given.value * (5 - 4 * np.eye(3)))
    for found in gs.fit_model(inflated, [gs.Nugget, gs.Spherical]).structures:
        assert np.linalg.eigvalsh(found.sill / units)[0] > -1e-12


def test_variables_that_are_never_sampled_together():
    rng = np.random.default_rng(2)
    xy = rng.uniform(0, 400, (1500, 2))
    lags = np.dstack([xy[:, None] - xy, np.zeros((1500, 1500))])
    matrix = reference.covariance(gs.Model([gs.Spherical(1, 40)]), lags)[..., 0, 0]
    values = np.linalg.cholesky(matrix) @ rng.normal(0, 1, (1500, 2)) @ [[1, -0.8], [0, 0.6]]
    values[::2, 0] = values[1::2, 1] = np.nan
    with pytest.warns(gs.GslibWarning, match="never sampled together"):
        gs.fit_model(gs.variogram(xy, values, lag=5), [gs.Spherical])
    sill = gs.fit_model(gs.variogram(xy, values, lag=5, measure="covariance"), [gs.Spherical]).sill
    # About 250 independent patches, so the correlation's standard error is near 0.04.
    assert sill[0, 1] / np.sqrt(sill[0, 0] * sill[1, 1]) == pytest.approx(-0.8, abs=0.12)


def test_jura_metals(public):
    data = public("jura.dat")
    experimental = gs.variogram(data.iloc[:, :2], data.iloc[:, 4:], [0, 45, 90, 135], lag=0.15, lag_count=12)
    model = gs.fit_model(experimental)
    scale = np.outer(*[data.iloc[:, 4:].std()] * 2)
    assert all(np.linalg.eigvalsh(nested.sill / scale)[0] > -1e-12 for nested in model.structures)
    assert_allclose(model.sill / scale, data.iloc[:, 4:].corr(), atol=0.25)


def test_walker_lake_beside_gstat(public):
    data = public("walker.dat")
    truth = public("walker_truth.dat")["V"]
    xy = data[["X", "Y"]]
    grid = gs.Grid((260, 300), origin=(1, 1))
    errors = []
    for directions in (None, [0, 45, 90, 135]):
        model = gs.fit_model(gs.variogram(xy, data["V"], directions))
        errors.append(np.sqrt(np.mean((gs.krige(xy, data["V"], grid, model).estimate - truth) ** 2)))
    assert errors[0] <= 1.02 * 146.0  # gstat's best, from benchmarks/gstat.R
    assert errors == pytest.approx([146.9, 154.4], abs=0.3)


def test_varfit_s_lines_paste_into_kt3d(work):
    gs.run("varfit", ROOT / "parfiles/varfit.par")
    lines = (ROOT / "parfiles/kt3d.par").read_text().splitlines(keepends=True)[:-3]
    Path("kt3d.par").write_text(
        "".join(lines).replace("deposit", str(ROOT / "parfiles/deposit")) + Path("varfit.out").read_text()
    )
    gs.run("kt3d", "kt3d.par")
    data = gs.sample_data("deposit")
    search = gs.Search((200, 150, 75), (30, -10, 0), min_data=4)
    grid = gs.Grid((40, 30, 12), (5, 5, 5), 10)
    model = gs.read_model("varfit.toml")
    wanted = gs.krige(data[["x", "y", "z"]], data["cu"], grid, model, search, discretization=(4, 4, 2))
    assert_allclose(table("kt3d.out")[:, 0], wanted.estimate, atol=1e-5)
    assert plt.imread("varfit.png").std() > 0.05


def test_the_plot_shows_the_lags_the_model_and_the_counts():
    model = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (90, 40))])
    given = exact(model, np.eye(3)[:2])
    ax = gs.plot_variogram(given, model, directions=[1])
    assert_allclose(ax.collections[0].get_offsets(), np.c_[DISTANCES, given.value[1]])
    x, y = ax.lines[0].get_data()
    assert_allclose(y, gamma(model, np.outer(x, [0, 1, 0])))
    assert [text.get_text() for text in ax.texts] == ["1"] * 20
    plt.close("all")


VERSION_1 = """format = "pygslib-lite model"
version = 1

[[structure]]
type = "nugget"
sill = [[0.1, 0.0], [0.0, 1e-07]]

[[structure]]
type = "hole_effect"
sill = [[1.0, -0.1], [-0.1, 0.3333333333333333]]
ranges = [50.0, 20.0, 5.0]
angles = [30.0, -20.0, 15.0]
"""


def test_version_1_of_the_model_file(work):
    model = gs.Model([gs.Nugget(np.diag([0.1, 1e-7])), gs.HoleEffect([[1, -0.1], [-0.1, 1 / 3]], (50, 20, 5), TURNED)])
    gs.write_model("new.toml", model)
    Path("old.toml").write_bytes(VERSION_1.replace("\n", "\r\n").encode("utf-8-sig"))
    assert gs.read_model("old.toml") == gs.read_model("new.toml") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "upgrade pygslib-lite"),
        ("version = 1", "", "needs the line"),
        ("angles", "angels", "structure 2 has the unknown key 'angels'"),
        ("hole_effect", "wave", "type of structure 2 must be one of"),
        ("-0.1", "-5", "structure 2: .*not positive semi-definite"),
        ("[[structure]]", "[[structure", "not valid TOML"),
    ],
)
def test_bad_model_files(work, old, new, message):
    Path("m.toml").write_text(VERSION_1.replace(old, new))
    with pytest.raises(gs.GslibError, match=message):
        gs.read_model("m.toml")
