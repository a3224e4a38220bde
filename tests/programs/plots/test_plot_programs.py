"""The plotting programs. Lines of a par file are numbered from 1 after its START line."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CASES, copy_case, edit, table
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import pygslib_lite as gs

PARS = sorted(path.stem for path in (CASES / "plots").glob("*.par"))
ZINC = table(CASES / "plots" / "grid.dat")[:, 0].reshape(2, 14, 20)


@pytest.fixture(autouse=True)
def case(work):
    copy_case("plots", work)


@pytest.fixture
def draw(monkeypatch):
    """Runs a changed par file, and gives its first axes without rendering them."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def run(par, changes=None):
        edit(f"{par}.par", changes or {})
        run.summary = gs.run(par.split("-")[0], f"{par}.par")
        return figures[-1].axes[0]

    return run


def data(*columns, name="d.dat"):
    head = ["made up", str(len(columns)), *"abcd"[: len(columns)]]
    Path(name).write_text("\n".join([*head, *(" ".join(map(str, row)) for row in zip(*columns, strict=True))]))
    return name


def statistics(ax):
    return dict(line.rsplit(maxsplit=1) for line in ax.texts[0].get_text().splitlines())


def bars(ax):
    return [(bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()) for bar in ax.patches]


def colours(artist):
    return [to_hex(colour) for colour in artist.to_rgba(artist.get_array()).reshape(-1, 4)]


@pytest.mark.parametrize("par", PARS)
def test_each_sample_draws_postscript_in_silence(par, caplog, recwarn, capsys):
    assert gs.run(par.split("-")[0], f"{par}.par").startswith(f"{par}.ps: ")
    assert Path(f"{par}.ps").read_bytes().startswith(b"%!PS-Adobe-3.0\n")
    assert (caplog.text, list(recwarn), capsys.readouterr()) == ("", [], ("", ""))


@pytest.mark.parametrize(
    ("name", "mark"), [("a.PNG", b"PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<svg"), ("a.eps", b"EPSF"), ("a.v2", b"%!PS")]
)
def test_the_extension_names_the_format(name, mark):
    edit("vargplt.par", {1: name, 2: "1", 6: "$5 or $^_"})
    gs.run("vargplt", "vargplt.par")
    assert mark in Path(name).read_bytes()[:200]


