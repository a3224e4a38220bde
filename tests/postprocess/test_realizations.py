"""Post-processing and checks of realizations, against plain NumPy and closed forms."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import pygslib_lite as gs
from pygslib_lite.postprocess import source

GRID = gs.Grid((6, 4, 2), (5, 5, 2.5), (10, 10, 5))
MODEL = gs.Model([gs.Spherical(1.0, 30)])


@pytest.fixture
def grades():
    values = np.random.default_rng(1).lognormal(size=(9, GRID.size, 2)).round(1)
    values[:, 3] = values[:4, 5] = np.nan
    return values


class Lazy:
    """A store that may be read only in pieces."""

    def __init__(self, values):
        self.values, self.shape = values, values.shape

    def __getitem__(self, key):
        assert self.values[key].size < self.values.size / 2
        return self.values[key]


def stored(form, values, folder):
    if form == "memmap":
        np.save(folder / "a.npy", values)
        return np.load(folder / "a.npy", mmap_mode="r")
    if form.startswith("zarr"):
        chunks = (1, *values.shape[1:]) if form == "zarr rows" else (len(values), 10, 2)
        return pytest.importorskip("zarr").create_array(str(folder / "a.zarr"), data=values, chunks=chunks)
    converters = {"array": np.array, "list": list, "generator": iter, "lazy": Lazy, "masked": np.ma.masked_invalid}
    return converters[form](values)


@pytest.mark.parametrize("form", ["array", "list", "generator", "lazy", "masked", "memmap", "zarr rows", "zarr slabs"])
def test_summaries_match_numpy_in_every_form(form, grades, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_VALUES_AT_ONCE", 200)
    shares = [0, 0.1, 0.5, 0.77, 1]
    found = gs.summarize_realizations(stored(form, grades, tmp_path), quantiles=shares, cutoffs=[[1, 99], [0.5, 2]])
    active, masked = np.arange(GRID.size) != 3, np.ma.masked_invalid(grades)
    assert_allclose(found.mean, masked.mean(axis=0).filled(np.nan))
    assert_allclose(found.variance, masked.var(axis=0).filled(np.nan))
    expected = np.nanquantile(grades[:, active], shares, axis=0, method="hazen")
    assert_allclose(found.quantile[active], np.moveaxis(expected, 0, -1))
    over = masked >= [1, 0.5]
    assert_allclose(found.probability_above[..., 0], over.mean(axis=0).filled(np.nan))
    assert_allclose(found.mean_above[..., 0], np.ma.masked_where(~over, masked).mean(axis=0).filled(np.nan))
    assert_allclose(found.mean_below[..., 0], np.ma.masked_where(over, masked).mean(axis=0).filled(np.nan))
    assert np.isnan(found.quantile[3]).all()
    assert found.count[[3, 5, 6], 0].tolist() == [0, 5, 9]
    assert_array_equal(found.to_frame()["probability_above_2_0.5"], found.probability_above[:, 1, 0])


def test_a_result_passes_on_its_grid_and_a_large_mean_costs_no_variance():
    result = gs.tbsim(None, None, GRID, MODEL, realizations=5, seed=1)
    found = gs.summarize_realizations(result, quantiles=0.5)
    assert_allclose(found.to_frame()[["x", "y", "z"]], GRID.coordinates())
    assert_allclose(gs.summarize_realizations(result.values + 1e8).variance, found.variance, atol=1e-6)
    assert gs.reblock(result, 2).seed == 1
    pytest.importorskip("xarray")
    assert_allclose(found.to_xarray()["quantile_0.5"], np.median(result.values, axis=0).reshape(2, 4, 6))


def test_memory_does_not_grow_with_the_realizations(monkeypatch):
    monkeypatch.setattr(source, "_VALUES_AT_ONCE", 20_000)

    def peak(count):
        tracemalloc.start()
        gs.summarize_realizations((np.full(5000, k) for k in range(count)), quantiles=0.5, cutoffs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(200) < 1.3 * peak(20)


def test_joint_probability(grades):
    masked = np.ma.masked_invalid(grades)
    holds = (masked[..., 0] >= 0.5) & (masked[..., 1] < 2)
    frames = (pd.DataFrame(one, columns=["cu", "as"]) for one in grades)
    named = gs.joint_probability(frames, above={"cu": 0.5}, below={"as": 2})
    for found in (named, gs.joint_probability(grades, above=[0.5, None], below=[None, 2])):
        assert_allclose(found.probability, holds.mean(axis=0).filled(np.nan))
        assert_allclose(found.mean[:, 1], np.ma.masked_where(~holds, masked[..., 1]).mean(axis=0).filled(np.nan))
    assert list(named.to_frame()) == ["probability", "mean_cu", "mean_as"]


def test_reblocking_keeps_locations_and_metal(grades):
    centres = gs.reblock(GRID.coordinates()[None], (3, 2), grid=GRID)
    assert centres.grid == gs.Grid((2, 2, 2), (15, 10, 2.5), (30, 20, 5))
    assert_allclose(centres.values[0], centres.grid.coordinates())
    blocks = gs.reblock(iter(grades), 2, grid=GRID)
    found = gs.grade_tonnage(blocks, 0, tonnes=8 * blocks.fraction, variable=0)
    assert_allclose(found.metal[:, 0], np.nansum(grades, axis=1))
    with pytest.warns(gs.GslibWarning, match="partly active"):
        gs.grade_tonnage(blocks, 0, tonnes=8, variable=0)


def test_grade_tonnage_matches_a_direct_sum(grades):
    cutoffs, tonnes = [1.0, 0.0, 0.5, 1.0, 99.0], np.random.default_rng(2).uniform(size=GRID.size)
    found = gs.grade_tonnage(grades, cutoffs, tonnes=tonnes, variable=1)
    kept = (grades[:, None, :, 1] >= np.array(cutoffs)[:, None]) * tonnes
    assert_allclose(found.tonnes, kept.sum(axis=-1))
    assert_allclose(found.metal, kept @ np.nan_to_num(grades))
    assert_allclose(found.grade[:, :4] * found.tonnes[:, :4, None], found.metal[:, :4])
    assert np.isnan(found.grade[:, 4]).all()
    frame = found.to_frame()
    assert_allclose(frame["tonnes_sd"], found.tonnes.std(axis=0))
    assert_allclose(frame["metal_1_p10"], np.quantile(found.metal[..., 0], 0.1, axis=0, method="hazen"))
    assert_allclose((frame["tonnes"] * frame["grade_2"])[:4], frame["metal_2"][:4])
    one = gs.grade_tonnage(pd.Series(grades[0, :, 1]), cutoffs, tonnes=tonnes)
    assert_allclose(one.to_frame()["grade"], found.grade[0, :, 1])


def test_grade_tonnage_edges():
    assert gs.grade_tonnage(np.float32([0.7, 0.1]), 0.7).tonnes.tolist() == [1]
    assert gs.grade_tonnage([np.nan], [0, 1]).tonnes.tolist() == [0, 0]
    with pytest.warns(gs.GslibWarning, match="1 block with a grade but no tonnes"):
        assert gs.grade_tonnage([1, 2, np.nan], 0, tonnes=[5, np.nan, -999]).metal.tolist() == [5]
    with pytest.warns(gs.GslibWarning, match="another variable"):
        assert gs.grade_tonnage([[[1, 4], [1, np.nan]]], 0, variable=0).grade.tolist() == [[[1, 2]]]


@pytest.mark.parametrize("count", [1, 4, 30])
def test_accuracy_is_unbiased_with_few_realizations_and_with_ties(count):
    draws = np.random.default_rng(count).normal(size=(count + 1, 20_000, 2))
    draws[..., 1] = draws[..., 1].clip(0).round()
    found = gs.accuracy(draws[0], draws[1:])
    assert np.abs(found.share - found.probability[:, None]).max() < 4 * 0.5 / np.sqrt(20_000)
    assert_allclose(found.error, draws[1:].mean(axis=0) - draws[0], atol=1e-12)


def test_accuracy_shows_too_little_spread():
    draws = np.random.default_rng(3).normal(size=(401, 4000))
    found = gs.accuracy(2 * draws[0], draws[1:])
    expected = 2 * norm.cdf(norm.ppf(0.5 + found.probability / 2) / 2) - 1
    assert_allclose(found.share, expected, atol=4 * 0.5 / np.sqrt(4000))
    assert_allclose(found.standardized_error, found.error / draws[1:].std(axis=0, ddof=1))


def test_jackknife_withholds_whole_holes_and_each_sample_once():
    holes = np.repeat(np.arange(7), 3)
    data = pd.DataFrame({"x": holes, "y": np.arange(21), "cu": np.arange(21.0), "as": 1.0}, index=np.arange(21)[::-1])
    data.iloc[4, 2:] = data.iloc[8, 3] = np.nan
    seen = []

    def simulate(xyz, values, targets):
        assert not set(xyz["x"]) & set(targets["x"])
        assert len(values) + len(targets) == 20
        seen.append(targets["y"].tolist())
        return (np.column_stack([targets["y"], targets["x"]]) + k for k in (0, 2))

    found = gs.jackknife(data[["x", "y"]], data[["cu", "as"]], simulate, holes=holes, folds=3)
    assert len(seen) == 3
    assert sorted(np.concatenate(seen)) == [k for k in range(21) if k != 4]
    assert_allclose(found.to_frame()["error_cu"], np.where(np.arange(21) == 4, np.nan, 1))
    assert np.isnan(found.error[8, 1])


def test_a_jackknife_of_the_true_model_is_accurate():
    xyz = np.random.default_rng(4).uniform(0, 400, (600, 2))
    true = gs.tbsim(None, None, xyz, MODEL, seed=5).values[0]
    found = gs.jackknife(xyz, true, lambda *d: gs.tbsim(*d, MODEL, realizations=20, seed=6, lines=100), folds=3)
    assert_allclose(found.share, found.probability, atol=4 * 0.5 / np.sqrt(600))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: gs.summarize_realizations(iter([])), "only once"),
        (lambda g: gs.summarize_realizations(g[0, :, 0]), "realizations, targets"),
        (lambda g: gs.summarize_realizations(pd.DataFrame(g[0])), "not a table"),
        (lambda g: gs.summarize_realizations([g[0], g[1, :5]]), "realization 2 has the shape"),
        (lambda g: gs.summarize_realizations(g, quantiles=50), "from 0 to 1"),
        (lambda g: gs.summarize_realizations(g, grid=gs.Grid((2, 2))), "4 cells"),
        (lambda g: gs.joint_probability(g), "no condition"),
        (lambda g: gs.joint_probability(g, above=0.5), "each of 2 variables"),
        (lambda g: gs.joint_probability(g, above={"1": 0.5}), "no names"),
        (lambda g: gs.joint_probability(g, above={0: 2}, below={0: 1}), "no value can"),
        (lambda g: gs.reblock(g, 2), "pass grid="),
        (lambda g: gs.reblock(g, (4, 2, 1), grid=GRID), "along x, 4"),
        (lambda g: gs.grade_tonnage(g, 0), "variable="),
        (lambda g: gs.grade_tonnage(g[..., 0], 0, tonnes=-1), "negative"),
        (lambda g: gs.grade_tonnage(g[..., 0], 0, tonnes=np.ones((2, 48))), "2 rows for 9"),
        (lambda g: gs.accuracy(g[0, :, 0], g), "2 variables"),
        (lambda g: gs.jackknife(np.eye(3), [1, 2, 3], print, holes=[1, 1, 1]), "two holes"),
        (lambda g: gs.jackknife(np.eye(3), [1, 2, 3], lambda *_: g), "fold 1 of 3: simulate gave 48"),
    ],
)
def test_bad_input(call, message, grades):
    with pytest.raises(gs.GslibError, match=message):
        call(grades)


def test_plots_draw_the_numbers(grades):
    axes = Figure().subplots(4)
    check = gs.accuracy(grades[-1], grades[:-1])
    assert_allclose(gs.plot_accuracy(check, ax=axes[0]).lines[1].get_ydata(), check.share[:, 1])
    curves = gs.grade_tonnage(grades, [1, 0], variable=1)
    assert_allclose(gs.plot_grade_tonnage(curves, ax=axes[1]).lines[0].get_ydata(), curves.tonnes.mean(axis=0)[::-1])
    ax = gs.plot_histogram_reproduction(iter(grades), [1, 2, 3], variable=1, ax=axes[2])
    x, p = ax.collections[0].get_segments()[8].T
    assert_allclose(x, np.nanquantile(grades[8, :, 1], p, method="hazen"))
    ax = gs.plot_variogram_reproduction(grades, grid=GRID, steps=[(1, 0, 0)], lag_count=9, variables=(0, 1), ax=axes[3])
    products = np.diff(grades.reshape(9, 8, 6, 2), axis=2).prod(axis=-1) / 2
    assert_allclose(ax.collections[0].get_offsets()[0], [10, np.nanmean(products)])
    assert_allclose(ax.collections[1].get_segments()[2][0], [10, np.nanmean(products[2])])
    ax.figure.draw_without_rendering()


def gtcurve(data, unit=3, count=1, blocks="none", factors=("0 1", "0 1", "0 1"), domain=0):
    lines = ["START OF PARAMETERS", data, f"1 {unit}", "-998 1e21", count, blocks, *factors, domain, 2, "0 2", "g.out"]
    Path("g.par").write_text("\n".join(map(str, lines)))
    return gs.run("gtcurve", "g.par"), gs.read_geoeas("g.out")


def test_gtcurve_gives_ounces(work):
    gs.write_geoeas("m.dat", {"au": [1.295, np.nan]})
    summary, table = gtcurve("m.dat", factors=("0 357636", "0 0.5", "0 2.5"))
    assert "447,045 t at 1.295 g/t, with 18,613 oz" in summary
    assert_allclose(table, [[0, 447045, 1.295, 18613], [2, 0, np.nan, 0]], rtol=3e-5)


@pytest.mark.parametrize("names", [("1", "20"), ("total", "zone b")])
def test_gtcurve_by_domain_on_realizations(work, names):
    gs.write_geoeas("m.dat", {"cu": [1, 2, 3, 3, 2, 1]}, grid=gs.Grid((3, 1)))
    Path("b.csv").write_text("zone,volume,part,density\n{0},100,1,2\n{0},100,0.5,2\n{1},200,1,3\n".format(*names))
    _, table = gtcurve("m.dat", 1, 2, "b.csv", ("2 0", "3 0", "4 0"), 1)
    assert table["domain"].nunique() == 3
    assert table["domain"].tolist()[2::2] == [name.replace(" ", "_") for name in names]
    assert_allclose(table["tonnes"], [900, 500, 300, 200, 600, 300])
    assert_allclose(table["metal"], [18, 14, 6, 5, 12, 9])
    assert_allclose(table["tonnes_sd"], [0, 200, 0, 100, 0, 300])
    with pytest.raises(gs.GslibError, match="2 realizations of its header's grid"):
        gtcurve("m.dat")
    with pytest.raises(gs.GslibError, match=r"line 2.*fraction must lie from 0 to 1, not 100"):
        gtcurve("m.dat", 1, 2, "b.csv", ("2 0", "2 0", "4 0"))


def test_gtcurve_with_simulated_domains_and_missing_attributes(work):
    gs.write_geoeas("m.dat", {"cu": [1, 2, 3, 4], "zone": [1, 2, 2, np.nan], "density": [2, np.nan, 3, 4]})
    with pytest.warns(gs.GslibWarning, match="no tonnes"), pytest.warns(gs.GslibWarning, match="no domain"):
        _, table = gtcurve("m.dat", count=2, factors=("0 1", "0 1", "3 0"), domain=2)
    assert_allclose(table["tonnes"][::2], [4.5, 1, 1.5])


def test_the_correlation_and_the_share_of_large_errors():
    random = np.random.default_rng(1)
    means = random.normal(size=(4000, 2))
    true = means + random.normal(size=means.shape) * (1, 2)
    true[::7, 0] = np.nan
    found = gs.accuracy(true, means + random.normal(size=(400, *means.shape)))
    assert_allclose(found.correlation, pd.DataFrame(true).corrwith(pd.DataFrame(found.mean)))
    # The second variable's errors are twice what its realizations allow for. Each share is known to 0.007.
    assert_allclose(found.share_beyond, 2 * norm.sf([2.5, 1.25]), atol=0.02)


def test_a_jackknife_counts_the_errors_of_a_hole_as_one_when_it_looks_for_bias():
    holes = np.repeat(np.arange(30), 20)
    xy = np.column_stack([holes, np.arange(600)])
    grades = 5 + np.where(holes % 2, 2.0, -2.0)

    def simulate(xyz, values, targets):
        return 5.5 + np.outer([-1, 1], np.ones(len(targets)))

    # The error of 0.5 is 1.4 standard errors of 30 holes, and 6 of 600 samples.
    assert gs.jackknife(xy, grades, simulate, holes=holes).error.mean() == pytest.approx(0.5)
    with pytest.warns(gs.GslibWarning, match=r"biased: its mean error on the withheld samples is \+0.5, with a st"):
        gs.jackknife(xy, grades, simulate)
