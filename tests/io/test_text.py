"""Names and labels in text files: code pages, commas and the guard against formulas."""

from pathlib import Path

import pytest

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
FOREIGN = [
    ("cp1251", "Руда"),
    ("cp1251", "\u0421-101"),
    ("cp1250", "Złoże"),
    ("gbk", "氧化矿"),
    ("big5", "氧化礦"),
    ("cp932", "酸化"),
    ("cp949", "산화"),
]


@pytest.mark.parametrize(("encoding", "label"), FOREIGN)
def test_a_code_page_is_read_when_named_and_doubted_when_not(encoding, label):
    Path("a.csv").write_text(f"rock,cu\nA,1\n{label},2\n", encoding=encoding)
    assert gs.read_geoeas("a.csv", encoding=encoding)["rock"].tolist() == ["A", label]
    with pytest.warns(gs.GslibWarning, match="a.csv, line 3: read as Windows-1252.*--encoding"):
        assert gs.read_geoeas("a.csv")["cu"].tolist() == [1, 2]


@pytest.mark.parametrize("label", ["Óxido", "Alteração", "Größe", "t/m³", "Nº 5", "Ø63", "«Été»", "µg/g ±5°", "à"])
def test_western_text_is_not_doubted(label):
    Path("a.csv").write_text(f"rock,cu\n{label},2\n", encoding="cp1252")
    assert gs.read_geoeas("a.csv")["rock"].tolist() == [label]


def test_unicode_is_read_whatever_code_page_is_named():
    for encoding in ("utf-8", "utf-16"):
        Path("a.csv").write_text("rock,cu\nРуда,2\n", encoding=encoding)  # noqa: RUF001
        assert gs.read_geoeas("a.csv", encoding="cp1251")["rock"].tolist() == ["Руда"]


@pytest.mark.parametrize(
    ("encoding", "message"), [("gbk", "line 2: this is not gbk"), ("hex", "must name a code page")]
)
def test_a_wrong_encoding_is_an_error(encoding, message):
    Path("a.csv").write_bytes(b"rock,cu\n\xff,2\n")
    with pytest.raises(gs.GslibError, match=message):
        gs.read_geoeas("a.csv", encoding=encoding)


def test_the_flag_decodes_the_par_file_and_its_table():
    from pygslib_lite.cli.command import main

    ore = "Руда"
    Path("a.csv").write_text(f"rock,cu\n{ore},1\n{ore},9\n", encoding="cp1251")
    par = f"START\na.csv\n2 1 0\n-998 1e21\nc.out\nc.sum\nc.svg\n0\n0\n1\n{ore} 2\n"
    Path("a.par").write_text(par, encoding="cp1251")
    assert main(["capping", "a.par", "--encoding", "cp1251"]) == 0
    assert gs.read_geoeas("c.out").to_numpy().tolist() == [[ore, 1, 1], [ore, 9, 2]]


@pytest.mark.parametrize("position", range(3))
@pytest.mark.parametrize("record", ["1 2 3", "1,2,3", "A 2 3"])
def test_a_geoeas_name_may_hold_commas_and_numbers(position, record):
    names = ["x", "y"]
    names.insert(position, "Cu grade, 2019, 2020")
    Path("a.dat").write_text("\n".join(["Title", "3", *names, record, record]))
    frame = gs.read_geoeas("a.dat")
    assert list(frame) == names
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[2, 3], [2, 3]]


def test_guarded_labels_read_back():
    labels = ["-OX", "=A1", "+5m", "@x", "'-OX", "'t Hof"]
    gs.write_blocks("a.csv", gs.Grid((6, 1)), {"-rock": labels})
    assert '"\'-OX"' in Path("a.csv").read_text()
    assert gs.read_geoeas("a.csv")["-rock"].tolist() == labels


def test_a_line_break_in_the_first_record_does_not_make_a_table_geoeas():
    Path("a.csv").write_text('hole,cu,note\n1,0.5,"lost\ncore"\n2,1.5,good\n')
    assert gs.read_geoeas("a.csv").to_numpy().tolist() == [[1, 0.5, "lost\ncore"], [2, 1.5, "good"]]


def test_a_line_may_mix_utf8_with_windows_1252():
    Path("a.csv").write_bytes("rock,zone,cu\nÓxido,".encode() + "Peña,1\n".encode("cp1252"))
    assert gs.read_geoeas("a.csv").to_numpy().tolist() == [["Óxido", "Peña", 1]]
