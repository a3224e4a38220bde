"""What real drill-hole tables hold: blanks, codes, units, further tables, and faults."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapes
from numpy.testing import assert_allclose

import pygslib_lite as gs

COLLARS = pd.DataFrame({"hole": ["A"], "x": 10.0, "y": 20.0, "z": 100.0, "azimuth": 0, "dip": -90})


def assays(*rows, name="cu"):
    return pd.DataFrame([("A", *row) for row in rows], columns=["hole", "from", "to", name])


def surveys(*rows):
    return pd.DataFrame([("A", *row) for row in rows], columns=["hole", "depth", "azimuth", "dip"])


def grades(table, length=10, **options):
    return gs.composite(COLLARS, None, table, length=length, **options)["cu"].tolist()


def test_blank_grades_get_a_warning_with_their_share_and_a_policy():
    table = assays((0, 30, np.nan), (30, 40, 2.0))
    with pytest.warns(gs.GslibWarning, match="cu is blank over 75% of the length"):
        assert grades(table) == [2]
    assert grades(table, unassayed="ignore") == [2]
    assert grades(table, unassayed="zero") == [0, 0, 0, 2]
    assert grades(table, 40, unassayed=0.4) == [0.8]


def test_a_gap_is_unassayed_too_and_a_density_is_never_zero():
    table = assays((0, 10, 1.0), (30, 40, 2.0)).assign(SG=[np.nan, 3.0], rock="ox")
    result = gs.composite(COLLARS, None, table, length=20, unassayed="zero", domain="rock")
    assert_allclose(result[["cu", "SG"]], [[0.5, np.nan], [1, 3]])
    assert result["rock"].tolist() == ["ox", "ox"]
    by_variable = gs.composite(COLLARS, None, table, length=40, unassayed={"CU": "ignore", "sg": 2.6})
    assert_allclose(by_variable[["cu", "SG"]], [[1.5, 2.7]])


@pytest.mark.parametrize("header", ["from_ft", "From (ft)", "FROM [feet]", "fromft"])
def test_headers_in_two_units_are_refused(header):
    table = assays((0, 10, 1.0)).rename(columns={"from": header})
    with pytest.raises(gs.GslibError, match=r"'z_m' of the collars is in m, but .* of the assays is in ft"):
        gs.composite(COLLARS.rename(columns={"z": "z_m"}), None, table, length=10)
    with pytest.raises(gs.GslibError, match='is in ft, but length_unit is "m"'):
        grades(table, length_unit="m")
    assert grades(table, length_unit="ft") == [1]


@pytest.mark.parametrize("code", [-5, -1])
def test_a_negative_assay_is_named_before_a_mean_hides_it(code):
    table = assays((0, 5, code), (5, 10, 12))
    with pytest.warns(gs.GslibWarning, match=f"1 negative assay.*{code} in row 1, hole A"):
        assert grades(table) == [(12 + code) / 2]
    assert grades(table, missing=code, unassayed="ignore") == [12]


@pytest.mark.parametrize("dtype", [object, "string[pyarrow]", "large_string[pyarrow]", "category"])
def test_detection_limits_and_text_codes_in_a_column_of_any_type(dtype):
    table = assays((0, 1, "<0.01"), (1, 2, "0.5"), (2, 3, ">10"), (3, 4, "ns"), (4, 5, None)).assign(au=1.0)
    table["cu"] = table["cu"].astype(dtype)
    with pytest.raises(gs.GslibError, match=r"'cu' .* '<0\.01' in row 1, hole A.*below_detection"):
        grades(table)
    rules = {"below_detection": "half", "above_detection": "limit", "missing": ["NS", -99], "unassayed": "ignore"}
    assert_allclose(grades(table, 1, **rules), [0.005, 0.5, 10, np.nan, np.nan])


def test_a_code_of_zero_leaves_the_depths_alone():
    assert grades(assays((0, 5, 0), (5, 10, 3)), missing=0, unassayed="ignore") == [3]


def test_an_azimuth_of_minus_99_gets_the_warning_of_a_code():
    with pytest.warns(gs.GslibWarning, match="azimuths has 1 value of -99"):
        xyz = gs.desurvey(COLLARS, surveys((0, -99, -60)), "A", 10)
    assert_allclose(xyz, gs.desurvey(COLLARS, surveys((0, 261, -60)), "A", 10))


@pytest.mark.parametrize("dip", [-60, 60])
def test_the_collar_s_direction_is_the_station_at_depth_0(dip):
    xyz = gs.desurvey(COLLARS.assign(azimuth=90, dip=dip), surveys((100, 90, -45)), "A", 100)
    radius = 100 / np.radians(15)
    start, end = np.radians([60, 45])
    assert_allclose(
        xyz, [[10 + radius * (np.sin(start) - np.sin(end)), 20, 100 - radius * (np.cos(end) - np.cos(start))]]
    )


def test_a_collar_whose_direction_is_a_placeholder_gets_a_warning():
    with pytest.warns(gs.GslibWarning, match="over 45 degrees from the collar's direction"):
        gs.desurvey(COLLARS.assign(dip=0), surveys((30, 90, -70)), "A", 50)


@pytest.mark.parametrize(
    ("residual", "lengths", "means"),
    [("keep", [10, 10, 4, 3], [1, 1, 8, 5]), ("merge", [10, 14, 3], [1, 3, 5]), ("drop", [10, 10], [1, 1])],
)
def test_residuals(residual, lengths, means):
    table = assays((0, 20, 1.0), (20, 24, 8.0), (24, 27, 5.0)).assign(rock=[1, 1, 2])
    result = gs.composite(COLLARS, None, table, length=10, domain="rock", residual=residual)
    assert_allclose(result[["length", "cu"]].T, [lengths, means])
    assert len(grades(assays((0, 15, 1.0)), residual=residual)) == 2


def test_a_few_millimetres_are_rounding():
    assert grades(assays((0, 5.003, 1.0), (5, 10, 3.0))) == [2]
    assert grades(assays((0, 5.01, 1.0), (5, 10, 3.0)), length_unit="ft") == [2]
    assert_allclose(grades(assays((0, 4.998, 1.0), (5, 10, 1.0)), unassayed="zero"), [1])
    with pytest.raises(gs.GslibError, match="overlap"):
        grades(assays((0, 5.01, 1.0), (5, 10, 3.0)))


def test_further_tables_are_merged_with_the_assays():
    lithology = assays((0, 3, "1.1"), (3, 10, "1.10"), name="vein")
    density = assays((1, 2, 2.5), (4, 5, 3.0), (8, 9, 3.2), name="density")
    options = {"intervals": [lithology, density], "min_recovery": {"cu": 0.5, "density": 0}, "unassayed": "zero"}
    result = gs.composite(COLLARS, None, assays((0, 5, 1.0), (5, 10, 8.0)), length=10, domain="vein", **options)
    assert result["vein"].tolist() == ["1.1", "1.10"]
    assert_allclose(result[["to", "cu", "density"]], [[3, 1, 2.5], [10, 6, 3.1]])


def test_composites_are_cut_at_solids_and_the_earlier_solid_wins():
    vein = gs.Mesh(*shapes.box((0, 0, 84.95), (50, 50, 85)))
    ore = gs.Mesh(*shapes.box((0, 0, 73), (50, 50, 90)))
    result = gs.composite(COLLARS, None, assays((0, 12, 1.0), (12, 40, 6.0)), length=10, solids={"V": vein, "O": ore})
    assert_allclose(result["to"], [10, 15, 15.05, 25.05, 27, 37, 40])
    assert result["domain"].fillna("").tolist() == ["", "O", "V", "O", "O", "", ""]
    assert_allclose(result["cu"], [1, 4, 6, 6, 6, 6, 6])
    assert (
        gs.flag_domains(result[["x", "y", "z"]], {"V": vein, "O": ore}).tolist() == result["domain"].fillna("").tolist()
    )


def test_the_audit_lists_every_fault_and_stops_at_none():
    collars = pd.DataFrame(
        [("A", 0, 0, 0, 50), ("B", 0, 0, 0, 50), ("C", 9, 9, np.nan, 50), ("A", 1, 0, 0, 50)],
        columns=["hole", "x", "y", "z", "max_depth"],
    )
    stations = surveys((0, 0, -60), (10, 40, -60), (10, 45, -60), (900, 45, -60), (20, 400, -60))
    table = assays((0, 20, 1), (5, 8, 2), (10, 12, 150), (25, 30, -2), (25, 30, -2), (30, 60, "?"), (70, 65, 1))
    table = pd.concat([table, assays((0, 1, 1)).assign(hole="D")])
    found = gs.check_holes(collars, stations, table)
    assert list(found) == ["hole", "depth", "fault", "severity", "detail"]
    assert set(found.fillna(-1)[["hole", "depth", "fault"]].itertuples(index=False, name=None)) == {
        ("A", -1, "two collars"),
        ("B", -1, "shared collar"),
        ("C", -1, "missing coordinate"),
        *((hole, -1, fault) for hole in "BC" for fault in ("missing survey", "missing assays")),
        ("D", 0, "missing collar"),
        ("A", 10, "dogleg"),
        ("A", 10, "two directions"),
        ("A", 900, "station beyond the hole"),
        ("A", 20, "impossible station"),
        ("A", 5, "overlap"),
        ("A", 10, "overlap"),
        ("A", 20, "gap"),
        ("A", 10, "impossible grade"),
        ("A", 25, "negative grade"),
        ("A", 25, "repeated row"),
        ("A", 30, "text among numbers"),
        ("A", 30, "interval beyond the hole"),
        ("A", 70, "interval beyond the hole"),
        ("A", 70, "reversed interval"),
    }


def test_clean_tables_have_no_fault_and_parts_per_million_may_pass_100():
    tables = [gs.sample_data(name) for name in ("collars", "surveys", "assays")]
    assert gs.check_holes(*tables).empty
    table = assays((0, 1, 20), (1, 2, 900))
    assert len(gs.check_holes(COLLARS, None, table, grades={"CU": "%"})) == 1
    assert gs.check_holes(COLLARS, None, table, grades={"cu": "ppm"}).empty
    assert gs.check_holes(COLLARS, None, table.rename(columns={"cu": "Cu (ppm)"})).empty


def test_the_program_has_the_policies_and_refuses_two_units(work):
    COLLARS.to_csv("collars.csv", index=False)
    table = assays((0, 5, np.nan), (5, 12, 2.4))
    table.to_csv("assays.csv", index=False)
    lines = ["collars.csv", "1 2 3 4 5 6", "none", "0 0 0 0", "0", "assays.csv", "1 2 3 0", "1 4", "-1 1e21"]
    Path("run.par").write_text("\n".join(["START OF PARAMETERS:", *lines, "10 0.5 2 1", "out.csv"]))
    gs.run("composite", "run.par")
    assert_allclose(pd.read_csv("out.csv")[["length", "cu"]], [[12, 1.4]])
    table.rename(columns={"from": "from_ft", "to": "to_m"}).to_csv("assays.csv", index=False)
    with pytest.raises(gs.GslibError, match=r"'from_ft' of assays\.csv is in ft, but"):
        gs.run("composite", "run.par")
