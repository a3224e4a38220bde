"""declus, nscore, backtr, trans, addcoord and rotcoord: GSLIB's faults, bad input, and the echo of records."""

import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from helpers import ROOT, edit, records, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.programs.registry import load

NORMAL = NormalDist()
LINES = {
    "declus": "in.dat|1 2 0 3|-998 1e21|sum|out|1 1|0|1 10 10|1",
    "nscore": "in.dat|1 0|-998 1e21|0|ref.dat|1 0|out|table",
    "backtr": "in.dat|1|-998 1e21|out|table|0 10|1 1|1 1",
    "trans": "1|ref.dat|1 0|in.dat|1 0|-998 1e21|out|1|3 1 1|0 0 0|3|0 99|1 1|1 1|0|var.dat|1|1|69069",
    "addcoord": "in.dat|out|1|2 0.1 0.2|1 7000000.25 1|1 0 1",
    "rotcoord": "in.dat|1 2|out|0 0|90|0",
}


@pytest.fixture(autouse=True)
def files(work):
    write("in.dat", [0, 1, 50], [0, 0, 2], [9, 7, 2])
    write("ref.dat", [10, 20, 30])
    Path("table").write_text("1 -1\n2 0\n4 1\n")


def write(name, *columns):
    rows = [" ".join(map(str, row)) for row in zip(*columns, strict=True)]
    Path(name).write_text("\n".join(["Title", str(len(columns)), *(f"v{n}" for n in range(len(columns))), *rows]))


def run(program, changes=None):
    Path("p.par").write_text("START OF PARAMETERS\n" + LINES[program].replace("|", "\n"))
    edit("p.par", changes or {})
    return gs.run(program, "p.par")


def result(program, changes=None):
    run(program, changes)
    return table("out")[:, -1]


def test_the_sample_par_files_return_the_copper_grades():
    for program in LINES:
        assert (ROOT / "parfiles" / f"{program}.par").read_text() == load(program).SCHEMA.template()
    for program in ("declus", "nscore", "backtr", "trans", "rotcoord"):
        gs.run(program, ROOT / "parfiles" / f"{program}.par")
    out = table("backtr.out")
    assert_array_equal(out[:, :7], table(ROOT / "parfiles" / "deposit.dat"))
    assert_array_equal(out[:, 9], out[:, 4])
    assert_allclose(out[:, 8], gs.NormalScores(out[:, 4], weights=out[:, 7]).scores, atol=1e-7)
    assert table("trans.out").mean() == pytest.approx(np.average(out[:, 4], weights=out[:, 7]), rel=0.01)


def test_declus_ignores_the_ratio_of_a_flat_axis_and_takes_tiny_cells():
    assert result("declus", {6: "1 0"}).tolist() == [0.75, 0.75, 1.5]
    assert records("sum") == [[0, 6], [10, 5], [10, 5]]
    assert result("declus", {8: "1 1e-9 0"}).tolist() == [1, 1, 1]


def test_declus_imposes_a_size_only_with_one_step():
    assert result("declus", {7: "1"}).tolist() == [0.75, 0.75, 1.5]
    with pytest.warns(gs.GslibWarning, match="every weight is 1"):
        assert result("declus", {7: "1", 8: "2 10 10"}).tolist() == [1, 1, 1]


def test_nscore_keeps_the_order_and_digits_of_tiny_values():
    values = np.random.default_rng(1).permutation(20) * 1.23456789e-9
    write("in.dat", values)
    assert_allclose(result("nscore"), [NORMAL.inv_cdf((rank + 0.5) / 20) for rank in values.argsort().argsort()])
    assert_array_equal(np.array(records("table", "rows"))[:, 0], np.sort(values))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_nscore_extends_the_table_but_not_through_ties(unit):
    write("ref.dat", [0] * 4, np.array([1, 2, 3, 3]) * unit)
    write("in.dat", np.array([0, 1.5, 9]) * unit)
    y = [NORMAL.inv_cdf(p / 8) for p in (1, 3, 5, 7)]
    assert_allclose(result("nscore", {4: "1", 6: "2 0"}), [2 * y[0] - y[1], (y[0] + y[1]) / 2, y[3]], atol=1e-5)


