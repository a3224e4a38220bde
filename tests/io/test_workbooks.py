"""Workbooks as spreadsheets and scripts save them."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
ROWS = [["hole", "x", "cu"], ["A", 1, 0.5], ["B", 2, 1.5]]


def workbook(rows=ROWS):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def read(book, old=b"", new=b""):
    """Save a workbook with a change to its XML, and read it."""
    book.save("saved.xlsx")
    with zipfile.ZipFile("saved.xlsx") as saved, zipfile.ZipFile("a.xlsx", "w") as changed:
        for name in saved.namelist():
            text = saved.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            changed.writestr(name, text.replace(old, new))
    return gs.read_geoeas("a.xlsx")


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over(state):
    book = workbook()
    old = book.create_sheet("Old", 0)
    old.append(ROWS[0])
    old.append(["Z", 9, 9])
    old.sheet_state = state
    book.active = 1
    assert read(book)["cu"].tolist() == [0.5, 1.5]


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>"])
@pytest.mark.parametrize(("cell", "where"), [("C3", r"column 3 \(cu\)"), ("A3", r"column 1 \(hole\)")])
def test_a_formula_that_was_never_calculated_is_an_error(stored, cell, where):
    book = workbook()
    book.active[cell] = "=B3*2"
    with pytest.raises(gs.GslibError, match=rf"a.xlsx, line 3, {where}: the formula has no stored value"):
        read(book, b"<v></v>", stored)


@pytest.mark.parametrize(("kind", "stored", "value"), [(b"", b"4", 4), (b' t="str"', b"", np.nan)])
def test_a_calculated_formula_gives_its_value(kind, stored, value):
    book = workbook()
    book.active["C3"] = "=B3*2"
    frame = read(book, b'"C3"><f>B3*2</f><v>', b'"C3"' + kind + b"><f>B3*2</f><v>" + stored)
    assert_array_equal(frame["cu"], [0.5, value])


def test_a_formatted_empty_cell_does_not_widen_the_rows():
    from pygslib_lite.io.workbooks import visible_sheets

    book = workbook([ROWS[0], *(["A", row, 1] for row in range(500))])
    book.active["XFD2"].number_format = "0.00"
    assert read(book)["x"].tolist() == list(range(500))
    path = Path("a.xlsx")
    assert {len(cells) for _, cells in next(visible_sheets(path, path.read_bytes()))} == {3}


def test_zeros_of_a_format_spell_labels_and_round_nothing():
    book = workbook([["hole", "vein", "cu"], [1, 1.1, 0.126], [12, 1.1, 2]])
    for cell, layout in {"A2": "000", "A3": "000", "B3": "0.00", "C2": "0.00", "C3": "0.00"}.items():
        book.active[cell].number_format = layout
    assert read(book).to_numpy().tolist() == [["001", "1.1", 0.126], ["012", "1.10", 2]]


def test_a_sheet_of_notes_is_passed_over():
    book = workbook()
    notes = book.create_sheet("Notes", 0)
    notes.append(["Assays of the northern pit"])
    notes.append(["Ask the laboratory about the blanks"])
    assert read(book)["cu"].tolist() == [0.5, 1.5]
