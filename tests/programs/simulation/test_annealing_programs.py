"""sasim, anneal and ellipsim."""

import re
from pathlib import Path

import numpy as np
import pytest
from annealing_misfits import (
    assert_as_good_as_gslib,
    class_misfit,
    legacy,
    levels,
    pair_misfit,
    quantile,
    reported,
    shortest_lags,
    spherical,
    variogram,
)
from annealing_runs import assert_refused, run
from helpers import copy_case, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.base import progress
from pygslib_lite.base.acorn import Acorn
from pygslib_lite.engine import pacing
from pygslib_lite.simulation.annealing.lags import closest_lags

SPACING = (10, 10, 1)
ANNEAL_LAGS = [
    np.multiply(step, multiple)
    for step, count in (((1, 0, 0), 5), ((0, 1, 0), 4), ((1, -1, 0), 3))
    for multiple in range(1, count + 1)
]


def write_column(path, values):
    np.savetxt(path, np.ravel(values), header="title\n1\nvalue", comments="")


def column(path):
    """The only column of a file, whatever count its header gives."""
    return np.loadtxt(path, skiprows=3)


def sasim_with_seed(seed):
    run("sasim", {8: str(seed)})
    x, y, _, value = table("data.dat").T
    nodes = (x // 10 + 24 * (y // 10)).astype(int)
    fixed = {node: datum for node, datum in zip(nodes, value, strict=True) if datum > -900}
    assert column("sasim.out")[list(fixed)].tolist() == list(fixed.values())
    return "sasim.out"


def plain_measure(path):
    values = column(path)
    cube = values.reshape(1, 24, 24)
    reference = table("reference.dat")
    reference = reference[reference[:, 0] >= -900]
    p = levels(19)
    shares = np.mean(values[:, None] <= quantile(reference[:, 0], reference[:, 2], p), axis=0)
    lags = shortest_lags((24, 24, 1), SPACING, 14)
    f = np.mean(values <= 2.5)
    indicator_target = f * (1 - f) * spherical(lags, SPACING, 0.25, 0.75, 70)
    return {
        "histogram": np.sum((0.5 - p * (1 - p)) * np.abs(shares - p)),
        "variogram": np.sum((variogram(cube, lags) / spherical(lags, SPACING, 0.4, 2, 70) - 1) ** 2),
        "indicators": np.sum((variogram(1.0 * (cube <= 2.5), lags) - indicator_target) ** 2),
    }


def secondary_measure(path, shape=(24, 24, 1), spacing=SPACING, lag_count=12, vertical=False):
    values = column(path)
    cube = np.log10(np.where(values == -999, np.nan, values)).reshape(shape[::-1])
    supports = (cube.mean(axis=0) if vertical else cube).ravel()
    known = ~np.isnan(supports)
    secondary = column("secondary.dat")[known]
    pairs = table("reference.dat")[:, :2]
    pairs = pairs[(pairs >= -900).all(axis=1)]
    pairs[:, 0] = np.log10(pairs[:, 0])
    lags = shortest_lags(shape, spacing, lag_count)
    return {
        "variogram": np.sum((variogram(cube, lags) / spherical(lags, spacing, 0.01, 0.04, 80) - 1) ** 2),
        "correlation": (np.corrcoef(supports[known], secondary)[0, 1] - 0.6) ** 2,
        "classes": class_misfit(supports[known], secondary, pairs, 3, 2),
    }


def test_sasim_meets_its_limits(work):
    copy_case("annealing/sasim", work)
    expected = {"histogram": (0.0032, 0.0049), "variogram": (0.132, 0.25), "indicators": (4.59e-4, 0.001)}
    assert_as_good_as_gslib(plain_measure, sasim_with_seed, legacy("sasim"), expected)


def test_sasim_with_a_secondary_meets_its_limits(work):
    copy_case("annealing/sasim-secondary", work)
    expected = {"variogram": (3.87e-6, 1e-5), "correlation": (4.41e-9, 1e-7), "classes": (5, 7.5)}
    assert_as_good_as_gslib(secondary_measure, sasim_with_seed, legacy("sasim-secondary"), expected)


@pytest.mark.filterwarnings("ignore:the correlation misses")
@pytest.mark.parametrize("vertical", [False, True])
def test_sasim_in_three_dimensions_reports_the_misfits_of_its_output(work, engine, vertical):
    copy_case("annealing/sasim-secondary", work)
    secondary = column("secondary.dat")[: 72 if vertical else 288]
    secondary[[5, 40]] = -999
    write_column("secondary.dat", secondary)
    grid = {5: "9 5 10", 6: "8 5 11", 7: "4 0 7"}
    summary = run("sasim", grid | {13: "0 0.1 10 3 50 0", 14: "1 1", 16: "0", 28: str(int(vertical)), 35: "9"})
    misfits = secondary_measure("sasim.out", (9, 8, 4), (10, 11, 7), 9, vertical)
    assert reported(summary) == pytest.approx(misfits, rel=0.006)
    values = column("sasim.out")
    assert_array_equal(values == -999, np.resize(secondary, 288) == -999)
    assert Path("vertavg.out").exists() == vertical
    if vertical:
        averages = np.log10(np.abs(values)).reshape(4, 72).mean(axis=0)
        assert_allclose(table("vertavg.out").T, [secondary, np.where(secondary == -999, -999, averages)], atol=1e-7)


def test_sasim_gives_one_result_for_a_seed_however_it_is_cut_up(work, monkeypatch):
    copy_case("annealing/sasim", work)
    run("sasim", {4: "2", 14: "20 1"})
    first = column("sasim.out")
    assert np.mean(first[:576] == first[576:]) < 0.05
    monkeypatch.setattr(pacing, "_CHUNK_OPERATIONS", 1e6)
    reports = []
    token = progress.watcher.set(lambda done, total: reports.append(done / total))
    try:
        run("sasim", {})
    finally:
        progress.watcher.reset(token)
    assert_array_equal(column("sasim.out"), first)
    assert len({share for share in reports if 0 < share < 1}) > 20


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({14: "0 1"}, "at the most tries, with the objective at 1 after 0 tries"),
        ({13: "0.01 0.2 15 2 8 0.5"}, "at the goal"),
        ({13: "1 0.5 1 2 3 0"}, r"too many stalls.* after 1,728 tries"),
        ({13: "0 0.5 99 99 3 0", 15: "3"}, "tries without effect"),
        ({12: "0", 13: "-1 9 0 0 0 0", 14: "0 1"}, "after 57,600 tries"),
    ],
)
def test_sasim_ends_as_its_schedule_says(work, changes, ending):
    copy_case("annealing/sasim", work)
    assert re.search(ending, run("sasim", changes))


