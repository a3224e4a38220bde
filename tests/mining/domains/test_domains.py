"""Statistics, capping, contacts and swaths, against plain NumPy, and their programs."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, edit, table
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.base.labels import labels

NAN = np.nan


def holes(seed=0):
    """Vertical holes 100 apart, with 2 m samples, through three layers whose contacts are at z = 20 and 26."""
    xyz = gs.Grid((4, 3, 25), origin=(0, 0, 1), spacing=(100, 100, 2)).coordinates()
    layer = np.digitize(xyz[:, 2], [20, 26])
    return xyz, layer + np.random.default_rng(seed).lognormal(size=len(xyz)), np.array(["low", "mid", "top"])[layer]


@pytest.mark.parametrize(
    "given",
    [
        [1, 1.0, None, "2.5"],
        [" 1", "1", "", 2.5],
        np.array([1, 1, NAN, 2.5], dtype=np.float32),
        np.ma.masked_equal([1, 1, 9, 2.5], 9),
        pd.Series([1, 1, None, 2.5], dtype="Float64"),
        pd.Series(["1", "1", None, "2.5"], dtype="string"),
        pd.Series([1, 1, NAN, 2.5], dtype="category"),
    ],
)
def test_labels_have_one_spelling(given):
    assert labels(given).tolist() == ["1", "1", "", "2.5"]


@pytest.mark.parametrize("seed", range(3))
def test_statistics_and_capping_match_numpy(seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=300)
    domains = rng.choice([2, 10, 7], 300)
    weights = rng.integers(0, 4, 300)
    values[::17] = NAN
    given = values.copy()
    found = gs.domain_statistics(values, domains, weights=weights)
    result = gs.cap(values, {"2": 2, 10.0: 3, 7: None}, domains=domains, weights=weights)
    assert found.index.tolist() == result.domains == ["2", "7", "10"]
    assert_array_equal(values, given)
    for domain, top in ((2, 2), (7, np.inf), (10, 3)):
        own = (domains == domain) & ~np.isnan(values)
        copies = np.repeat(values[own], weights[own])
        expected = [np.count_nonzero(weights[own]), copies.mean(), copies.std(), copies.min(), copies.max()]
        assert_allclose(found.loc[str(domain), ["count", "mean", "std", "minimum", "maximum"]], expected)
        assert_array_equal(result.values[domains == domain], np.minimum(values[domains == domain], top))
        expected = [np.sum(values[own] > top), 1 - np.minimum(copies, top).sum() / copies.sum()]
        assert_allclose(result.to_frame().loc[str(domain), ["capped", "metal_removed"]], expected, atol=1e-14)
    quantiles = gs.domain_statistics(values).loc["all", ["p25", "median", "p99"]]
    assert_allclose(quantiles, np.nanquantile(values, [0.25, 0.5, 0.99], method="hazen"))


def test_samples_without_a_domain_are_not_lost():
    values = [5, 6, NAN]
    domains = ["a", None, "b"]
    assert gs.domain_statistics(values, domains)["count"].to_dict() == {"a": 1, "b": 0, "": 1}
    assert_array_equal(gs.cap(values, 2, domains=domains).values, [2, 2, NAN])
    with pytest.warns(gs.GslibWarning, match="1 sample without a domain"):
        assert_array_equal(gs.cap(values, {"a": 2}, domains=domains).values, [2, 6, NAN])


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (7_000_000.1, 1e-12)])
def test_contacts_of_flat_layers(shift, scale):
    xyz, values, domains = holes()
    values[5::11] = NAN
    found = gs.contact_analysis(xyz + shift, values * scale, domains, distance=12, bins=3)
    assert sorted(found.pairs) == [("low", "mid"), ("mid", "top")]  # low and top are 8 apart, but do not touch
    assert (np.diff(found.count.sum(axis=1)) <= 0).all()
    for row, (a, b) in enumerate(found.pairs):
        signed = xyz[:, 2] - (20 if a == "low" else 26)
        for place, low in enumerate(range(-12, 12, 4)):
            held = np.isin(domains, (a, b)) & (signed > low) & (signed < low + 4) & ~np.isnan(values)
            own = pd.Series(values[held] * scale)
            assert found.count[row, place] == held.sum()
            assert_allclose([found.mean[row, place], found.standard_error[row, place]], [own.mean(), own.sem()])
            assert_allclose(found.distance[row, place], pd.Series(signed[held]).mean(), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_correlogram_takes_every_straddling_pair_once(seed):
    rng = np.random.default_rng(seed)
    xyz = rng.uniform(0, 50, (500, 2 + seed % 2))
    values = np.sin(xyz[:, 1] / 5) + rng.normal(0, 0.3, 500)
    side = xyz[:, 0] > 25
    found = gs.contact_analysis(xyz, values, side, distance=20, bins=4).to_frame(correlogram=True)
    gaps = np.linalg.norm(xyz[~side, None] - xyz[side], axis=2)
    for lag, row in found.iterrows():
        i, j = np.nonzero(np.round(gaps / 5) == lag)
        assert row["pair_count"] == len(i)
        if len(i) > 2:
            expected = gaps[i, j].mean(), np.corrcoef(values[~side][i], values[side][j])[0, 1]
            assert_allclose([row["separation"], row["correlation"]], expected)


def test_contacts_at_the_extremes():
    xyz, values, domains = holes()
    for found in (
        gs.contact_analysis(xyz, values, domains, distance=1),
        gs.contact_analysis(xyz, values, np.ones(len(xyz)), distance=10),
        gs.contact_analysis(np.empty((0, 3)), [], [], distance=10),
    ):
        assert found.pairs == []
        assert found.to_frame().shape == (0, 6)
    found = gs.contact_analysis(xyz, np.where(domains == "low", 1.0, NAN), domains, distance=10)
    assert found.count.sum(axis=1).tolist() == [60, 0]
    assert np.isnan(found.correlation).all()
    assert gs.plot_contact(found, ("mid", "top"), ax=Figure().add_subplot()).get_title() == "Contact of mid and top"


def test_contacts_of_many_samples():
    xyz = gs.Grid((50, 50, 40)).coordinates()
    found = gs.contact_analysis(xyz, xyz[:, 2], xyz[:, 2] > 19.5, distance=3, bins=3)
    assert_array_equal(found.count, [[2500] * 6])
    assert_allclose(found.mean, found.distance + 19.5)


@pytest.mark.parametrize("axis", range(3))
def test_swaths_match_numpy(axis):
    rng = np.random.default_rng(axis)
    grid = gs.Grid((7, 5, 6), origin=(103, 8, -31), spacing=(4, 6, 2))
    start = grid.origin[axis] - grid.spacing[axis] / 2
    width = 2 * grid.spacing[axis]
    places = {"samples": grid.origin + rng.uniform(-10, 40, (210, 3)), "blocks": grid.coordinates()}
    values = np.where(rng.random(210) < 0.2, NAN, rng.random(210))
    weights = rng.integers(0, 3, 210)
    series = {"samples": (places["samples"], values, weights), "blocks": (grid, values, weights)}
    frame = gs.swaths(series, axis="xyz"[axis], width=width)
    assert_allclose((frame["xyz"[axis]] - start) % width, width / 2)
    assert frame["count"].sum() == 2 * np.count_nonzero(weights * (values >= 0))
    for name, centre, mean, count, _ in frame.itertuples(index=False):
        held = (np.abs(places[name][:, axis] - centre) < width / 2) & (weights > 0) & ~np.isnan(values)
        assert count == held.sum()
        assert_allclose(mean, np.average(values[held], weights=weights[held]) if count else NAN)


def test_plots_show_the_results_and_the_names():
    xyz, values, domains = holes()
    found = gs.contact_analysis(xyz, values, domains, distance=6, bins=3)
    row = found.pairs.index(("low", "mid"))
    left = gs.plot_contact(found, ("mid", "low"), ax=Figure().add_subplot()).lines[0]
    assert_allclose(left.get_xydata(), np.column_stack([[-5, -3, -1], found.mean[row, :2:-1]]))
    frame = gs.swaths({"_a $x^$": (xyz, values), "none": (xyz, values * NAN)}, axis="z", width=10)
    ax = gs.plot_swaths(frame, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert_allclose(ax.lines[0].get_ydata(), values.reshape(5, -1).mean(axis=1))
    assert [text.get_text() for text in ax.get_legend().texts] == [r"_a \$x^\$", "none"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.cap([1, 2], {3: 1}, domains=[1, 2]), "cap for domain '3'"),
        (lambda: gs.cap([1, 2], {1: 1, "1": 2}, domains=[1, 2]), "two caps"),
        (lambda: gs.cap([1, 2], {1: 1}), "pass domains="),
        (lambda: gs.cap([1, 2], 0), "above 0"),
        (lambda: gs.domain_statistics([1, 2], [1]), "one label for each sample"),
        (lambda: gs.contact_analysis(*holes(), distance=0), "distance must be above 0"),
        (lambda: gs.plot_contact(gs.contact_analysis(*holes(), distance=9), ("low", "top")), "not a pair of domains"),
        (lambda: gs.swaths({"a": ([[0, 0]], [1])}, axis="z", width=1), "series 'a'.*two coordinates"),
        (lambda: gs.swaths({"a": ([[0, 0]], [1], [-1])}, axis="x", width=1), "negative"),
        (lambda: gs.swaths({"a": ([[0, 0], [1e9, 0]], [1, 2])}, axis="x", width=1), "widen the slices"),
        (lambda: gs.plot_swaths(pd.DataFrame({"x": [1]})), "from swaths"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gs.GslibError, match=message):
        call()


def run(program, changes):
    shutil.copyfile(ROOT / "parfiles" / f"{program}.par", "p.par")
    edit("p.par", changes)
    return gs.run(program, "p.par")


@pytest.fixture
def text_domains(work):
    rows = ["0,1,upper zone", "2,9,upper zone", "4,2,7", "6,6,7", "8,-999,7", "90,8,"]
    Path("in.csv").write_text("\n".join(["x,au,rock", *rows]))


def test_capping_program(text_domains):
    changes = {1: "in.csv", 2: "2 3 0", 8: "5", 9: "1", 10: '"upper zone" 4 - a comment'}
    assert "capped 3 samples, which removes 34.62%" in run("capping", changes)
    assert_array_equal(gs.read_geoeas("capping.out")["Capped au"], [1, 4, 2, 5, NAN, 5])
    summary = gs.read_geoeas("capping.sum")
    assert labels(summary["domain"]).tolist() == ["7", "upper_zone", ""]
    assert_allclose(summary["metal_removed"], [1 / 8, 1 / 2, 3 / 8])
    with pytest.raises(gs.GslibError, match=r"p\.par, line .*cap for domain 'lower'"):
        run("capping", changes | {10: "lower 4"})
    with pytest.raises(gs.GslibError, match="expected a domain and a cap"):
        run("capping", changes | {10: "7 2,5"})


def test_contacts_program(text_domains):
    with pytest.warns(gs.GslibWarning, match="1 sample left out"):
        run("contacts", {1: "in.csv", 2: "1 0 0 2 3", 4: "4 2"})
    found = gs.read_geoeas("contacts.out")
    assert (found["a"][0], found["b"][0]) == (7, "upper_zone")
    assert_array_equal(found[["distance", "mean"]].T, [[-3, -1, 1, 3], [6, 2, 9, 1]])


def test_swath_program(work):
    gs.write_geoeas("in.dat", {"x": [1, 2, 25, 99], "au": [1, 4, 5, 50], "w": [2, 1, 1, 1]})
    gs.write_geoeas("blocks.dat", {"au": [1, 3, NAN, 7], "t": [1, 3, 1, 1]})
    files = {1: "in.dat", 2: "1 0 0 2 3", 3: "blocks.dat", 4: "1 2"}
    summary = run("swath", files | {6: "4 5 10", 7: "1 0 1", 8: "1 0 1", 9: "2 1 1"})
    assert "3 blocks with mean 3.4; 3 of 4 samples in the grid, with mean 2.75" in summary
    assert_allclose(table("swath.out"), [[1, 10, 2.5, 2, 2, 2], [1, 30, 7, 1, 5, 1]])
