"""Desurveying against closed forms, and compositing against a count of tenths of a metre."""

import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pygslib_lite as gs

SAMPLES = ROOT / "parfiles"


def collars(*holes):
    return pd.DataFrame({"hole": list(holes or "A"), "x": 10.0, "y": 20.0, "z": 100.0})


def surveys(*rows):
    return pd.DataFrame(list(rows) or [("A", 0, 0, -90)], columns=["hole", "depth", "azimuth", "dip"])


def assays(*rows):
    return pd.DataFrame(list(rows), columns=["hole", "from", "to", "cu"])


def samples():
    return [pd.read_csv(SAMPLES / f"{name}.csv") for name in ("collars", "surveys", "assays")]


@pytest.mark.parametrize("seed", range(4))
def test_a_tilted_circle_is_followed_exactly_and_left_along_its_tangent(seed):
    rng = np.random.default_rng(seed)
    u, v, _ = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    radius = 150.0
    stations = np.array([90, 0, 250, 17.0])
    depths = rng.uniform(0, 300, 50)

    def tangent(s):
        return np.outer(np.cos(s / radius), u) + np.outer(np.sin(s / radius), v)

    east, north, up = tangent(stations).T
    table = surveys(*zip("AAAA", stations, np.degrees(np.arctan2(east, north)), np.degrees(np.arcsin(up)), strict=True))
    on = np.minimum(depths, 250)
    arc = radius * (np.outer(np.sin(on / radius), u) + np.outer(1 - np.cos(on / radius), v))
    expected = np.array([10, 20, 100]) + arc + (depths - on)[:, None] * tangent(on)
    assert_allclose(gs.desurvey(collars(), table, "A", depths, down="negative"), expected, atol=1e-10)


@pytest.mark.parametrize("dip", [-30, 30])
def test_either_sign_of_dip_drills_down_from_a_first_station_below_the_collar(dip):
    xyz = gs.desurvey(collars(), surveys(("A", 50, 90, dip)), ["A", "A", None], [20, np.nan, 3])
    assert_allclose(xyz, [[10 + 300**0.5, 20, 90], [np.nan] * 3, [np.nan] * 3])


def test_holes_rise_only_when_the_sign_is_stated():
    tables = collars("A", "B"), surveys(("A", 0, 0, -90), ("B", 0, np.nan, 90))
    with pytest.raises(gs.GslibError, match=r"positive at 1 station \(hole B at 0\)"):
        gs.desurvey(*tables, ["A", "B"], 5)
    assert gs.desurvey(*tables, ["A", "B"], 5, down="negative")[:, 2].tolist() == [95, 105]
    assert gs.desurvey(*tables, ["A", "B"], 5, down="positive")[:, 2].tolist() == [105, 95]
    with pytest.warns(gs.GslibWarning, match="upward"):
        gs.desurvey(collars(), surveys(), "A", 5, down="positive")


def test_a_hole_without_a_survey_follows_its_collar_or_is_vertical():
    table = collars("A", "B", "C").assign(AZ=[90, 90, np.nan], DIP=[0, 0, np.nan])
    with pytest.warns(gs.GslibWarning, match="1 hole without a survey.*: C"):
        assert_allclose(gs.desurvey(table, surveys(), [*"ABC"], 5), [[10, 20, 95], [15, 20, 100], [10, 20, 95]])


