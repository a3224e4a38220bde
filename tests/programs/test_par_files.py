"""Par files as users bring them, through kt3d."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import CASES, copy_case, edit, table
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.io.parfile import leading_numbers

PAR = Path("kt3d.par")
CLEAN = (CASES / "kt3d/ordinary/kt3d.par").read_text()
WANTED = table(CASES / "kt3d/ordinary/expected/kt3d.out")
MODEL = gs.Model([gs.Nugget(150), gs.Spherical(900, (90, 90, 40))])


@pytest.fixture(autouse=True)
def ordinary(work):
    copy_case("kt3d/ordinary", work)


def run(changes=None, **options):
    edit(PAR, changes) if changes else None
    gs.run("kt3d", PAR, **options)
    return table("kt3d.out")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN[CLEAN.index("START") :].encode("utf-8-sig"),
        CLEAN.replace("samples", "Litología").rstrip().encode("cp1252") + b"\x1a",
        CLEAN.replace("\n", "\n\n").encode(),
        CLEAN.replace("PARAMETERS", "PARAMETER").encode() + b"2 50 0 0 0\n10 10 10\n",
        *(
            re.sub(r"  +-", "@", CLEAN).replace("@", comment).encode()
            for comment in (" -", " \\", " %", " !", "\t", "  ")
        ),
        re.sub(r"  +-.*", "", CLEAN).replace("none.dat", "none").encode(),
        re.sub(r"  +-.*", "", CLEAN).replace("none.dat", "").encode(),
    ],
)
def test_spellings(content):
    PAR.write_bytes(content)
    assert_allclose(run(), WANTED, atol=0.002)


@pytest.mark.parametrize(
    ("on_disk", "written", "differs"),
    [
        ("au-final.dat", "au-final.dat -data", False),
        ("my data.dat", " my data.dat", False),
        ("data.dat", "DATA.DAT", True),
        ("Data/holes.dat", r".\data\holes.dat \data", True),
    ],
)
def test_file_names(on_disk, written, differs):
    Path(on_disk).parent.mkdir(exist_ok=True)
    Path("data.dat").rename(on_disk)
    with pytest.warns(gs.GslibWarning, match="is used") if differs else contextlib.nullcontext():
        assert_allclose(run({1: written}), WANTED, atol=0.002)


def test_what_does_not_matter_may_be_left_out():
    assert_allclose(run({6: "/", 8: "", 18: "1 /"}), WANTED, atol=0.002)


def test_inputs_are_also_looked_for_beside_the_par_file(work, monkeypatch):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    gs.run("kt3d", work / PAR)
    assert_allclose(table("kt3d.out"), WANTED, atol=0.002)


def test_a_csv_with_hole_names():
    data = gs.read_geoeas("data.dat")
    data["hole"] = np.arange(len(data)) // 4
    gs.write_geoeas("data.dat", data)
    wanted = run({2: "1 2 3 4 5 0", 4: "1"})
    data.assign(hole=[f"DH {n}" for n in data["hole"]], third="<0.01").to_csv(
        "d.csv", sep=";", decimal=",", index=False
    )
    assert_array_equal(run({1: "d.csv"}), wanted)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {14: "12 8"},
            r"kt3d.par, line 17 \(minimum and maximum data\): the minimum, 12, is above the maximum, 8",
        ),
        ({14: "1 1000000"}, "line 17 .*beyond the limit"),
        ({1: "absent.dat"}, "line 4 .*there is no file 'absent.dat'"),
        ({2: "0 2 3 4 9 0"}, "line 5 .*has 7 columns, so there is no column 9"),
        ({3: "1e6 1e21"}, "line 6 .*no value within the trimming limits"),
        ({9: "data.dat"}, "line 12 .*would destroy data.dat"),
        ({9: "./kt3d.par"}, "would destroy kt3d.par"),
        ({9: "absent/kt3d.out"}, "folder absent does not exist"),
        ({10: "8.5 12.5 25"}, "line 13 .*8.5 is not a whole number"),
        ({10: "8 12,5 25"}, "line 13 .*decimal commas"),
        ({10: "8,,25"}, "line 13 .*left out"),
        ({10: "8 12.5 / 25"}, "line 13 .*spacing is left out"),
        ({10: "8 5,5 50.0"}, "line 13 .*decimal commas"),
        ({25: "1,200.0 900.0 75.0"}, "line 28 .*between thousands"),
        ({16: "90 90", 17: "0 0 0"}, r"Line 19 \(search radii\) is short"),
        ({10: "10000 0 1", 11: "10000 0 1", 12: "10000 0 1"}, "1,000,000,000,000 nodes"),
        ({16: "0 90 60"}, "line 19 .*first radius must be above 0"),
        ({18: "2 0"}, "needs the column of a secondary|there is no file"),
        ({18: "0 0", 24: "4 1 0 0 0", 25: "1 1 1"}, "line 21 .*power structure"),
        ({18: "5 0"}, "line 21 .*5 is not one of 0, 1, 2, 3"),
        ({18: "3\n2.3 0.6 0.8"}, "line 21 .*expected 2 numbers on this line"),
        ({7: "spacing.out\n0 15.0\n0 100 0"}, r"line 10 \(debugging level"),
        ({24: "7 900 0 0 0"}, "line 27 .*7 is not one of"),
        ({25: "90 -1 40"}, "line 28 .*structure 1"),
        ({23: "2 150"}, "line 29 .*the file ends"),
    ],
)
def test_errors_name_the_line(changes, message):
    Path("kt3d.out").write_text("earlier")
    data = Path("data.dat").read_bytes()
    with pytest.raises(gs.GslibError, match=message):
        run(changes)
    assert (Path("kt3d.out").read_text(), Path("data.dat").read_bytes()) == ("earlier", data)


def test_another_program_s_par_file():
    with pytest.raises(gs.GslibError, match=r"line 5 \(columns"):
        gs.run("kt3d", CASES / "kb2d/simple-point/kb2d.par")
    with pytest.raises(gs.GslibError, match="not a parameter file"):
        gs.run("kt3d", "data.dat")


def test_an_output_linked_to_an_input_is_refused():
    Path("kt3d.out").symlink_to("data.dat")
    with pytest.raises(gs.GslibError, match="would destroy"):
        run()


@pytest.mark.parametrize("code", [-999, -99, -99999, -9966699])
def test_sentinels_inside_the_limits_are_used_with_a_warning(code):
    data = gs.read_geoeas("data.dat")
    data.loc[0, "grade"] = code
    gs.write_geoeas("data.dat", data)
    with pytest.warns(gs.GslibWarning, match=rf"column 5 \(grade\), has 1 value of {code}, taken as data"):
        assert run({3: "-1e21 1e21"})[:, 0].min() < WANTED[:, 0].min()


def test_a_grid_far_from_the_data():
    with pytest.warns(gs.GslibWarning, match="all 168 targets are unestimated"):
        assert (run({10: "8 5000 25"}) == -999).all()


def test_a_range_of_zero_with_data_on_several_levels():
    with pytest.warns(gs.GslibWarning, match="structure 1 has a range of 0"):
        run({25: "90 90 0"})


def test_a_redundant_drift_is_singular_as_in_gslib():
    with pytest.warns(gs.GslibWarning, match="do not determine the mean or drift"):
        assert (run({2: "0 2 3 0 5 0", 12: "1 10 20", 19: "0 0 1 0 0 0 0 0 0"}) == -999).all()


def test_the_trend_s_variance_under_a_power_structure_holds_gslib_s_999():
    found = run({20: "1", 23: "1 0", 24: "4 1 0 0 0", 25: "1 1 1"})[0]
    data = table("data.dat")
    target = np.array([12.5, 11, 10])
    rows = reference.neighbours(data[:, 1:4], target, gs.Search((90, 90, 60), max_data=12))
    estimate, variance = reference.krige(data[:, 1:4], data[:, 4], target, gs.Model([gs.Power(1, 1)]), rows, trend=True)
    assert_allclose(found, [estimate, variance + 2 * (999 - 10)])  # the reference's constant is 10


def test_local_distributions():
    found = run({4: "-1\n2\n120 160"})
    data = table("data.dat")
    xyz = data[:, 1:4]
    search = gs.Search((90, 90, 60), max_data=12)
    for row in range(0, len(data), 7):
        near = reference.neighbours(xyz, xyz[row], search, allowed=np.arange(len(xyz)) != row)
        ones = np.ones((len(near), 1))
        weights = reference.solve(MODEL, xyz[near], np.zeros(len(near), int), xyz[[row]], ones, [[1]])[0][:, 0]
        cdf = [np.average(data[near, 4] <= cutoff, weights=weights - weights.min()) for cutoff in (120, 160)]
        assert_allclose(found[row], [*cdf, data[row, 4]], atol=1e-8)


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.floats(-1e30, 1e30), st.sampled_from([" ", ",", "\t", " , "])),
        max_size=6,
    ),
    st.sampled_from(["{!r}", "{:+.17e}", "{:.17E}"]),
    st.sampled_from(["", "- 3 more", "\\1,2", "% 5", "x1", "/ 4"]),
)
def test_numbers_are_read_up_to_the_comment(items, form, comment):
    words = [f"{times}*" * (times > 1) + form.format(value).replace("E", "d") + gap for times, value, gap in items]
    assert leading_numbers("".join(words) + comment) == [value for times, value, _ in items for _ in range(times)]


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
@settings(max_examples=400)
@given(st.data())
def test_any_damage_runs_or_is_refused(checked, data):
    lines = [line.split("  ")[0].split() for line in CLEAN.splitlines()]
    for _ in range(data.draw(st.integers(1, 3))):
        words = lines[data.draw(st.integers(3, len(lines) - 1))]
        odd = [
            "",
            "0",
            "-1",
            "1",
            "2",
            "3",
            "4",
            "1e-300",
            "1e300",
            "1e999",
            "99999999999",
            "x",
            "3*",
            "\n",
            "\x00",
        ]
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(st.sampled_from(odd))
    PAR.write_text("\n".join(map(" ".join, lines)))
    with contextlib.suppress(gs.GslibError):
        output = gs.run("kt3d", PAR).split(": ")[0]
        assert np.isfinite(table(output)).all()