def test_nscore_interpolates_the_nudged_values_of_a_reference():
    rng = np.random.default_rng(2)
    known = np.r_[0, rng.integers(1, 9, 40) * 2, 20] / 1000
    values = rng.integers(1, 20, 60) / 1000
    write("ref.dat", known)
    write("in.dat", values)
    nudges = np.array([69069 * math.comb(1012 + m, 12) % 2**30 / 2**30 for m in range(60)]) * 1e-6
    scores = [NORMAL.inv_cdf((k + 0.5) / 42) for k in range(42)]
    wanted = np.interp(values + nudges, np.sort(known + nudges[:42]), scores)
    assert_allclose(result("nscore", {4: "1"}), wanted, atol=1e-7)


def test_nscore_probabilities_leave_trimmed_rows_missing():
    write("in.dat", [4, -999, 2])
    assert_allclose(result("nscore", {2: "-1 0"}), [0.75, -999, 0.25])


def test_nscore_reports_negative_weights_and_wild_scores():
    write("in.dat", [1, 2, 50], [1, 1, -999])
    with pytest.warns(gs.GslibWarning, match="negative or missing"), pytest.warns(gs.GslibWarning, match="far outside"):
        run("nscore", {2: "1 2"})
    assert len(records("table", "rows")) == 2


def test_backtr_trims_only_what_cannot_be_a_score_and_never_its_table():
    write("in.dat", [-999, -1, 0.5, 11])
    with pytest.warns(gs.GslibWarning, match="2 values outside the trimming limits"):
        assert result("backtr", {3: "0 2"}).tolist() == [-999, 1, 3, -999]
    with pytest.warns(gs.GslibWarning, match="cannot be a score, such as -999"):
        assert result("backtr", {3: "-1e21 1e21"}).tolist() == [0, 1, 3, 10]


def test_backtr_is_exact_far_into_a_tail():
    write("in.dat", [9])
    wanted = 4 * math.sqrt(math.erfc(1 / 2**0.5) / math.erfc(9 / 2**0.5))
    assert_allclose(result("backtr", {6: "0 1e21", 8: "4 2"}), [wanted])


def test_backtr_takes_probabilities_of_0_and_1():
    write("in.dat", [0, 0.5, 1])
    assert result("backtr", {2: "-1", 8: "4 1"}).tolist() == [0, 2, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 -1\n3 0\n2 1", "line 3, column 1"),
        ("1 0\n2 -1", "line 2, column 2"),
        ("1 -1\n2 NaN", "missing"),
        ("1 -1\n2", "cut short"),
        ("", "empty"),
        ("-2 -1\n0 1", "line 9 .*above 0"),
    ],
)
def test_backtr_refuses_a_bad_table(text, message):
    Path("table").write_text(text)
    with pytest.raises(gs.GslibError, match=message):
        run("backtr", {6: "-5 10", 8: "4 2"})


def test_trans_takes_a_short_last_set_and_its_own_largest_variance():
    write("in.dat", [3, -999, 1, 2, 1])
    write("var.dat", [1, -1, 4])
    assert_allclose(result("trans", {8: "2", 15: "1"}), [3 + 24.5 / 8, -999, 12.5, 27.5, 12.5])


def test_trans_has_no_limit_on_categories_and_keeps_file_order():
    write("ref.dat", range(40))
    write("in.dat", [-999] * 60 + [1] * 40)
    assert result("trans", {1: "0", 9: "10 10 1"}).tolist() == [-999] * 60 + list(range(40))


@pytest.mark.parametrize(
    ("changes", "message", "wanted"),
    [
        ({11: "2"}, "only the first 2", [12.5, 27.5]),
        ({8: "2"}, "too few for 2 sets", [10, 20, 30]),
        ({12: "15 25"}, "clipped", [15, 20, 25]),
    ],
)
def test_trans_reports_a_par_file_that_does_not_fit_its_files(changes, message, wanted):
    with pytest.warns(gs.GslibWarning, match=message):
        assert_allclose(result("trans", changes), wanted)