def test_spellings_of_columns_and_labels():
    top = pd.DataFrame({"BHID": ["1", "007", "X"], "XCOLLAR": [1, 2, 3], "Northing (m)": 0, "Cota": 0})
    survey = pd.DataFrame({"Hole_ID": [7.0, 1.0], "AT": 0, "Brg": 0, "DIP": 90})
    assay = pd.DataFrame({"Sondaje": [1, " 1.0", 7], "FROM": [0, 1, 0], "To_m": [1, 2, 2], "Cu": ["1", 3, 5]})
    assay["rock"] = [2, "2", None]
    result = gs.composite(top, survey, assay, length=2, domain="ROCK", columns={"hole": "sondaje", "z": "Cota"})
    assert list(result) == ["hole", "from", "to", "length", "x", "y", "z", "Cu", "Cu_length", "rock"]
    assert result[["hole", "x", "z", "Cu"]].to_numpy().tolist() == [["1", 1, -1, 2], ["007", 2, -1, 5]]
    assert result["rock"].isna().tolist() == [False, True]


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 70), st.sampled_from([0, 0.5, 1]))
def test_composites_conserve_metal_and_match_a_count_of_tenths(seed, tenths, recovery):
    rng = np.random.default_rng(seed)
    rows = []
    expected = []
    for hole in "AB":
        ends = rng.integers(1, 30, 13).cumsum()
        grade = np.full(ends[-1], np.nan)
        runs = []
        for top, bottom, rock in zip(ends, ends[1:], (rng.random(12) < 0.3).cumsum() % 2, strict=False):
            if rng.random() < 0.85:
                grade[top:bottom] = rng.lognormal() if rng.random() < 0.85 else np.nan
                rows.append((hole, top / 10, bottom / 10, grade[top], rock))
                runs.append([runs.pop()[0] if runs and runs[-1][2] == rock else top, bottom, rock])
        for start, end, rock in runs:
            for top in range(start, end, tenths):
                part = grade[top : min(top + tenths, end)]
                if (count := np.isfinite(part).sum()) >= max(1, recovery * len(part)):
                    middle = 100 - (top + len(part) / 2) / 10
                    expected.append((top / 10, len(part) / 10, middle, np.nanmean(part), count / 10, rock))
    table = pd.DataFrame(rows, columns=["hole", "from", "to", "cu", "rock"]).sample(frac=1, random_state=seed)
    vertical = collars("A", "B").assign(azimuth=0, dip=-90)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", gs.GslibWarning)
        result = gs.composite(vertical, None, table, length=tenths / 10, domain="rock", min_recovery=recovery)
    assert_allclose(result[["from", "length", "z", "cu", "cu_length", "rock"]], np.reshape(expected, (-1, 6)))
    lost = (table["cu"] * (table["to"] - table["from"])).sum() - (result["cu"] * result["cu_length"]).sum()
    told = [float(str(n.message).split(" of grade")[0].split()[-1]) for n in notes if "drops" in str(n.message)]
    assert lost == pytest.approx(sum(told), rel=1e-5, abs=1e-10)
    assert recovery or not told


def test_recovery_is_judged_for_each_variable():
    table = assays(("A", 0, 1, 3), ("A", 1, 4, np.nan), ("A", 4, 5, 9)).assign(au=1.0)
    with pytest.warns(gs.GslibWarning, match=r"cu: .* 3 of grade x length \(25% of the metal\): hole A from 0 to 4"):
        result = gs.composite(collars(), surveys(), table, length=4, unassayed="ignore")
    assert_allclose(result[["cu", "cu_length", "au", "au_length"]], [[np.nan, 1, 1, 4], [9, 1, 1, 1]])


