"""The cases of the rules for rows, axes, variables and grid shapes that test_every_function.py does not reach."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from awkward_columns import GRID, TABLES, XYZ
from helpers import ROOT, SMALL_PLAN
from numpy.testing import assert_allclose, assert_array_equal
from public_calls import LMC, MAXIMUM, MODEL, SEARCH

import pygslib_lite as gs
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.axes import axis_named
from pygslib_lite.io.table import Options
from pygslib_lite.parallel.fingerprint import fingerprint
from pygslib_lite.programs.mining.plan_file import read_plan

DATA = TABLES["samples"]
TARGETS = TABLES["targets"]
EXPECTED = gs.krige(DATA[XYZ].to_numpy(), DATA["cu"].to_numpy(), TARGETS[XYZ].to_numpy(), MODEL).estimate


def test_a_result_on_a_subset_lands_on_its_own_rows():
    ore = DATA[DATA["cu"] > 1.2].copy()
    result = gs.cross_validate(ore[XYZ], ore["cu"], MODEL, SEARCH)
    ore["true"] = dataclasses.replace(result).to_frame()["true"]
    ore["value"] = gs.decluster(ore[XYZ].to_numpy(), ore["cu"], sizes=30).to_frame()["value"]
    assert_array_equal(ore["true"], ore["cu"])
    assert_array_equal(ore["value"], ore["cu"])


@pytest.mark.parametrize(
    ("own", "other", "words"),
    [
        (DATA.index, DATA.index + 1, "different labels"),
        (DATA["hole"], DATA["hole"][::-1], "repeated labels"),
        (pd.MultiIndex.from_frame(DATA[["hole", "from"]]), DATA.index, "different labels"),
    ],
)
def test_indexes_that_cannot_be_aligned_go_by_position_with_a_warning(own, other, words):
    with pytest.warns(gs.GslibWarning, match=words):
        result = gs.krige(DATA[XYZ].set_axis(own), DATA["cu"].set_axis(other), TARGETS[XYZ], MODEL)
    assert_array_equal(result.estimate, EXPECTED)


def test_one_index_with_repeated_labels_is_ordinary():
    by_hole = DATA.set_index("hole")
    assert_array_equal(gs.krige(by_hole[XYZ], by_hole["cu"], TARGETS[XYZ], MODEL).estimate, EXPECTED)


def test_series_that_disagree_beside_an_array_are_warned_of():
    with pytest.warns(gs.GslibWarning, match="xyz has no index"):
        gs.variogram(DATA[XYZ].to_numpy(), DATA["cu"], holes=DATA["hole"][::-1])


def test_a_shuffled_series_on_a_grid_is_warned_of():
    with pytest.warns(gs.GslibWarning, match="nodes in turn"):
        gs.grid_variogram(GRID, pd.Series(np.arange(24.0))[::-1])


def test_a_polars_column_has_no_index_to_align():
    polars = pytest.importorskip("polars")
    backwards = DATA[::-1]
    result = gs.krige(backwards[XYZ], polars.Series(backwards["cu"].tolist()), TARGETS[XYZ], MODEL)
    assert_allclose(result.estimate, EXPECTED)
    with pytest.raises(gs.GslibError, match="collect"):
        gs.infer_holes(polars.LazyFrame({"x": [1], "y": [2]}), 1)


def test_points_of_geopandas_are_coordinates():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.GeoSeries.from_xy(DATA["x"], DATA["y"], DATA["z"], crs=32719)
    targets = geopandas.GeoSeries.from_xy(TARGETS["x"], TARGETS["y"], TARGETS["z"], crs=32719)
    frame = gs.krige(points, DATA["cu"][::-1], targets[::-1].to_frame(), MODEL).to_frame()
    assert_allclose(frame["estimate"].sort_index(), EXPECTED)
    with pytest.raises(gs.GslibError, match="different coordinate systems"):
        gs.krige(points, DATA["cu"], targets.set_crs(32718, allow_override=True), MODEL)
    with pytest.raises(gs.GslibError, match="holds a Polygon"):
        gs.infer_holes(points.buffer(1), 6)
    with pytest.warns(gs.GslibWarning, match="project them"):
        gs.infer_holes(points.set_crs(4326, allow_override=True), 6)


@pytest.mark.parametrize("names", [XYZ, ["Easting", "Northing", "RL"], ["u", "v", "w"]])
def test_targets_are_matched_with_the_samples_by_name(names):
    targets = TARGETS[XYZ].set_axis(names, axis=1).iloc[:, [1, 2, 0]]
    assert_array_equal(gs.krige(DATA[XYZ].set_axis(names, axis=1), DATA["cu"], targets, MODEL).estimate, EXPECTED)


def test_northing_first_is_taken_by_name_unless_an_array_may_share_its_order():
    samples = DATA[["y", "x", "z"]].set_axis(["Northing", "Easting", "Level"], axis=1)
    with pytest.warns(gs.GslibWarning, match=r"taken by name as \(Easting, Northing, Level\)"):
        assert_array_equal(gs.krige(samples, DATA["cu"], TARGETS[XYZ], MODEL).estimate, EXPECTED)
    targets = TARGETS[["y", "x", "z"]].to_numpy()
    with pytest.warns(gs.GslibWarning, match="taken by position"):
        result = gs.krige(samples, DATA["cu"], targets, MODEL)
    assert_array_equal(result.estimate, gs.krige(samples.to_numpy(), DATA["cu"], targets, MODEL).estimate)


def test_a_plan_and_a_section_are_not_mixed():
    with pytest.raises(gs.GslibError, match="same axes"):
        gs.krige(DATA[["x", "y"]], DATA["cu"], TARGETS[["x", "z"]], MODEL)


def test_the_names_of_axes():
    names = ["Xlocation", "MIDY", "utm_east", "Z (m)", "centroid_y", "Cota", "oxide", "x_y", "year"]
    assert [axis_named(name) for name in names] == [0, 1, 0, 2, 1, 2, None, None, None]


@pytest.mark.parametrize(("names", "words"), [("lon,lat", "project them"), ("Northing,Easting", "swapped")])
def test_a_par_program_warns_of_the_names_of_its_coordinates(names, words, work):
    (work / "in.csv").write_text(f"{names}\n1,2\n")
    (work / "run.par").write_text("START OF PARAMETERS:\nin.csv\n1 2\nout.dat\n0 0\n0\n0\n")
    with pytest.warns(gs.GslibWarning, match=words):
        gs.run("rotcoord", "run.par")
    assert gs.read_geoeas("out.dat").iloc[0].tolist() == [1, 2, 1, 2]


def test_collars_in_degrees_are_warned_of():
    collars = TABLES["collars"].rename(columns={"x": "lon", "y": "lat"})
    with pytest.warns(gs.GslibWarning, match="project them"):
        gs.desurvey(collars, None, "H1", 5, columns={"x": "lon", "y": "lat"})


def test_positions_on_a_line_lie_along_x():
    linear = gs.Model(gs.Power(1, 1))  # With it, kriging along a line is linear interpolation.
    assert_allclose(gs.krige([0, 10, 30], [1, 2, 6], [5, 25], linear).estimate, [1.5, 5])
    row = gs.Grid((2, 1), origin=(5, 700), spacing=20)
    assert_allclose(gs.krige(pd.Series([0, 10, 30]), [1, 2, 6], row, linear).estimate, [1.5, 5])
    with pytest.raises(gs.GslibError, match="targets must have the shape"):
        gs.krige([[0, 0], [9, 9]], [1, 2], [5, 5], linear)


def test_a_fitted_model_is_matched_with_the_values_by_name(work):
    fitted = gs.fit_model(gs.variogram(DATA[XYZ], DATA[["cu", "au"]], lag=15, lag_count=5), [gs.Nugget, gs.Spherical])
    gs.write_model("lmc.toml", fitted)
    means = pd.Series({"cu": 1.4, "au": 1.1})
    expected = gs.cokrige(DATA[XYZ], DATA[["cu", "au"]], TARGETS[XYZ], fitted, mean=means)
    swapped = gs.cokrige(DATA[XYZ], DATA[["au", "cu"]], TARGETS[XYZ], gs.read_model("lmc.toml"), mean=means)
    assert_allclose(swapped.estimate, expected.estimate[:, ::-1])
    assert_allclose(swapped.variance, expected.variance[:, ::-1])


def test_variograms_in_two_orders_are_fitted_as_one():
    first, second = (
        gs.variogram(DATA[XYZ], DATA[names], lag=15, lag_count=5) for names in (["cu", "au"], ["au", "cu"])
    )
    assert_allclose(gs.fit_model([first, second], [gs.Nugget]).sill, gs.fit_model(first, [gs.Nugget]).sill)


def test_a_model_of_other_variables_is_warned_of():
    with pytest.warns(gs.GslibWarning, match=r"model is of the variables \(cu, au\), but values of \(cu, drift\)"):
        gs.cokrige(DATA[XYZ], DATA[["cu", "drift"]], TARGETS[XYZ], LMC)
    gs.cokrige(DATA[XYZ], DATA[["cu", "au"]].add_suffix("_scores"), TARGETS[XYZ], LMC)


def test_drifts_are_matched_by_name():
    at_samples = DATA[["drift", "z"]]
    results = [
        gs.krige(DATA[XYZ], DATA["cu"], TARGETS[XYZ], MODEL, external_drift=(at_samples, TARGETS[names])).estimate
        for names in (["drift", "z"], ["z", "drift"])
    ]
    assert_array_equal(*results)


def test_a_max_gaussian_model_is_matched_by_name_or_refuses():
    swapped = DATA[["au", "cu"]]
    unnamed = gs.Model([dataclasses.replace(one, sill=one.sill[::-1, ::-1]) for one in LMC.structures])
    by_hand = gs.MaxGaussian(MAXIMUM.means[:, ::-1], [unnamed, unnamed])
    options = {"seed": 1, "lines": 10, "sweeps": 2}
    with pytest.warns(gs.GslibWarning, match="sweeps"):
        results = [gs.maxsim(DATA[XYZ], swapped, GRID, model, SEARCH, **options).values for model in (MAXIMUM, by_hand)]
    assert_array_equal(*results)
    with pytest.raises(gs.GslibError, match=r"the model's order, \(cu, au\)"):
        MAXIMUM.transform(swapped)


@pytest.mark.parametrize("model", [LMC, MAXIMUM])
def test_names_are_saved_as_version_2(model, work):
    gs.write_model("named.toml", model)
    assert "version = 2\n" in (work / "named.toml").read_text()
    assert gs.read_model("named.toml") == model


def test_names_change_neither_the_files_nor_the_stores_of_models_without_them(work):
    unnamed = gs.Model(LMC.structures)
    gs.write_model("plain.toml", unnamed)
    assert "version = 1\n" in (work / "plain.toml").read_text()
    assert fingerprint(LMC) == fingerprint(unnamed)
    assert gs.read_model(ROOT / "tests/formats/model-2.toml") == LMC
    with pytest.raises(gs.GslibError, match="each of the model's 2 variables"):
        gs.Model(LMC.structures, names=["cu"])


def test_a_plan_grid_takes_maps_and_refuses_their_transposes():
    xarray = pytest.importorskip("xarray")
    grid = gs.Grid((3, 2))
    grades = np.array([[1.0, 2, 3], [4, 5, 6]])
    north_up = xarray.DataArray(grades[::-1].T, coords={"x": [0, 1, 2], "y": [1, 0]})
    for given in (grades, grades.tolist(), grades[None], north_up):
        assert_array_equal(gs.reblock(given, 1, grid=grid).values, [grades.ravel()])
    assert_array_equal(gs.summarize_realizations(iter([grades, grades + 2]), grid=grid).mean, grades.ravel() + 1)
    assert gs.grade_tonnage(np.ma.masked_equal(grades, 6), 3, tonnes=grades, grid=grid).tonnes.tolist() == [12]
    with pytest.raises(gs.GslibError, match=r"\(2, 3\), with x last"):
        gs.grid_variogram(grid, grades.T)


@pytest.mark.parametrize(
    ("original", "change", "expected"),
    [
        (gs.Nugget(1), {"sill": 2}, gs.Nugget(2)),
        (gs.Nugget(1), {"ranges": 50}, gs.Nugget(1)),
        (gs.Power(1, 1.5), {"sill": 2}, gs.Power(2, 1.5)),
        (gs.Spherical(1, 9, 30), {"ranges": 5}, gs.Spherical(1, 5, 30)),
        (gs.Search(9, max_per_hole=2), {"max_data": 4}, gs.Search(9, max_data=4, max_per_hole=2)),
        (gs.Direction(30, bandwidth=5), {"dip": 10}, gs.Direction(30, 10, bandwidth=5)),
        (LMC, {"names": ["a", "b"]}, gs.Model(LMC.structures, names=["a", "b"])),
        (MAXIMUM, {"minimum": True}, gs.MaxGaussian(MAXIMUM.means, MAXIMUM.models, minimum=True)),
    ],
)
def test_replace_gives_what_the_constructor_does(original, change, expected):
    assert dataclasses.replace(original, **change) == expected
    assert dataclasses.replace(original) == original


def test_replace_keeps_what_a_variogram_and_a_transform_know():
    covariance = gs.variogram(DATA[XYZ], DATA["cu"], lag=15, lag_count=5, measure="covariance")
    structures = [gs.Nugget, gs.Spherical.holding(ranges=50)]
    assert gs.fit_model(dataclasses.replace(covariance), structures) == gs.fit_model(covariance, structures)
    normal = gs.NormalScores([1, 2, 4], weights=[1, 2, 1])
    wider = dataclasses.replace(normal, limits=(0, 9))
    assert_array_equal(wider.scores, normal.scores)
    assert_allclose(wider.inverse([-9, 9]), [0, 9], atol=1e-9)


def test_sills_that_give_results_of_different_shapes_are_not_equal():
    assert gs.Spherical(1, 9) != gs.Spherical([[1]], 9)


def test_a_misspelt_argument_in_the_decorator_fails_at_import():
    with pytest.raises(TypeError, match="wieghts"):
        aligned(samples="values wieghts")(lambda values, weights: None)


def test_a_plan_in_degrees_is_warned_of(work):
    gs.write_geoeas("deposit.dat", gs.sample_data("deposit").rename(columns={"x": "lon", "y": "lat"}))
    (work / "plan.toml").write_text(SMALL_PLAN.replace('"x"', '"lon"').replace('"y"', '"lat"'))
    with pytest.warns(gs.GslibWarning, match=r"\[data\]: longitude and latitude"):
        read_plan(work / "plan.toml", Options())