def test_sasim_starts_from_the_weighted_reference_and_scales_its_model(work):
    copy_case("annealing/sasim", work)
    np.savetxt("reference.dat", [[0, 0, 1], [1, 0, 1], [11, 0, 8]], header="t\n3\na\nb\nc", comments="")
    summary = run("sasim", {1: "0 1 0 0 0", 5: "100 5 10", 6: "100 5 10", 14: "0 1", 16: "0", 36: "1"})
    values = column("sasim.out")
    # The plotting position of 1 is 0.15. The tolerances are four standard errors.
    assert np.mean(values < 1) == pytest.approx(0.15, abs=0.015)
    assert values[values > 1].mean() == pytest.approx(6, abs=0.13)
    lags = shortest_lags((24, 24, 1), SPACING, 14)
    target = spherical(lags, SPACING, 0.4, 2, 70) / 2.4 * values.var()
    misfit = np.sum((variogram(values.reshape(1, 100, 100), lags) / target - 1) ** 2)
    assert reported(summary) == pytest.approx({"variogram": misfit}, rel=0.006)


def test_sasim_takes_the_data_as_its_reference_and_leaves_out_those_beyond_the_grid(work):
    copy_case("annealing/sasim", work)
    rows = [[4, 4, 0, 0.5], [9, 9, 0, 0.25], [-50, 15, 0, 9]]
    np.savetxt("data.dat", rows, header="t\n4\nx\ny\nz\nv", comments="")
    with pytest.warns(gs.GslibWarning, match="1 datum outside the grid"):
        run("sasim", {1: "1 0 0 0 0", 3: "1", 14: "1 1", 19: "0 1e21", 20: "0", 24: "0", 25: ""})
    values = column("sasim.out")
    assert values[0] == 0.25
    assert 0.25 < values[1:].min() < values.max() < 9


def test_sasim_warns_of_a_correlation_that_it_does_not_reach(work):
    copy_case("annealing/sasim-secondary", work)
    with pytest.warns(gs.GslibWarning, match="correlation misses its target") as caught:
        run("sasim", {14: "2 1", 29: "-0.9"})
    reached = np.corrcoef(np.log10(column("sasim.out")), column("secondary.dat"))[0, 1]
    assert f"by {reached + 0.9:.2f};" in str(caught[0].message)


def test_the_lags_follow_the_anisotropy_and_then_the_length():
    grid = gs.Grid((9, 9, 1))
    assert closest_lags(grid, gs.Model(gs.Spherical(1, (35, 10, 10))), 4).tolist() == [
        [0, 1, 0],
        [0, 2, 0],
        [0, 3, 0],
        [1, 0, 0],
    ]
    beyond_the_range = closest_lags(grid, gs.Model(gs.Spherical(1, 0.5)), 1000)
    assert len(beyond_the_range) == 40
    assert (np.diff(np.sum(beyond_the_range**2, axis=1)) >= 0).all()


def test_anneal_meets_its_limits(work):
    copy_case("annealing/anneal", work)
    start, training = (column(name).reshape(1, 30, 30) for name in ("start.dat", "training.dat"))

    def measure(path):
        image = column(path).reshape(1, 30, 30)
        return {"misfit": pair_misfit(image, training, ANNEAL_LAGS), "changed": np.mean(image != start)}

    def improve(seed):
        assert "went from 0.31 to" in run("anneal", {8: str(seed)})
        return "anneal.out"

    assert_as_good_as_gslib(measure, improve, legacy("anneal"), {"misfit": (9.79e-4, 0.0017), "changed": (0.464, 0.52)})
    assert Path("anneal.out").read_text().splitlines()[1:3] == ["1 30 30 1", "simulation"]