def test_addcoord_keeps_long_records_and_names_whole():
    values = np.random.default_rng(3).random((4, 30))
    gs.write_geoeas("in.dat", {f"a column with a long name, {n}": v for n, v in enumerate(values.T)})
    run("addcoord", {3: "2"})
    assert_array_equal(table("out"), np.c_[[0.1, 0.3], [7000000.25] * 2, [0, 0], values[2:]])
    lines = Path("out").read_text().splitlines()
    assert lines[1:6] == ["33 2 1 1", "X", "Y", "Z", "a column with a long name, 0"]


def test_rotcoord_echoes_records_not_lines_and_keeps_utm_digits():
    Path("in.dat").write_text("T\n3\nx\ny\nv\n500000.125 7000000.0625\n1e-12\n1 2 3 4 5\nNaN 1 2\n")
    run("rotcoord")
    assert records("out") == [
        [500000.125, 7000000.0625, 1e-12, -7000000.0625, 500000.125],
        [1, 2, 3, -2, 1],
        [-999, 1, 2, -999, -999],
    ]


def test_text_columns_survive_two_programs():
    Path("in.csv").write_text(
        'x;y;hole;au;note;cu\n0;1;DH 1;<0,01;;0,5\n1;2;DH_1;0,25;3*re-run, 6";\n2;3;;1;;2\n3;4;007;2;;3\n4;5;A;3;;4\n'
    )
    run("rotcoord", {1: "in.csv", 3: "first"})
    run("nscore", {1: "first"})
    frame = gs.read_geoeas("out", below_detection="half")
    assert frame["hole"].tolist()[:2] == ["DH_1_", "DH_1"]
    assert frame["note"][1].strip('"') == "3_re-run__6_"
    assert " 007 " in Path("first").read_text()
    assert_array_equal(frame[["au", "cu", "Rotated X"]][:2], [[0.005, 0.5, -1], [0.25, np.nan, -2]])


def test_an_echo_applies_a_detection_policy_and_never_guesses_a_comma():
    Path("in.csv").write_text("x,y,au\n0,1,<0.5\n1,2,3\n")
    run("rotcoord", {1: "in.csv"})
    assert "<0.5" in Path("out").read_text()
    gs.run("rotcoord", "p.par", below_detection="half")
    assert table("out")[:, 2].tolist() == [0.25, 3]
    Path("in.csv").write_text('x,y,t\n0,1,"1,234"\n1,2,3\n')
    with pytest.raises(gs.GslibError, match="--decimal"):
        gs.run("rotcoord", "p.par")


@pytest.mark.parametrize(
    ("program", "changes", "message"),
    [
        ("declus", {6: "0 1"}, "line 7 .*along y"),
        ("declus", {8: "5 0 10"}, "line 9 .*not above 0"),
        ("declus", {3: "8 99"}, "at least 2 samples"),
        ("declus", {5: "sum"}, "would destroy"),
        ("nscore", {2: "0 0"}, "line 3 "),
        ("nscore", {2: "1 2"}, "line 3 .*at least 2 values"),
        ("nscore", {4: "1", 6: "2 0"}, "line 7 .*no column 2"),
        ("backtr", {6: "1.5 10"}, "line 7 .*do not cover"),
        ("backtr", {6: "0 3"}, "line 7 .*do not cover"),
        ("backtr", {7: "4 2"}, "line 8 .*not one of 1, 2"),
        ("backtr", {7: "2 0"}, "line 8 .*above 0"),
        ("backtr", {8: "4 0.9"}, "line 9 .*at least 1"),
        ("trans", {1: "0", 14: "3 1"}, "line 15 "),
        ("trans", {1: "0", 9: "2 2 1"}, "line 10 .*too few"),
        ("trans", {11: "0"}, "line 12 "),
        ("trans", {12: "9 0"}, "line 13 "),
        ("trans", {15: "1", 16: "none"}, "line 17 .*no file"),
        ("addcoord", {3: "2"}, "line 4 .*too few for realization 2"),
        ("rotcoord", {3: "in.dat"}, "would destroy"),
    ],
)
def test_bad_par_files_name_their_line_and_write_nothing(program, changes, message):
    with pytest.raises(gs.GslibError, match=message):
        run(program, changes)
    assert sorted(path.name for path in Path().iterdir()) == ["in.dat", "p.par", "ref.dat", "table"]
