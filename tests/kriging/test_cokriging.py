"""Cokriging against a plain NumPy solve, and the identities that it must obey."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from helpers import ROOT, copy_case, edit, table
from numpy.testing import assert_allclose

import pygslib_lite as gs

SEARCH = gs.Search((70, 50, 40), (30, 10, 0), max_data=14)
BOTH = pytest.mark.parametrize("search", [SEARCH, None], ids=["moving", "all data"])


def random_job(seed, variables=3, n=90, gaps=0.35):
    rng = np.random.default_rng(seed)
    sills = [f @ f.T for f in rng.normal(0, 1, (3, variables, variables + 1))]
    kinds = rng.choice([gs.Spherical, gs.Exponential, gs.Cubic], 2)
    model = gs.Model([gs.Nugget(0.2 * sills[0]), *map(reference.random_structure, [rng] * 2, kinds, sills[1:])])
    values = rng.normal(3, 1, (n, variables))
    values[rng.random(values.shape) < gaps] = np.nan
    return rng, rng.uniform(0, 100, (n, 3)), values, rng.uniform(20, 80, (12, 3)), model


def cokriged(xyz, values, points, model, rows, means, known):
    sample, variable = np.nonzero(~np.isnan(values[rows]))
    w, errors = reference.solve(model, xyz[rows][sample], variable, points, means[variable], means.T)
    return known + (values[rows] - known)[sample, variable] @ w, errors


@pytest.mark.parametrize("seed", range(20))
def test_random_heterotopic_systems(engine, seed):
    size = 2 + seed % 3
    rng, xyz, values, targets, model = random_job(seed, size)
    mean = rng.normal(3, 0.3, size)
    slopes = rng.uniform(0.5, 1.5, size)
    options, means, known = [
        ({}, np.eye(size), 0),
        ({"mean": mean}, np.empty((size, 0)), mean),
        ({"mean": mean, "standardized": True}, np.sqrt(model.sill.diagonal())[:, None], mean),
        ({"related_means": np.c_[slopes[1:], -slopes[0] * np.eye(size - 1)]}, slopes[:, None], 0),
    ][seed % 4]
    search = None if seed % 5 == 4 else SEARCH
    counts = (2, 2, 1) if seed % 2 else (1, 1, 1)
    found = gs.cokrige(xyz, values, targets, model, search, discretization=counts, block_size=(8, 6, 4), **options)
    for t, target in enumerate(targets):
        rows = reference.neighbours(xyz, target, search, allowed=~np.isnan(values).all(axis=1))
        wanted = cokriged(xyz, values, target + reference.block_points(counts, (8, 6, 4)), model, rows, means, known)
        assert_allclose(found.estimate[t], wanted[0], rtol=1e-9)
        assert_allclose(found.covariance[t], wanted[1], atol=1e-9)
        assert_allclose(found.variance[t], wanted[1].diagonal(), atol=1e-9)


def test_thousands_of_unknowns():
    _, xyz, values, targets, model = random_job(1, n=800, gaps=0.1)
    search = gs.Search(500, max_data=700)
    found = gs.cokrige(xyz, values, targets[:2], model, search)
    rows = reference.neighbours(xyz, targets[1], search, allowed=~np.isnan(values).all(axis=1))
    wanted = cokriged(xyz, values, targets[1:2], model, rows, np.eye(3), 0)
    assert_allclose(found.estimate[1], wanted[0])
    assert_allclose(found.covariance[1], wanted[1], atol=1e-8)


@BOTH
@pytest.mark.parametrize("options", [{}, {"standardized": True}])
def test_variances_scale_with_the_sills(search, options):
    _, xyz, values, targets, model = random_job(2)
    units = np.array([1e-6, 1, 1e6])
    nugget, *others = model.structures
    scaled = [type(s)(s.sill * np.outer(units, units), s.ranges, s.angles) for s in others]
    other = gs.Model([gs.Nugget(nugget.sill * np.outer(units, units)), *scaled])
    base = gs.cokrige(xyz, values, targets, model, search, **options)
    found = gs.cokrige(xyz, values * units, targets, other, search, **options)
    assert_allclose(found.estimate, base.estimate * units, rtol=1e-9)
    assert_allclose(found.covariance, base.covariance * np.outer(units, units), rtol=1e-8)


@BOTH
@pytest.mark.parametrize("mean", [None, [3.0, 2.5]])
def test_proportional_models_on_isotopic_data_reduce_to_kriging(search, mean):
    _, xyz, values, targets, _ = random_job(3, 2, gaps=0)
    sill = np.array([[2, -0.9], [-0.9, 0.7]])
    found = gs.cokrige(
        xyz, values, targets, gs.Model([gs.Nugget(0.1 * sill), gs.Spherical(sill, 60)]), search, mean=mean
    )
    for v in range(2):
        own = gs.Model([gs.Nugget(0.1 * sill[v, v]), gs.Spherical(sill[v, v], 60)])
        wanted = gs.krige(xyz, values[:, v], targets, own, search, mean=mean and mean[v])
        assert_allclose([found.estimate[:, v], found.variance[:, v]], [wanted.estimate, wanted.variance])


@BOTH
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_linear_relations_among_the_data_hold_in_the_estimates(engine, search, gaps):
    rng, xyz, pair, targets, model = random_job(4, 2, gaps=0)
    mix = np.array([[1, 0], [0, 1], [0.8, 0.3]])
    nugget, *others = model.structures
    full = gs.Model(
        [gs.Nugget(mix @ nugget.sill @ mix.T), *(type(s)(mix @ s.sill @ mix.T, s.ranges, s.angles) for s in others)]
    )
    values = pair @ mix.T
    values[np.arange(90), rng.integers(0, 3, 90)] *= np.where(rng.random(90) < gaps, np.nan, 1)
    with pytest.warns(gs.GslibWarning, match="linear in each other"):
        found = gs.cokrige(xyz, values, targets, full, search, related_means=[0.8, 0.3, -1])
    wanted = gs.cokrige(xyz, pair, targets, model, search)  # any two of the three carry all the information
    assert_allclose(found.estimate, wanted.estimate @ mix.T, rtol=1e-8)
    assert_allclose(found.covariance, mix @ wanted.covariance @ mix.T, atol=1e-8)


@BOTH
def test_a_collocated_value_is_one_more_datum(search):
    rng, xyz, values, targets, model = random_job(5, 2, n=40, gaps=0)
    values[1:, 1], targets[0] = np.nan, xyz[0]
    known = np.r_[values[0, 1], np.nan, rng.normal(3, 1, 10)]
    found = gs.cokrige(xyz, values, targets, model, search, mean=[3, 3], collocated=known)
    assert_allclose(found.estimate[0], values[0])
    for t in range(1, 12):
        rows = np.r_[reference.neighbours(xyz, targets[t], search), 40]
        more = np.r_[xyz, targets[[t]]], np.r_[values, [[np.nan, known[t]]]]
        assert_allclose(found.estimate[t], cokriged(*more, targets[[t]], model, rows, np.empty((2, 0)), 3)[0])


def test_a_variable_without_neighbours_is_unestimated_and_the_others_are_not():
    _, xyz, values, targets, model = random_job(6, 2, gaps=0)
    values[:, 1] = np.nan
    frame = pd.DataFrame(values, columns=["cu", "as"])
    with pytest.warns(gs.GslibWarning, match="12 targets unestimated because"):
        found = gs.cokrige(xyz, frame, targets, model, SEARCH).to_frame()
    assert found["estimate_as"].isna().all()
    assert found["variance_cu"].notna().all()


@BOTH
@pytest.mark.parametrize("unit", ["value", "sample", "hole"])
def test_cross_validation_is_cokriging_without_what_is_left_out(search, unit):
    rng, xyz, values, _, model = random_job(7, 2, n=60, gaps=0.25)
    holes = rng.integers(0, 12, 60)
    found = gs.cross_validate(xyz, values, model, search, holes=holes, leave_out=unit, mean=[3, 3])
    for row, v in np.argwhere(~np.isnan(values))[::3]:
        rest = values.copy()
        rest[{"value": (row, v), "sample": row, "hole": holes == holes[row]}[unit]] = np.nan
        wanted = gs.cokrige(xyz, rest, xyz[[row]], model, search, mean=[3, 3])
        assert_allclose(
            [found.estimate[row, v], found.variance[row, v]], [wanted.estimate[0, v], wanted.variance[0, v]]
        )
    assert (np.isnan(found.error) == np.isnan(values)).all()


def test_jura_cadmium_beside_kriging_and_gstat(public):
    data, held = public("jura.dat"), public("jura_validation.dat")
    both = pd.concat([data, held.assign(Cd=np.nan)], ignore_index=True)
    sample, metals = ["Xloc", "Yloc"], ["Cd", "Ni", "Zn"]
    model = gs.read_model(ROOT / "benchmarks/jura-lmc.toml")
    found = gs.cokrige(both[sample], both[metals], held[sample], model)
    alone = gs.Model(
        [gs.Nugget(model.structures[0].sill[0, 0])] + [type(s)(s.sill[0, 0], s.ranges) for s in model.structures[1:]]
    )
    kriged = gs.krige(data[sample], data["Cd"], held[sample], alone)
    errors = [np.abs(estimate - held["Cd"]).mean() for estimate in (found.estimate[:, 0], kriged.estimate)]
    assert errors[0] < errors[1]
    assert errors == pytest.approx([0.448, 0.545], abs=5e-4)
    gstat = np.loadtxt(ROOT / "tests/jura-gstat.txt")
    assert_allclose(np.c_[found.estimate[:, 0], found.variance[:, 0]], gstat, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean": [1, 2]}, "3 numbers"),
        ({"mean": [1, 2, 3], "related_means": [1, -1, 0]}, "excludes"),
        ({"related_means": np.eye(3)}, "leaves no mean"),
        ({"related_means": [1, -1]}, "3 coefficients"),
        ({"collocated": np.ones(12)}, "a column for each variable"),
    ],
)
def test_bad_options(options, message):
    _, xyz, values, targets, model = random_job(8)
    with pytest.raises(gs.GslibError, match=message):
        gs.cokrige(xyz, values, targets, model, **options)


def with_models(text):
    lines = (ROOT / "parfiles/cokb3d.par").read_text().replace("deposit", str(ROOT / "parfiles/deposit")).splitlines()
    Path("cokb3d.par").write_text("\n".join(lines[:23]) + "\n" + text)
    edit("cokb3d.par", {11: "2 150 50", 12: "1 150 10", 13: "1 60 10", 14: "1 1 1", 19: "0"})


def test_cokb3d_with_a_structure_of_its_own_for_each_pair(work):
    with_models(
        "1 1\n1 .02\n1 .18 0 0 0\n90 90 90\n2 1\n1 0\n3 .01 0 0 0\n99 99 99\n2 2\n1 .02\n2 .06 30 0 0\n150 80 60\n"
    )
    with pytest.warns(gs.GslibWarning, match="not a valid linear model of coregionalization.*type 3 with range 99"):
        gs.run("cokb3d", "cokb3d.par")
    data, target = table(ROOT / "parfiles/deposit.dat"), np.array([150, 150, 60])
    rows = reference.neighbours(data[:, 1:4], target, gs.Search((200, 150, 75), (30, -10, 0), max_data=16))
    points = np.r_[data[rows, 1:4], [target]]
    models = (
        [gs.Nugget(0.02), gs.Spherical(0.18, 90)],
        [gs.Gaussian(0.01, 99)],
        [gs.Nugget(0.02), gs.Exponential(0.06, (150, 80, 60), 30)],
    )
    cu, cross, au = (reference.covariance(gs.Model(m), points[:, None] - points)[..., 0, 0] for m in models)
    matrix = np.block([[cu[:16, :16], cross[:16, :16]], [cross[:16, :16], au[:16, :16]]])
    weights = np.linalg.solve(matrix, np.r_[cu[16, :16], cross[16, :16]])
    assert table("cokb3d.out")[0, 0] == pytest.approx(0.6 + weights @ (data[rows, 4:6] - [0.6, 0.27]).T.ravel())


def test_cokb3d_takes_the_lines_of_a_model_and_names_a_missing_pair(work):
    lines = gs.Model([gs.Nugget(np.eye(2) * 0.02), gs.Spherical([[0.18, 0.07], [0.07, 0.06]], 90)]).to_par()
    with_models(lines)
    assert "estimated 2 of 2" in gs.run("cokb3d", "cokb3d.par")
    with_models("\n".join(lines.splitlines()[:8]))
    with pytest.raises(gs.GslibError, match="variables 2 and 2 is missing"):
        gs.run("cokb3d", "cokb3d.par")


def test_cokb3d_s_traditional_collocated_cokriging_is_pointed_out(work):
    copy_case("cokb3d/co-located-corrected", work)
    edit("cokb3d.par", {19: "2"})
    with pytest.warns(gs.GslibWarning, match="this is ordinary kriging"):
        gs.run("cokb3d", "cokb3d.par")


def test_heterotopic_cokriging_has_the_same_bits_on_one_and_two_threads(engine):
    """The systems differ in size, so each is padded according to the others that a thread happens to batch it with."""
    rng = np.random.default_rng(12)
    xyz = rng.uniform(0, 100, (400, 3))
    values = np.where(rng.random((400, 4)) < 0.5, np.nan, rng.normal(size=(400, 4)))
    mixing = rng.normal(size=(4, 4))
    lmc = gs.Model([gs.Nugget(0.2 * np.eye(4)), gs.Spherical(mixing @ mixing.T, 60)])
    targets = rng.uniform(0, 100, (3000, 3))
    search = gs.Search(25, max_data=20)

    def cokrige(threads, some=slice(None)):
        gs.set_threads(threads)
        return gs.cokrige(xyz, values, targets[some], lmc, search, mean=0)

    one, two, every_third = cokrige(1), cokrige(2), cokrige(2, slice(None, None, 3))
    assert np.isfinite(one.covariance).mean() > 0.99
    np.testing.assert_array_equal(two.estimate, one.estimate)
    np.testing.assert_array_equal(two.covariance, one.covariance)
    np.testing.assert_array_equal(every_third.covariance, one.covariance[::3])