def test_anneal_ends_where_no_single_change_helps(work, engine):
    copy_case("annealing/anneal", work)
    generator = np.random.default_rng(3)
    training = np.sort(generator.choice([-1, 0, 12], (2, 3, 4)), axis=2)
    write_column("training.dat", training)
    write_column("start.dat", generator.choice([-1, 0, 12], 24))
    run("anneal", {3: "0 0", 7: "4 3 2", 9: "2000000000 0", 10: "2", 11: "1 0 0 2", 12: "0 -1 1 50"})
    image = column("anneal.out").reshape(2, 3, 4)
    lags = [(1, 0, 0), (2, 0, 0), (0, -1, 1)]
    least = pair_misfit(image, training, lags)
    for node in range(24):
        for code in {-1, 0, 12} - {image.flat[node]}:
            changed = image.copy()
            changed.flat[node] = code
            assert pair_misfit(changed, training, lags) >= least - 1e-12


@pytest.mark.parametrize(("between", "sweeps", "images"), [(2, 5, 3), (2, 4, 2), (0, 4, 1), (1, 0, 1)])
def test_anneal_saves_images_on_the_way(work, between, sweeps, images):
    copy_case("annealing/anneal", work)
    write_column("start.dat", np.tile(column("start.dat"), 2))
    run("anneal", {3: f"0 {between}", 6: "2", 9: f"{sweeps} 0"})
    assert len(column("anneal.out")) == 2 * images * 900


def test_anneal_leaves_the_training_image_as_it_is(work):
    copy_case("annealing/anneal", work)
    run("anneal", {1: "training.dat"})
    assert_array_equal(column("anneal.out"), column("training.dat"))


def test_anneal_refuses_a_code_that_the_training_image_lacks(work):
    copy_case("annealing/anneal", work)
    write_column("start.dat", np.append(column("start.dat")[1:], 77))
    with pytest.raises(gs.GslibError, match="lacks these codes: 77"):
        run("anneal", {})
    assert not Path("anneal.out").exists()


def test_ellipsim_draws_whole_ellipsoids_by_their_share_of_the_weight(work, engine):
    copy_case("ellipsim/three-shapes", work)
    shapes = {8: "2.5 9.3 1 0 0 0 6", 9: "3.5 1.2 1 90 0 0 2", 10: "the end"}
    run("ellipsim", {2: "1", 3: "30 0 1", 4: "20 0 1", 6: "5", 7: "0.5"} | shapes)
    x, y = np.meshgrid(np.arange(1, 31), np.arange(1, 21))
    covered = np.zeros((20, 30), dtype=bool)
    stream = Acorn(5, skip=10_000)
    while covered.sum() < 300:
        u = stream.take(4)
        x_radius, y_radius = (9.3, 2.5) if u[0] < 0.75 else (3.5, 1.2)
        covered |= np.hypot((x - int(u[1] * 38) + 4) / x_radius, (y - int(u[2] * 28) + 4) / y_radius) < 1
    assert_array_equal(column("ellipsim.out"), covered.ravel())


@pytest.mark.parametrize("share", [0, 1])
def test_ellipsim_covers_nothing_or_everything(work, share):
    copy_case("ellipsim/dipping-3d", work)
    run("ellipsim", {7: str(share)})
    assert set(column("ellipsim.out")) == {share}


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("annealing/sasim", {1: "1 1 2 0 0"}, "line 4 .*switches: 2 is not one of 0, 1"),
        ("annealing/sasim", {16: "0", 20: "0"}, "give a reference file or conditioning data"),
        ("annealing/sasim", {13: "1 2 15 2 8 0"}, "line 16 .*from 0 to 1"),
        ("annealing/sasim", {35: "0"}, "at least one lag"),
        ("annealing/sasim", {41: "4 1 0 0 0", 42: "1 1 1"}, "power structure has no sill"),
        ("annealing/sasim-secondary", {29: "1.5"}, "cannot be 1.5"),
        ("annealing/sasim-secondary", {34: "200"}, "cannot fill 201 secondary classes"),
        ("annealing/sasim-secondary", {5: "25 5 10"}, "too few for 600 cells"),
        ("annealing/anneal", {11: "0 0 0 2"}, "line 14 .*step cannot be 0"),
        ("annealing/anneal", {10: "1", 11: "0 0 1 2"}, "no lag is short enough"),
        ("annealing/anneal", {6: "2"}, "too few for 2 realizations"),
        ("ellipsim/discs", {7: "1.5"}, "line 10 "),
        ("ellipsim/discs", {8: "5 5 5 0 0 0 0"}, "a shape with a weight above 0"),
        ("ellipsim/discs", {8: ""}, "a shape with a weight above 0"),
        ("ellipsim/discs", {8: "0 5 5 0 0 0 1"}, "line 11 .*first radius must be above 0"),
        ("ellipsim/discs", {8: "1e12 5 5 0 0 0 1"}, "spans more than"),
    ],
)
def test_refusals(work, case, changes, message):
    assert_refused(work, case, changes, message)
