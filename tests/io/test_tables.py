"""Reading and writing tables."""

import contextlib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import table
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.io import geoeas, writing
from pygslib_lite.io.table import parse_cells

HEAD = "Sondajes\n3\nEste\nLitología\nLey Cu\n"
CLEAN = HEAD + "1 2 150\n4.5 -5 0.25\n7 8 9\n"
NAMES = ["Este", "Litología", "Ley Cu"]
VALUES = [[1, 2, 150], [4.5, -5, 0.25], [7, 8, 9]]
CSV = "Este,Litología,Ley Cu\n1,2,150\n4.5,-5,0.25\n7,8,9\n"
FINITE = st.floats(allow_nan=False, allow_infinity=False)
pytestmark = pytest.mark.usefixtures("work")


def read(content, name="data.dat", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return gs.read_geoeas(name, **options)


SPELLINGS = {
    "wrapped": HEAD + "1\n2 150\n4.5 -5\n\n0.25\n7,8,\n9\n",
    "separators": HEAD + "1\t2\t1.5D+02  \n 4.5 , -5,.25\n7.,+8,0.9+1\n",
    "surplus": HEAD + "1 2 150 6 checked\n4.5 -5 0.25 ! note\n7 8 9",
    "saved by a spreadsheet": "Sondajes,,\n3,,\nEste,,\nLitología,,\nLey Cu,,\n1,2,150\n4.5,-5,0.25\n7,8,9\n,,\n",
    "no title": CLEAN.removeprefix("Sondajes"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n"),
    "csv": CSV,
    "closing slash": CLEAN.replace("150", "150/"),
    "double-spaced csv": CSV.replace("\n", "\n\n"),
    "dated csv": "Assays\n12 March 2020\n" + CSV,
    "tsv": CSV.replace(",", "\t"),
    "blanks": CSV.replace(",", "  ").replace("Ley Cu", '"Ley Cu"'),
    "titled csv": "Campaña 2024\n\n" + CSV,
    "padded title": "Campaña 2024,,\n,,\n" + CSV,
    "units": CSV.replace("Cu\n", "Cu\nm,,%\n"),
    "decimal commas": "Campaña, norte\n" + CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CSV.replace("4.5", '"4,5"').replace("0.25", '"0,25"'),
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
}
SAVINGS = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode("latin-1"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "dos": lambda text: text.rstrip("\n").encode("cp1252") + b"\x1a",
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_is_the_clean_file(spelling, saving):
    frame = read(SAVINGS[saving](SPELLINGS[spelling]))
    assert list(frame) == NAMES
    assert_array_equal(frame, VALUES)


def test_workbook():
    book = openpyxl.Workbook()
    for row in (["Campaña 2024"], [], ["hole", *NAMES], ["A-1", 1, 2, 150], ["007", 4.5, None, "<0.5"]):
        book.active.append(row)
    book.save("data.xlsx")
    frame = gs.read_geoeas("data.xlsx", below_detection="half")
    assert frame["hole"].tolist() == ["A-1", "007"]
    assert_array_equal(frame[NAMES], [[1, 2, 150], [4.5, np.nan, 0.25]])


@pytest.mark.parametrize("head", ["hole,x\n", "t\n2\nhole\nx\n"])
def test_text_columns_stay_text(head):
    frame = read(head + "=DH1,1\n12-3,2\n15,3\n")
    assert frame["hole"].tolist() == ["=DH1", "12-3", "15"]
    assert frame["x"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("body", ["1,,3\n4,5,\n,8,NaN\n", "1\t\t3\n4\t5\t\n\t8\tNA\n", "1, -999, 3\n4,5,nan\n,8,\n"])
@pytest.mark.parametrize("geo", [True, False])
def test_empty_cells_are_missing(body, geo):
    head = HEAD if geo else ("\t" if "\t" in body else ",").join(NAMES) + "\n"
    assert_array_equal(read(head + body), [[1, np.nan, 3], [4, 5, np.nan], [np.nan, 8, np.nan]])


@pytest.mark.parametrize("text", [CLEAN, CSV])
def test_detection_limits(text):
    text = text.replace("0.25", "<0.01")
    with pytest.raises(gs.GslibError, match=r"line \d, column 3 \(Ley Cu\): '<0.01'.*--below-detection"):
        read(text)
    found = [read(text, below_detection=policy).iloc[1, 2] for policy in ("missing", "zero", "half", "limit")]
    assert_array_equal(found, [np.nan, 0, 0.005, 0.01])


@pytest.mark.parametrize(
    ("title", "second", "grid"),
    [
        ("t", "3 2 2 2", {"shape": (2, 2, 2)}),
        (
            "t",
            "3 2 3 4 .5 1.5 2.5 1 2 3 1",
            {"shape": (2, 3, 4), "origin": (0.5, 1.5, 2.5), "spacing": (1, 2, 3)},
        ),
        ("400 150 40", "3", {"shape": (400, 150, 40)}),
        ("ore (400x150x40)", "3", {"shape": (400, 150, 40)}),
    ],
)
def test_grids_in_headers(title, second, grid):
    frame = read(CLEAN.replace("Sondajes\n3", f"{title}\n{second}"))
    assert_array_equal(frame, VALUES)
    assert frame.attrs == {"title": title, "grid": grid}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "1 2 3\n4 5\n7 8 9\n", r"data.dat, line 7, column 3 \(Ley Cu\): the record is cut short"),
        (HEAD + "1 2 3\n4\n", r"line 7, column 2 \(Litología\): the record is cut short"),
        (HEAD + "1 2 3\n4 ********* 6\n", r"line 7, column 2 .*overflowed"),
        (HEAD + "1 2 3\n4 5.0*********\n7 8 9\n", r"line 7, column 3 .*overflowed"),
        (HEAD + "1 2 3\n4 5 six\n7 8 9\n", r"line 7, column 3 .*'six' is not a number"),
        (HEAD + "1,5 2,5 3\n", "line 6: the commas could be decimal marks"),
        (CLEAN.replace("\n3\n", "\n4\n"), "announces 4 columns, but names only 3"),
        (CSV + "1,2\n", r"line 5, column 3 .*cut short"),
        (HEAD + "10.5 20.5 1,250.0\n", "line 6: the commas could"),
        (HEAD + "DH 1 2 3\nDH 2 2 3\n", "line 6: 4 cells .*a name with a blank"),
        (CSV + "Total,5,159\n", "line 5: the row 'Total' is a summary"),
        (CSV + "1,5,2,5,3\n", "line 5: 5 cells .*decimal commas"),
        ('x,y\n"1,234",2\n', "line 2, column 1 .*decimal mark or separate thousands"),
        ("x;y\n1.234;2,5\n", "line 2, column 1 .*decimal mark or separate thousands"),
        ("1 2 3\n3 4 5\n6 7 8\n9 1 2\n3 4 5\n6 7 8\n", "neither a GeoEAS file"),
        (b"", "is empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"PK\x03\x04 damaged", "not a readable .xlsx"),
    ],
)
def test_faults_are_located(content, message):
    with pytest.raises(gs.GslibError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["Real 1", "Hole, 2019 campaign", "East, 1000 m", "X 0 1000", "7"])
@pytest.mark.parametrize("others", [{}, {"Cu 0.1 0.5": [4, 5, 6]}])
def test_names_are_not_interpreted(name, others):
    columns = {name: [1.5, 2.5, 3]} | others
    gs.write_geoeas("out.dat", columns)
    assert gs.read_geoeas("out.dat").to_dict("list") == columns


def test_nothing_shifts_the_columns():
    for record in ("DH 1\t2\t3\n", "DH 1,2,3\n", '"DH 1" 2 3\n'):
        assert read(HEAD + record).iloc[0].tolist() == ["DH 1", 2, 3]
    assert_array_equal(read(HEAD + "1\t2\t3\t9\n4\t\t6\t9\n"), [[1, 2, 3], [4, np.nan, 6]])
    assert read(HEAD + "1 2 1,250.0\n", decimal=".").iloc[0, 2] == 1250
    assert list(read("x,y,2019,2020\n1,2,3,4\n")) == ["x", "y", "2019", "2020"]
    with pytest.warns(gs.GslibWarning, match="line 5, column 3 .*'NS' is not a number"):
        read(CSV + "1,2,NS\n")


def test_the_decimal_option_settles_commas():
    assert [read('x,y\n"1,234",2\n', decimal=mark).iloc[0, 0] for mark in ",."] == [1.234, 1234]
    assert [read(HEAD + "1,5 2,5 3\n", decimal=mark).iloc[0].tolist() for mark in ",."] == [
        [1.5, 2.5, 3],
        [1, 5, 2],
    ]
    assert read("x;y\n1.234.567,5;2,5\n").iloc[0, 0] == 1234567.5


def test_other_sentinels_are_kept_with_a_warning():
    with pytest.warns(gs.GslibWarning, match=r"column 3 \(Ley Cu\), has 1 value of -99, taken as data"):
        assert read(CLEAN.replace("150", "-99")).iloc[0, 2] == -99
    assert read(CLEAN.replace("150", "-999"), missing=None).iloc[0, 2] == -999


@given(st.lists(FINITE, min_size=1, max_size=30), st.sampled_from(["{!r}", "{:.3f}", "{:+.20E}", "{:.8g}"]))
def test_parsing_is_correctly_rounded(checked, numbers, form):
    words = [word for n in numbers if len(word := form.format(n)) <= 100 and np.isfinite(float(word))]
    assert_array_equal(parse_cells([word.replace("E", "D") for word in words]), [float(word) for word in words])


@given(st.lists(FINITE | st.decimals(-1e7, 1e7, places=3).map(float), min_size=1, max_size=30))
def test_writing_loses_nothing(checked, numbers):
    gs.write_geoeas("out.dat", {"a": numbers, "b": numbers[::-1]})
    assert_array_equal(table("out.dat"), np.c_[numbers, numbers[::-1]])
    assert_array_equal(gs.read_geoeas("out.dat", missing=None)["a"], numbers)


def test_computed_values_have_nine_digits(engine):
    rng = np.random.default_rng(0)
    numbers = np.r_[rng.normal(0, 1, 9000) * 10.0 ** rng.integers(-30, 30, 9000), 0, 1, 9.9999999996, 1e-5, 1e15]
    writing.write_table("out.dat", "title", [writing.Column("a", numbers)])
    assert_allclose(table("out.dat")[:, 0], numbers, rtol=5.1e-9, atol=0)


@given(st.data())
def test_any_layout_of_records_in_any_blocks(checked, monkeypatch, data):
    columns = data.draw(st.integers(1, 5))
    rows = data.draw(st.lists(st.lists(st.integers(-50, 50), min_size=columns, max_size=columns), max_size=12))
    text = f"t\n{columns}\n" + "".join(f"c{j}\n" for j in range(columns))
    for row in rows:
        gaps = [data.draw(st.sampled_from([" ", " \t", ", ", "\n", "\n\n"])) for _ in row[1:]]
        text += "".join(f"{value / 4}{gap}" for value, gap in zip(row, [*gaps, "\n"], strict=True))
    monkeypatch.setattr(geoeas, "_BLOCK", data.draw(st.sampled_from([1, 9, 30, 1000])))
    assert_array_equal(read(text), np.reshape(rows, (-1, columns)) / 4)


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
@settings(max_examples=500)
@given(
    st.sampled_from(["", HEAD, "t\n1\nx\n", "a,b\n", "a;b\n"]),
    st.text('0123456789.,;-+eD*<" \t\n\rx\x1a', max_size=40),
)
def test_any_text_is_read_or_refused(checked, head, body):
    with contextlib.suppress(gs.GslibError):
        assert not np.isinf(read(head + body).select_dtypes(float)).any(axis=None)


def test_a_frame_comes_back_with_its_title_and_grid():
    grid = gs.Grid((2, 1, 1), origin=(7000000.125, 5, 2.5), spacing=(10, 10, 5))
    frame = pd.DataFrame({"Litología": [1.0, np.nan], "2": [0.1, 1 / 3]})
    gs.write_geoeas("out.dat", frame, title="two\nlines", grid=grid)
    gs.write_geoeas("copy.dat", gs.read_geoeas("out.dat"))
    back = gs.read_geoeas("copy.dat")
    pd.testing.assert_frame_equal(back, frame)
    assert (back.attrs["title"], gs.Grid(**back.attrs["grid"])) == ("two lines", grid)
    assert table("out.dat")[1, 0] == -999


def test_a_failed_write_leaves_the_earlier_file(work, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    Path("out.dat").write_text("earlier")
    with pytest.raises(gs.GslibError, match="column 'hole' of a GeoEAS file must be numeric"):
        gs.write_geoeas("out.dat", {"hole": ["A"]})
    monkeypatch.setattr(writing, "write_rows", disk_full)
    with pytest.raises(gs.GslibError, match=r"cannot write out\.dat: No space left"):
        gs.write_geoeas("out.dat", {"a": [1]})
    assert [(path.name, path.read_text()) for path in work.iterdir()] == [("out.dat", "earlier")]