def composited(**changes):
    usual = {"collars": collars(), "surveys": surveys(), "assays": assays(("A", 0, 2, 1)), "length": 5}
    return gs.composite(**usual | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assays": assays(("A", 1, 3, 1), ("A", 0, 2, 1))}, "overlap.*hole A from 0 to 2 and from 1 to 3"),
        ({"assays": assays(("A", 3, 1, 1))}, "reversed.*hole A from 3 to 1"),
        ({"assays": assays(("A", np.nan, 1, 1))}, "missing or negative depth"),
        ({"assays": assays(("B", 4, 5, 1))}, "no collar.*hole B from 4"),
        ({"assays": assays((None, 4, 5, 1))}, "no hole name in 1 row: row 1"),
        ({"assays": assays(("A", 0, 1, "<0.01"))}, "'<0.01' in row 1, hole A"),
        ({"assays": assays()}, "no interval"),
        ({"collars": collars("A", "A").assign(x=[1, 2])}, "different coordinates: hole A in rows 1 and 2"),
        ({"collars": collars().assign(z=np.nan)}, "lack a coordinate for 1 hole: A"),
        ({"collars": collars().assign(East=1)}, r"more than one column for 'x' \(x, East\)"),
        ({"collars": collars().drop(columns="z")}, "no column for 'z'"),
        ({"collars": collars()[:0]}, "no collar"),
        ({"surveys": surveys(("A", 5, 0, -60), ("A", 5, 0, -61))}, "two directions.*hole A at 5"),
        ({"surveys": surveys(("A", 0, 0, 0), ("A", 5, 180, 0))}, "right round.*hole A at 5"),
        ({"surveys": surveys(("A", 0, -999, -60))}, "azimuth -999"),
        ({"surveys": "surveys.csv"}, "must be a DataFrame"),
        ({"columns": {"x": "Este"}}, "no table has"),
        ({"variables": ["zn"]}, "no column named 'zn'"),
        ({"variables": "cu", "domain": "cu"}, "two columns named cu"),
        ({"min_recovery": 50}, "from 0 to 1"),
        ({"length": 0}, "length must be above"),
    ],
)
def test_faults_that_would_spoil_the_result(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        composited(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assays": assays(("A", 0, 0.5, 1), ("A", 1, 2, 1))}, "1 gap.*hole A from 0.5 to 1"),
        ({"assays": assays(("A", 0, 2, 1), ("A", 1, 1, 9))}, "no length.*hole A from 1 to 1"),
        ({"collars": collars("A", "A")}, "duplicate collar"),
        ({"surveys": surveys(("A", 0, 0, -90), ("B", 0, 0, 5))}, "without a collar are not used: B"),
        ({"surveys": surveys(("A", 0, 0, -90), ("A", 1, np.nan, -5))}, "left out.*hole A at 1"),
    ],
)
def test_faults_that_leave_the_result_sound(changes, message):
    with pytest.warns(gs.GslibWarning, match=message):
        assert composited(**changes)[["z", "cu"]].to_numpy().tolist() == [[99, 1]]


def test_holes_do_not_affect_each_other():
    top, survey, assay = samples()
    whole = gs.composite(top, survey[::-1], assay, length=5, domain="domain")
    alone = gs.composite(top, survey, assay[assay["hole"] == "DH009"], length=5, domain="domain")
    pd.testing.assert_frame_equal(whole[whole["hole"] == "DH009"].reset_index(drop=True), alone)


@pytest.mark.parametrize("output", ["composite.out", "composite.csv"])
@pytest.mark.parametrize("rocks", [{}, {1: "host", 2: "halo", 3: None}])
def test_the_program_writes_what_the_function_gives(work, output, rocks):
    tables = samples()
    if rocks:
        tables[2]["domain"] = tables[2]["domain"].map(rocks)
    for name, table in zip(("collars", "surveys", "assays"), tables, strict=True):
        table.to_csv(f"{name}.csv", index=False)
    (work / "run.par").write_text((SAMPLES / "composite.par").read_text().replace("composite.out", output))
    assert "in 24 holes" in gs.run("composite", "run.par")
    written = gs.read_geoeas(output)
    pd.testing.assert_frame_equal(written, gs.composite(*tables, length=5, domain="domain"), check_dtype=False)


def test_the_sample_tables_are_what_their_generator_makes():
    made = runpy.run_path(str(SAMPLES / "make_drill_holes.py"))["tables"]()
    for table, kept in zip(made.values(), samples(), strict=True):
        pd.testing.assert_frame_equal(table.reset_index(drop=True), kept, check_dtype=False, atol=0.0011)
    result = gs.composite(*samples(), length=5, domain="domain")
    assert set(result["domain"]) == {1, 2, 3}
    assert ((result[[*"xyz"]] > 0) & (result[[*"xyz"]] < [400, 300, 120])).all(axis=None)


def test_a_step_shorter_than_the_composites_draws_a_warning():
    xyz = gs.sample_data("deposit")[["x", "y", "z"]]
    with pytest.warns(gs.GslibWarning, match="of 1,536 samples each in a hole of its own; .* typically 5 away"):
        gs.infer_holes(xyz, 0.51)
