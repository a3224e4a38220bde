"""The one rule for labels, in arrays and in every kind of file."""

import unicodedata
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")

PAIRS = [
    ("1.1", "1.10"),
    ("21D01", "21E001"),
    ("21D-01", "21E-01"),
    ("001", "1"),
    ("20240101000000001", "20240101000000002"),
]
ALIKE = [("H1", "H1 "), (1, "1.0"), ("Óxido", unicodedata.normalize("NFD", "Óxido")), ("H1", "\u200bH1\u00a0")]


def save(name, header, rows):
    if name.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in [header, *rows]:
            book.active.append(row)
        book.save(name)
    elif name.endswith(".csv"):
        Path(name).write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    else:
        Path(name).write_text("\n".join(["Title", str(len(header)), *header, *(" ".join(map(str, r)) for r in rows)]))
    return name


def run(program, *lines):
    Path("run.par").write_text("\n".join(["START OF PARAMETERS:", *map(str, lines)]))
    return gs.run(program, "run.par")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.dat"])
@pytest.mark.parametrize("pair", PAIRS)
def test_labels_that_look_like_numbers_keep_their_spelling(name, pair):
    save(name, ["Hole No", "cu", "azimuth"], [[pair[0], "1.1", "045"], [pair[1], "1.10", "090"], [-999, "2", "180"]])
    frame = gs.read_geoeas(name)
    assert frame["Hole No"][:2].tolist() == list(pair)
    assert pd.isna(frame["Hole No"][2])
    assert frame["cu"].tolist() == [1.1, 1.1, 2]
    assert frame["azimuth"].tolist() == [45, 90, 180]


def test_a_column_of_any_name_can_be_labels():
    save("a.csv", ["structure", "cu"], [["1.1", 1], ["1.10", 2]] * 2)
    with pytest.warns(gs.GslibWarning, match=r"column 1 \(structure\): 1.1 and 1.10 are read as one number"):
        assert gs.read_geoeas("a.csv")["structure"].tolist() == [1.1] * 4
    assert gs.read_geoeas("a.csv", labels="Structure")["structure"].tolist() == ["1.1", "1.10"] * 2
    with pytest.raises(gs.GslibError, match="has no column 'vein'; it has structure, cu"):
        gs.read_geoeas("a.csv", labels=["vein"])


@pytest.mark.parametrize("pair", [PAIRS[1], PAIRS[4]])
def test_identifiers_are_text_under_any_name(pair):
    save("a.csv", ["key", "cu"], [[label, 1] for label in pair])
    assert gs.read_geoeas("a.csv")["key"].tolist() == list(pair)


@pytest.mark.parametrize("cells", [["1.500", "2.000"], ["0.150E+01", "0.200D+01"], ["1.5", "2."]])
def test_the_format_of_a_program_is_not_spelling(cells):
    save("a.dat", ["domain", "cu"], [[cell, 1] for cell in cells])
    assert gs.read_geoeas("a.dat")["domain"].tolist() == [1.5, 2]


def test_labels_with_decimal_commas():
    Path("a.csv").write_text("vein;cu\n1,1;0,5\n1,10;0,7\n2,0;1\n")
    assert gs.read_geoeas("a.csv")["vein"].tolist() == ["1.1", "1.10", "2"]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.dat"])
@pytest.mark.parametrize("pair", PAIRS[:2])
def test_a_program_caps_each_vein_and_repeats_its_label(name, pair):
    save(name, ["structure", "cu"], [[label, grade] for label in pair for grade in (1, 9)])
    caps = [f"{pair[0]} 2", f"{pair[1]} 5"]
    run("capping", name, "2 1 0", "-998 1e21", "c.out", "c.sum", "c.svg", 0, 0, 2, *caps)
    lines = [line.split() for line in Path("c.out").read_text().splitlines()[-4:]]
    assert [float(line[2]) for line in lines] == [1, 2, 1, 5]
    assert [line[0] for line in lines] == [pair[0], pair[0], pair[1], pair[1]]


@pytest.mark.parametrize("output", ["c.csv", "c.out"])
@pytest.mark.parametrize("pair", PAIRS)
def test_composites_keep_their_holes_apart(pair, output):
    save("collars.csv", ["hole", "x", "y", "z"], [[pair[0], 0, 0, 0], [pair[1], 50, 0, 0]])
    save("assays.csv", ["hole", "from", "to", "cu"], [[pair[0], 0, 5, 1], [pair[1], 0, 5, 3]])
    save("surveys.csv", ["hole", "depth", "azimuth", "dip"], [[hole, 0, 0, -90] for hole in pair])
    files = ["collars.csv", "1 2 3 4", "surveys.csv", "1 2 3 4", 0, "assays.csv", "1 2 3 0"]
    run("composite", *files, "1 4", "-998 1e21", "5 0.5", output)
    assert gs.read_geoeas(output)[["hole", "x", "cu"]].to_numpy().tolist() == [[pair[0], 0, 1], [pair[1], 50, 3]]


def from_one_sample_a_hole(holes):
    """The estimate from the values 1, 3 and 9, of which the second is left out if it is in the first one's hole."""
    model = gs.Model([gs.Spherical(1, 0.1)])
    search = gs.Search(100, max_per_hole=1)
    return gs.krige([[1, 0], [2, 0], [3, 0]], [1, 3, 9], [[0, 0]], model, search, holes=holes).estimate[0]


@pytest.mark.parametrize("pair", ALIKE)
def test_spellings_of_one_hole(pair):
    assert_allclose(from_one_sample_a_hole([*pair, "other"]), 5)


def test_long_integers_beside_a_missing_one_stay_apart():
    holes = pd.Series([20240101000000001, 20240101000000002, None], dtype="Int64")
    assert_allclose(from_one_sample_a_hole(holes), 13 / 3)


def test_holes_that_differ_in_case_stay_apart_with_a_warning():
    with pytest.warns(gs.GslibWarning, match="only in letter case.*'DH1' and 'dh1'"):
        assert_allclose(from_one_sample_a_hole(np.array(["DH1", "dh1", "other"])), 13 / 3)


def test_a_table_of_labels_alone_is_repeated():
    from pygslib_lite.programs.common.echo import write_labelled

    write_labelled(Path("a.out"), "Title", {"hole": ["A", "B"]}, ["hole"])
    assert Path("a.out").read_text().split() == ["Title", "1", "hole", "A", "B"]


@pytest.mark.parametrize("pair", ALIKE)
def test_a_block_file_has_one_spelling_of_each_label(pair):
    gs.write_blocks("a.csv", gs.Grid((2, 1)), {"rock": list(pair)})
    lines = Path("a.csv").read_text(encoding="utf-8").splitlines()
    assert [line.split(",")[-1] for line in lines[1:]] == [str(pair[0])] * 2
