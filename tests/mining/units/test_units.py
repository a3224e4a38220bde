"""Judging units, carrying them to blocks, their plots, and the programs geoclus and geomix."""

import hashlib
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist
from sklearn.metrics import calinski_harabasz_score

import pygslib_lite as gs
from pygslib_lite.io.table import Options
from pygslib_lite.programs.mining.plan_file import read_plan
from pygslib_lite.programs.registry import load
from pygslib_lite.report import page

RANDOM = np.random.default_rng(3)
XYZ = RANDOM.uniform(0, 100, (300, 3))
SLABS = (XYZ[:, 0] // 34).astype(int)
VALUES = RANDOM.normal(size=(300, 2)) * [1, 50] + SLABS[:, None] * [2, 30]
GRID = gs.Grid((6, 5, 4), (8, 10, 12), (17, 20, 25))


def test_the_sums_of_squares_are_those_of_the_standardised_values():
    found, scaled = gs.judge_units(XYZ, VALUES, SLABS), VALUES / VALUES.std(axis=0)
    within = sum(np.sum((scaled[k == SLABS] - scaled[k == SLABS].mean(axis=0)) ** 2) for k in range(3))
    assert_allclose([found.sum_of_squares, found.explained], [within, 1 - within / 600])
    assert_allclose(found.calinski_harabasz, calinski_harabasz_score(scaled, SLABS))
    assert_allclose(found.to_frame()[["mean_1", "mean_2"]], pd.DataFrame(VALUES).groupby(SLABS).mean())
    assert np.isnan(found.adjusted_rand)


def test_the_agreement_by_its_formulas():
    logged = np.where(XYZ[:, 0] + XYZ[:, 1] / 3 > 60, "fresh", "oxide")
    found, table = gs.judge_units(XYZ, VALUES, SLABS, logged=logged), pd.crosstab(SLABS, logged).to_numpy()
    both, rows, columns = (sum(comb(n, 2) for n in t) for t in (table.ravel(), table.sum(1), table.sum(0)))
    chance = rows * columns / comb(300, 2)
    assert_allclose(found.adjusted_rand, (both - chance) / ((rows + columns) / 2 - chance))
    assert_array_equal(found.contingency, table)
    assert found.to_frame_by_geology().loc["2", "fresh"] == np.sum((SLABS == 2) & (logged == "fresh"))
    joint, apart = table[table > 0] / 300, np.outer(table.sum(1), table.sum(0))[table > 0] / 300**2
    assert_allclose(found.mutual_information, np.sum(joint * np.log(joint / apart)))
    assert_allclose(gs.judge_units(XYZ, VALUES, SLABS, logged=7 - SLABS).adjusted_mutual_information, 1)


def test_what_is_missing_takes_no_part():
    labels, values, logged = SLABS.astype(float), VALUES[:, 0].copy(), (XYZ[:, 0] > 50) * 1.0
    labels[:10], labels[10:20], values[20:40], logged[20:40] = -1, np.nan, np.nan, np.nan
    found = gs.judge_units(XYZ, values, labels, logged=logged)
    plain = gs.judge_units(XYZ[40:], values[40:], SLABS[40:], logged=logged[40:])
    for name in ("sum_of_squares", "calinski_harabasz", "adjusted_rand", "means", "contingency"):
        assert_allclose(getattr(found, name), getattr(plain, name))
    assert found.units == ("0", "1", "2")
    assert found.counts.sum() == 280
    alone = gs.judge_units(XYZ, np.c_[VALUES[:, 0], np.ones(300)], np.zeros(300))
    assert_allclose([alone.sum_of_squares, alone.calinski_harabasz, alone.contiguity], [300, np.nan, np.nan])


@pytest.mark.parametrize("shape", [(12, 1, 1), (12, 7, 1), (12, 1, 7), (12, 4, 3)])
def test_pieces_on_lines_planes_and_lattices_far_from_the_origin(shape):
    xyz = gs.Grid(shape).coordinates()
    labels, turn = (xyz[:, 0] >= 3) & (xyz[:, 0] < 6), np.linalg.qr(XYZ[:3])[0]
    found = gs.judge_units(xyz @ turn + [5e5, 7e6, 0], xyz[:, 0], labels)
    assert found.pieces.tolist() == [2, 1]
    assert_allclose([*found.largest_piece, found.connectedness], [6 / 9, 1, 9 / 12])


def test_contiguity_is_cohen_s_kappa_of_adjacent_samples():
    line = np.c_[np.arange(6), np.zeros(6)]
    assert_allclose(gs.judge_units(line, line[:, 0], [0, 0, 0, 1, 1, 1]).contiguity, (4 / 5 - 0.5) / 0.5)
    # About 2,000 edges give a standard error of 0.016.
    assert abs(gs.judge_units(XYZ, VALUES, np.random.default_rng(1).permutation(SLABS)).contiguity) < 0.05
    twice = gs.judge_units(line[[0, 0, 1, 2]], [1, 2, 3, 4], ["a", "b", "b", "a"])
    assert twice.pieces.tolist() == [2, 1]


def test_blocks_take_the_nearest_sample_in_the_search_s_distance():
    assert_array_equal(gs.units_to_blocks(XYZ, SLABS, GRID).labels, SLABS[cdist(GRID.coordinates(), XYZ).argmin(1)])
    labels, radii = np.where(np.arange(300) % 5, 10 * (np.arange(300) % 7), -1), np.array([8, 40, 5])
    distances = cdist(GRID.coordinates() / radii, XYZ[labels >= 0] / radii)
    expected = np.where(distances.min(axis=1) <= 1, labels[labels >= 0][distances.argmin(axis=1)], -1)
    found = gs.units_to_blocks(XYZ, labels, GRID, search=gs.Search((40, 8, 5)))
    assert_array_equal(found.labels, expected)
    assert_array_equal(found.to_frame()["unit"].isna(), expected < 0)
    assert 0 < np.sum(expected < 0) < GRID.size


def test_labels_at_one_location_are_not_averaged_and_text_stays_text(work):
    xy, grid = [[0, 0], [0, 0], [10, 0]], gs.Grid((3, 1), (0, 0), 10)
    with pytest.warns(gs.GslibWarning, match="record 2 shares its location"):
        found = gs.units_to_blocks(xy, ["a", "c", "b"], grid, search=gs.Search(5))
    assert found.labels.tolist() == ["a", "b", ""]
    gs.write_blocks("blocks.csv", grid, found)
    assert [line.split(",")[-1] for line in Path("blocks.csv").read_text().split()] == ["unit", "a", "b", ""]


def test_blocks_take_the_most_probable_unit():
    model, search = gs.Model([gs.Nugget(0.05), gs.Spherical(0.2, 60)]), gs.Search(15, max_data=12)
    kriged = np.column_stack([gs.krige(XYZ, k == SLABS, GRID, model, search).estimate for k in range(3)])
    found, done = gs.units_to_blocks(XYZ, SLABS + 1, GRID, search=search, model=model), ~np.isnan(kriged[:, 0])
    assert_array_equal(found.labels, np.where(done, kriged.argmax(axis=1) + 1, -1))
    assert_allclose(found.to_frame().filter(like="probability")[done].sum(axis=1), 1)


def test_the_vote_matches_the_labels_of_the_divisions():
    generator = np.random.default_rng(0)
    noisy = np.where(generator.random((300, 15)) < 0.4, generator.integers(3, size=(300, 15)), SLABS[:, None])
    noisy[generator.random(noisy.shape) < 0.1] = -1
    noisy[0] = -1
    renamed = {k: np.array([*generator.permutation(["a", "b", "c"]), None])[noisy[:, k]] for k in range(15)}
    found = gs.vote_units(XYZ, pd.DataFrame(renamed))

    votes = np.column_stack([np.sum(noisy[1:] == unit, axis=1) for unit in range(3)])
    columns = [np.bincount(found.labels[1:][SLABS[1:] == unit]).argmax() for unit in range(3)]
    assert_allclose(found.probabilities[1:, columns], votes / votes.sum(axis=1, keepdims=True))
    assert_array_equal(found.probabilities[np.arange(1, 300), found.labels[1:]], found.probabilities[1:].max(axis=1))
    assert found.labels[0] == -1
    assert np.all(np.diff(np.bincount(found.labels[1:])) <= 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gs.judge_units(XYZ, VALUES, SLABS[1:]), "one label for each sample"),
        (lambda: gs.judge_units(XYZ, VALUES, np.full(300, -1)), "missing or -1"),
        (lambda: gs.judge_units(XYZ, VALUES, SLABS % 2 - 1, logged=-(SLABS % 2)), "fewer than two"),
        (lambda: gs.units_to_blocks(XYZ, SLABS, GRID, model=[gs.Model([gs.Nugget(1)])]), "3 units, but 1 model"),
        (lambda: gs.units_to_blocks(XYZ, SLABS, GRID, search=100), "must be a Search"),
        (lambda: gs.judge_units(XYZ, VALUES, SLABS).to_frame_by_geology(), "pass logged="),
        (lambda: gs.vote_units(XYZ, [SLABS, SLABS]), "a column for each division"),
        (lambda: gs.vote_units(XYZ, np.c_[SLABS, np.full(300, -1)]), "column 1 of labels is missing"),
        (lambda: gs.plot_dendrogram(SLABS), "linkage matrix"),
        (lambda: gs.plot_units([1, np.nan], [-1, 0]), "both a value and a unit"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(gs.GslibError, match=words):
        call()


def test_the_boxes_span_each_unit_s_quartiles():
    ax = gs.plot_units(VALUES[:, 0], np.array(["$a$", "b", "c"])[SLABS], ax=Figure().subplots())
    for k, box in enumerate(ax.patches):
        assert_allclose(box.get_path().get_extents().intervaly, np.quantile(VALUES[k == SLABS, 0], [0.25, 0.75]))
    assert len(ax.patches) == 3
    assert ax.get_xticklabels()[0].get_text() == f"\\$a\\$\nn = {np.sum(SLABS == 0)}"


def test_the_dendrogram_is_scipy_s():
    merges = hierarchy.linkage(VALUES, "ward")
    ax = gs.plot_dendrogram(merges, units=3, leaves=8, ax=Figure().subplots())
    theirs = hierarchy.dendrogram(merges, 8, "lastp", no_plot=True)
    links = np.stack([(np.array(theirs["icoord"]) - 5) / 10, theirs["dcoord"]], axis=2)
    assert_allclose(sorted(s.tolist() for s in ax.collections[0].get_segments()), sorted(links.tolist()))
    assert [f"({tick.get_text()})" for tick in ax.get_xticklabels()] == theirs["ivl"]
    assert hierarchy.fcluster(merges, ax.lines[0].get_ydata()[0], "distance").max() == 3


PLAN = """version = 1
[data]
file = "geoclus.out"
x = "x"
y = "y"
z = "z"
grade = "cu"
unit = "%"
domain = "unit"
[grid]
shape = [10, 8, 3]
origin = [20, 10, 20]
spacing = [40, 40, 40]
file = "{}"
domain = "unit"
density = 2.5
[defaults]
method = "nearest"
passes = [{{ radii = 900 }}]
"""
COARSE = {"40 5 10": "10 20 40", "30 5 10": "8 10 40", "12 5 10": "3 20 40"}


@pytest.fixture
def deposit(work, monkeypatch):
    """A sixth of the sample deposit, with a record that has no grade. The figures are built but not painted."""
    data = gs.read_geoeas(ROOT / "parfiles/deposit.dat")[::6].reset_index(drop=True)
    data.loc[4, ["cu", "au"]] = np.nan
    gs.write_geoeas("deposit.dat", data, title="<b>Pit</b>")
    monkeypatch.setattr(page, "_picture", lambda _: "")
    return data


def run(program, swaps):
    """The template, with other values on the lines that start or are labelled as given."""
    lines = load(program).SCHEMA.template().splitlines()
    for old, new in (COARSE | swaps).items():
        (number,) = (k for k, line in enumerate(lines) if line.startswith(old) or f"- {old}" in line)
        lines[number] = new
    Path("units.par").write_text("\n".join(lines))
    return gs.run(program, "units.par")


@pytest.mark.parametrize(("name", "carry"), [("units.csv", "1"), ("units.dat", "2")])
def test_a_plan_takes_the_outputs_of_geoclus(deposit, name, carry):
    model = "0 0 0\n1 0.02\n1 0.2 0 0 0\n90 90 90"
    summary = run("geoclus", {"block file": name, "blocks:": carry, "search radii": "35 35 35", "search angles": model})
    xyz, written = deposit[["x", "y", "z"]], gs.read_geoeas("geoclus.out", missing=-999)
    found = gs.cluster_units(xyz, deposit[["cu", "au"]], units=3, method="distance", d_max=200, normal_scores=True)
    assert_array_equal(written["unit"], np.where(found.labels < 0, np.nan, found.labels + 1))
    assert "3 units of 255 samples" in summary

    Path("plan.toml").write_text(PLAN.format(name))
    study = read_plan(Path("plan.toml"), Options()).study.prepared()
    estimate, domain = study.estimate()["estimate"], study.blocks.domain
    distances = cdist(study.blocks.grid.coordinates(), xyz)
    assert_array_equal(study.blocks.cell, np.flatnonzero(distances[:, found.labels >= 0].min(axis=1) <= 35))
    assert set(domain) == {"1", "2", "3"}
    distances = distances[study.blocks.cell]
    for unit in range(3):
        own, inside = found.labels == unit, domain == str(unit + 1)
        assert_allclose(estimate[inside], deposit["cu"][own].to_numpy()[distances[inside][:, own].argmin(axis=1)])

    html = Path("geoclus.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Pit" in html
    assert hashlib.sha256(Path("deposit.dat").read_bytes()).hexdigest() in html
    assert all(words in html for words in ("Calinski-Harabasz", "Contacts", "Dendrogram", "START OF PARAMETERS"))
    assert f"these units by {found.agreement:.2f}" in html


def test_geoclus_by_gower_s_coefficient(deposit):
    run("geoclus", {"method": "2", "number of categories": "1 7", "1 transforms": "0", "blocks:": "0"})
    xyz, grades = deposit[["x", "y", "z"]], deposit[["cu", "au"]]
    found = gs.cluster_units(xyz, grades, units=3, method="gower", d_max=200, categories=deposit["domain"])
    assert_array_equal(gs.read_geoeas("geoclus.out")["unit"], found.labels + 1)
    assert f"these units by {found.agreement:.2f}" in Path("geoclus.html").read_text(encoding="utf-8")


def test_geoclus_on_a_plan_view_keeps_an_earlier_unit_column(deposit):
    gs.write_geoeas("deposit.dat", deposit.rename(columns={"domain": "unit"}))
    swaps = {"number of variables": "1", "columns": "2 3 0 5", "number of categories": "1 7", "blocks:": "0"}
    with pytest.warns(gs.GslibWarning, match="unit_2"):
        run("geoclus", swaps | {"for the distance": "1 0"})
    written = gs.read_geoeas("geoclus.out")
    assert_array_equal(written["unit"], deposit["domain"])
    assert set(written["unit_2"]) == {1, 2, 3}


@pytest.mark.parametrize(
    ("swaps", "words"),
    [
        ({"block file": "blocks.txt"}, "block file.*extension"),
        ({"column of logged": "9"}, "line 7"),
        ({"columns": "2 3 4 5 5"}, "named twice"),
        ({"report file": "deposit.dat"}, "would destroy"),
    ],
)
def test_a_bad_par_file_writes_nothing(deposit, swaps, words):
    with pytest.raises(gs.GslibError, match=words):
        run("geoclus", swaps)
    assert sorted(path.name for path in Path().iterdir()) == ["deposit.dat", "units.par"]


def test_geomix_writes_the_mixture_of_the_best_score(deposit):
    run("geomix", {"fewest and most": "1 2", "chains, iterations": "2 12", "1 transforms": "0", "anisotropy": "3 2 1"})
    xyz, written = deposit[["x", "y", "z"]], gs.read_geoeas("geomix.out", missing=-999)
    options = {"seed": 69069, "chains": 2, "iterations": 12, "ranges": (3, 2, 1)}
    found = gs.mixture_units(xyz, deposit[["cu", "au"]], units=[1, 2], **options)
    assert_array_equal(written["unit"], np.where(found.labels < 0, np.nan, found.labels + 1))
    assert_allclose(written[["probability_1", "probability_2"]], found.probabilities, atol=1e-8)
    assert set(pd.read_csv("geomix-blocks.csv")["unit"]) == {1, 2}
    html = Path("geomix.html").read_text(encoding="utf-8")
    assert all(f"<td>{page.shown(bic)}</td>" in html for bic in found.bics.values())


@pytest.mark.filterwarnings("ignore:.* of very few samples")
@pytest.mark.parametrize("units", [1, 2])
def test_geoclus_merges_by_likelihood_under_a_saved_model(deposit, units):
    gs.write_model("model.toml", model := gs.Model([gs.Nugget(0.02), gs.Spherical(0.1, 90)]))
    swaps = {"number of variables": "1", "columns": "2 3 4 5", "1 transforms": "0", "number of units": str(units)}
    run("geoclus", swaps | {"method": "0 0", "1 reads": "1", "model file": "model.toml", "blocks:": "0"})
    labels = gs.cluster_units(deposit[["x", "y", "z"]], deposit["cu"], model, units=units, subsamples=0).labels
    assert_array_equal(gs.read_geoeas("geoclus.out")["unit"], np.where(labels < 0, np.nan, labels + 1))
    assert hashlib.sha256(Path("model.toml").read_bytes()).hexdigest() in Path("geoclus.html").read_text("utf-8")