def test_programs_do_not_load_pyplot():
    script = (
        "import sys, pygslib_lite as gs; gs.run('probplt', 'probplt.par'); print('matplotlib.pyplot' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_a_failed_write_leaves_the_earlier_figure(monkeypatch):
    def fail(figure, file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    Path("qpplt.ps").write_text("earlier")
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(gs.GslibError, match="No space"):
        gs.run("qpplt", "qpplt.par")
    assert Path("qpplt.ps").read_text() == "earlier"


@pytest.mark.parametrize(
    ("line", "title"),
    [
        ("  Zinc \\ comment", "Zinc"),
        ("Zinc   -Title", "Zinc"),
        ("Zinc -X label", "Zinc"),
        ("Zinc - 2 m", "Zinc - 2 m"),
        ("  " + "z" * 50, "z" * 38),
        ("", ""),
    ],
)
def test_text_lines(draw, line, title):
    assert draw("vargplt", {6: line}).get_title() == title


def test_histplt_check_values_and_box_plot(draw):
    ax = draw("histplt", {5: "50 60"})
    wanted = ["102", "8", "65.65", "36.85", "0.56", "186.39", "84.80", "52.60", "37.23", "16.14", "used"]
    assert list(statistics(ax).values()) == wanted
    assert "65.648" in draw.summary
    *_, box, dot = ax.figure.axes[1].lines
    assert_allclose([*np.unique(box.get_xdata()), *dot.get_xdata()], [37.23, 84.80, 100], atol=0.005)


def test_histplt_outer_bars_counts_and_cut_bars(draw):
    name = data([-1, 0, 1, 1, 2, 5, 5], [1, 1, 3, 3, 2, 0, 1e-21])
    ax = draw("histplt", {1: name, 2: "1 2", 3: "-9 9", 5: "0 2", 6: "0.5", 7: "-2", 11: "-1", 14: "9"})
    assert_allclose(bars(ax), [(-1, 0, 0.1), (0, 1, 0.1), (1, 2, 0.5), (2, 3, 0.2)])
    assert [to_hex(bar.get_facecolor()) == "#000000" for bar in ax.patches] == [False, False, True, False]
    assert [text.get_text() for text in ax.texts[1:]] == ["1", "1", "2", "1"]
    assert [statistics(ax)[name] for name in ("trimmed", "mean", "coef. of variation")] == ["2", "0.9000", "undefined"]
    assert (len(ax.figure.axes), ax.get_xlabel(), ax.get_ylim()) == (1, "a", (0, 0.5))


def test_histplt_without_its_optional_lines_or_limits(draw):
    Path("histplt.par").write_text("\n".join(Path("histplt.par").read_text().splitlines()[:-2]))
    ax = draw("histplt", {1: data([1, 2, 3]), 2: "1 0", 5: "0 -1", 7: "2"})
    assert_allclose(bars(ax), [(1, 2, 1 / 3), (2, 3, 1 / 3), (3, 4, 1 / 3)])
    assert (len(ax.figure.axes), ax.texts[0].xy) == (1, (1, 1))
    assert {"trimmed", "weights"}.isdisjoint(statistics(ax))


@pytest.mark.parametrize(("top", "side"), [("0", "x0"), ("0.2", "x1")])
def test_histplt_keeps_bars_clear_of_the_statistics(draw, top, side):
    ax = draw("histplt", {6: top, 13: "-1", 14: "-1"})
    box = ax.texts[0].get_window_extent()
    assert 0 < box.x0 - getattr(ax.bbox, side) < 20
    assert not any(bar.get_window_extent().overlaps(box) for bar in ax.patches)


def test_histplt_log_classes(draw):
    ax = draw("histplt", {1: data([0, 2, 10, 50]), 2: "1 0", 5: "1.5 60", 7: "2", 8: "1", 13: "1.5"})
    assert_allclose(bars(ax), [(0.1, 1, 0.25), (1, 10, 0.25), (10, 100, 0.5)])


@pytest.mark.parametrize(("points", "wanted"), [(2, [[1.5, 0.25], [6, 0.75]]), (1, [[1, 0.125], [2, 0.375]])])
def test_histplt_cumulative(draw, points, wanted):
    ax = draw("histplt", {1: data([8, 1, 2, 4]), 2: "1 0", 9: "1", 10: str(points)})
    assert_allclose(ax.lines[0].get_xydata()[:2], wanted)


def test_histplt_equal_counts_ignore_weights_and_survive_ties(draw):
    ax = draw("histplt", {1: data([0, 0, 0, 0, 1, 2, 5, 6, 9], range(1, 10)), 2: "1 2", 9: "2", 10: "2", 13: "1.5"})
    density = np.array([4 / 1, 2 / 4, 3 / 4])
    assert_allclose(bars(ax), np.c_[[0, 1, 5], [1, 5, 9], density / density.sum()])


@pytest.mark.parametrize(
    ("line", "limits"), [("0.001 1000", (0.001, 1000)), ("0.5 100.001", (0.1, 1000)), ("0 300", (10, 1000))]
)
def test_log_axes_are_whole_decades(draw, line, limits):
    assert draw("probplt", {7: f"{line} 1"}).get_xlim() == limits


def test_probplt_leaves_out_points_off_the_axes(draw):
    ax = draw("probplt", {1: data([1, 2, 3, 9], [1e-6, 1, 2, 1]), 2: "1 2", 6: "0", 7: "0 6 1.5"})
    assert_allclose(ax.lines[0].get_xydata(), [[2, 12.5], [3, 50]], atol=1e-3)
    assert (ax.get_xticks().tolist(), ax.get_ylim(), list(ax.texts)) == ([0, 1.5, 3, 4.5, 6], (0.01, 99.99), [])


def test_probplt_quantiles_in_ten_steps(draw):
    ax = draw("probplt", {1: data([1, 2, 5, 11]), 2: "1 0", 5: "2", 6: "0", 7: "0 0 3"})
    assert_allclose(ax.lines[0].get_xydata(), [[1.5, 25], [8, 75]])
    assert_allclose(ax.get_xticks(), range(1, 12))


def test_qpplt_stays_within_the_data(draw):
    files = {1: data([0, 10], [3, 1]), 2: "1 2", 3: data([4, 4, 8, 8], name="e.dat")}
    ax = draw("qpplt", files | {8: "0", 10: "1 0"})
    (dots,) = ax.lines
    assert_allclose(dots.get_xydata(), [[0, 4], [7.5, 8]])
    assert_allclose([ax.get_xlim(), ax.get_ylim()], [(-0.75, 8.25), (3.6, 8.4)])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a (d.dat)", "a (e.dat)")


def test_qpplt_probabilities(draw):
    ax = draw("qpplt", {1: data([0, 8]), 2: "1 0", 3: data([2, 6, 10], name="e.dat"), 7: "1", 11: "1"})
    assert_allclose(ax.lines[0].get_xydata(), [[0.4375, 0.25], [0.5625, 5 / 12]])
    assert (ax.get_xlim(), ax.get_yscale(), ax.lines[1].get_xydata().tolist()) == ((0, 1), "linear", [[0, 0], [1, 1]])


def test_qpplt_log_axes(draw):
    ax = draw("qpplt", {9: "11 999", 10: "20 500", 11: "1"})
    assert (ax.get_xlim(), ax.get_yscale(), [len(line.get_xdata()) for line in ax.lines]) == (
        (10, 1000),
        "log",
        [40, 2],
    )


def test_scatplt_check_values_whatever_is_drawn(draw):
    ax = draw("scatplt", {5: "10 1000 1", 7: "10"})
    wanted = ["102", "10", "8", "65.649", "36.853", "26.688", "13.818", "0.846", "0.846", "used"]
    assert list(statistics(ax).values()) == wanted
    console = {line[:22].strip(): line[22:] for line in draw.summary.splitlines()}
    assert_allclose([float(console["correlation"]), float(console["rank correlation"])], [0.8464, 0.8458], atol=5e-5)
    assert console["x range"] == "16.14 to 186.39"
    pairs = table("samples.dat")[:, 2:4]
    assert_allclose(ax.collections[0].get_offsets(), pairs[(pairs >= 0).all(axis=1)][9::10])
    assert not ax.lines


def test_scatplt_averages_tied_ranks_and_clips_shades(draw):
    x, y = [1, 1, 2, 3], [2, 1, 2, 2]
    ax = draw("scatplt", {1: data(x, y, [-5, 0, 2, 50]), 2: "1 2 0 3", 5: "0 4 0", 6: "0 4 0", 9: "0 10"})
    assert statistics(ax)["rank correlation"] == f"{stats.spearmanr(x, y).statistic:.3f}"
    assert colours(ax.collections[0]) == ["#ffffff", "#ffffff", "#cccccc", "#000000"]
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [4, 4]]


def test_scatplt_dot_size(draw):
    sizes = [draw("scatplt", {2: "3 4 0 0", 8: size}).lines[0].get_markersize() for size in ("1", "2", "11")]
    assert sizes == [sizes[0], 2 * sizes[0], sizes[0]]


def test_locmap_colour_scale(draw):
    name = data([1, 2, 3, 4, 5, 6, 401], [1] * 7, [0, 20, 30, 40, 50, 99, 20])
    ax = draw("locmap", {1: name, 10: "1", 11: "10 50 20"})
    assert colours(ax.collections[0]) == ["#0000ff", "#00ffff", "#00ff00", "#ffff00", "#ff0000", "#ff0000"]
    assert [text.get_text() for text in ax.texts] == ["0", "20", "30", "40", "50", "99"]
    assert (ax.child_axes[0].get_yticks().tolist(), ax.get_aspect(), ax.get_xlim()) == ([10, 30, 50], 1, (0, 400))


def test_locmap_errors(draw):
    ax = draw("locmap", {1: data([1, 2, 3], [1] * 3, [-4, 0, 4]), 3: "-9 9", 7: "1", 9: "0", 10: "-1", 11: "0 0 0"})
    plus, minus = ax.collections
    assert (colours(plus), colours(minus)) == (["#000000"], ["#000000", "#ffffff"])
    assert [signs.get_paths()[0].contains_point((0, 0.4)) for signs in (plus, minus)] == [True, False]
    assert not plus.get_linewidths().any()


def test_locmap_log_scale_keeps_its_limits(draw):
    ax = draw("locmap", {1: data([1, 2], [1, 1], [0, 20]), 8: "1", 11: "2 200 1"})
    assert colours(ax.collections[0]) == ["#0000ff", "#00ff00"]
    assert_allclose(ax.child_axes[0].get_ylim(), (2, 200))


@pytest.mark.parametrize(
    ("plane", "cells", "extent"),
    [(1, ZINC[1], [0, 400, 0, 280]), (2, ZINC[:, 1], [0, 400, 0, 10]), (3, ZINC[:, :, 1], [0, 280, 0, 10])],
)
def test_pixelplt_slices_with_a_scale_from_the_data(draw, plane, cells, extent):
    (image,) = draw("pixelplt", {9: str(plane), 17: "0 0 0"}).images
    assert_allclose(image.get_array().filled(-999), cells)
    assert (list(image.get_extent()), image.origin) == (extent, "lower")
    assert image.get_clim() == (cells[cells >= 0].min(), cells.max())
    assert [colour == "#ffffff" for colour in colours(image)] == (cells < 0).ravel().tolist()


def test_pixelplt_realization_of_a_long_grid_with_too_many_steps(draw):
    ax = draw("pixelplt", {1: data(range(2400)), 5: "2", 6: "1200 0 1", 7: "1 0 1", 8: "1 0 0", 10: "1", 17: "0 3e3 1"})
    assert ax.images[0].get_array().tolist() == [list(range(1200, 2400))]
    assert 2 <= len(ax.child_axes[0].get_yticks()) <= 21


def row_of(values):
    return {1: data(values), 2: "1", 3: "-9 9", 6: f"{len(values)} 0 1", 7: "1 0 1", 8: "1 0 1", 10: "1"}


def test_pixelplt_categories(draw):
    names = {19: "1 3 'Upper oxide zone' - a", 20: "2,12,100", 21: "4 24  - unnamed"}
    ax = draw("pixelplt-categories", row_of([0.5, 2.4, 3, 4, 5]) | names | {14: "1", 15: "0", 17: "0 0 0"})
    assert colours(ax.images[0]) == ["#ffff00", "#aa5500", "#ffffff", "#ff00ff", "#ffffff"]
    assert [text.get_text() for text in ax.get_legend().texts] == ["Upper oxide", "100", "4"]


def test_pixelplt_negative_categories(draw):
    ax = draw("pixelplt-categories", row_of([-1, 0]) | {19: "0 1 zero"})
    assert colours(ax.images[0]) == ["#ffffff", "#ff0000"]
    assert colours(draw("pixelplt-categories", {20: "-1 7 air"}).images[0]) == ["#0000ff", "#ff0000"]


def test_vargplt_curves(draw):
    ax = draw("vargplt", {4: "0 1.05"})
    sill, *curves = ax.lines
    assert list(sill.get_ydata()) == [1, 1]
    assert [line.get_xydata()[0].tolist() for line in curves] == [[8.368, 0.12652], [7.856, 0.28379], [5, 0.22958]]
    looks = [(line.get_color(), line.get_marker(), line.get_linestyle(), line.get_clip_on()) for line in curves]
    assert looks == [("#ff0000", "o", "None", True), ("#0000ff", "o", "--", True), ("#000000", "", "-", True)]


@pytest.mark.parametrize("title", ["Zinc semivariogram", "3 directions", "1 bench", ""])
def test_vargplt_reads_the_older_layout_without_a_sill_line(draw, title):
    current = draw("vargplt", {5: "0 1.0", 6: title})
    par = Path("vargplt.par")
    par.write_text(par.read_text().replace("\n0 1.0\n", "\n"))
    older = draw("vargplt")
    assert "0 1.0" not in par.read_text().splitlines()
    assert older.get_title() == title
    assert len(older.lines) == 3
    for found, expected in zip(older.lines, current.lines, strict=True):
        assert_allclose(found.get_xydata(), expected.get_xydata())
        assert found.get_color() == expected.get_color()


@pytest.mark.parametrize(("sill_line", "lines"), [("1\n1.0", 4), ("0 /", 3)])
def test_vargplt_does_not_take_a_short_sill_line_for_the_title(draw, sill_line, lines):
    ax = draw("vargplt", {5: sill_line})
    assert ax.get_title() == "Zinc semivariogram"
    assert len(ax.lines) == lines


def test_locmap_names_the_records_without_coordinates(draw):
    name = data([1, "NaN", 3], [1, 2, 3], [5, 6, 7])
    with pytest.warns(gs.GslibWarning, match="1 sample left out for a missing coordinate: record 2"):
        ax = draw("locmap", {1: name, 2: "1 2 3", 5: "0 0", 6: "0 0"})
    assert ax.collections[0].get_offsets().tolist() == [[1, 1], [3, 3]]


def test_vargplt_skips_empty_lags_and_reads_bigaus_beyond_row_99(draw):
    Path("v.out").write_text("one\n 99 1 0.5 3\n100 2 0.6 3\ntwo\n 1 4 0.2 7\n 2 8 0 0\n\n 3 12 0.9 5\n")
    (line,) = draw("vargplt", {2: "1", 3: "0 0", 4: "0 0", 5: "0 1", 7: "v.out", 8: "2 0 1 1 0"}).lines
    assert line.get_xydata().tolist() == [[4, 0.2], [12, 0.9]]
    assert (line.axes.get_xlim(), line.axes.get_ylim()) == ((0, 12), (0.2, 0.9))


def test_vargplt_refuses_an_overflow(draw):
    Path("v.out").write_text("one\n 1 ******** 0.5 3\n")
    with pytest.raises(gs.GslibError, match=r"v\.out, line 2: .*overflowed"):
        draw("vargplt", {7: "v.out"})


@pytest.mark.parametrize(
    ("par", "changes"), [("locmap", {5: "900 999"}), ("qpplt", {9: "900 999"}), ("pixelplt", {3: "1e5 1e6"})]
)
def test_an_empty_figure_is_pointed_out(draw, par, changes):
    with pytest.warns(gs.GslibWarning, match="no points|is blank"):
        draw(par, changes)


@pytest.mark.parametrize(
    ("par", "changes", "message"),
    [
        ("histplt", {2: "3 9"}, "line 5 .*no column 9"),
        ("histplt", {3: "1e5 1e6"}, "line 6 .*no value within"),
        ("histplt", {4: "samples.dat"}, "line 7 .*would destroy"),
        ("histplt", {5: "-9 -1", 8: "1"}, "line 8 .*above 0"),
        ("histplt", {7: "0"}, "line 10 .*one class"),
        ("histplt", {9: "2"}, "line 13 .*too few"),
        ("qpplt", {3: "grid.dat", 4: "3 0", 7: "1"}, "line 10 .*do not overlap"),
        ("pixelplt", {5: "2"}, "line 8 .*too few for realization 2"),
        ("pixelplt", {10: "3"}, "line 13 .*no slice 3"),
        ("pixelplt-categories", {20: "2 25 Mixed"}, "line 23 .*25"),
        ("vargplt", {10: "3 0 1 0 1"}, "line 13 .*2 blocks"),
    ],
)
def test_errors_name_the_line(draw, par, changes, message):
    with pytest.raises(gs.GslibError, match=message):
        draw(par, changes)
    assert not Path(f"{par}.ps").exists()
