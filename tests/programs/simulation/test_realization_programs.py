"""lusim, gtsim, pfsim, draw and postsim, beyond their reference cases."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import table
from scipy.special import ndtr, ndtri

import pygslib_lite as gs
from pygslib_lite.base.acorn import Acorn
from pygslib_lite.io import streaming

pytestmark = pytest.mark.usefixtures("work")
SPHERICAL = ("1 0.2", "1 0.8 0 0 0", "55 55 55")


def save(name, *columns, counts=""):
    names = "".join(f"column number {k}\n" for k in range(len(columns)))
    rows = "".join(" ".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist())
    Path(name).write_text(f"title\n{len(columns)} {counts}\n{names}{rows}")


def run(program, *lines):
    Path("run.par").write_text("\n".join(["START OF PARAMETERS:", *map(str, lines), ""]))
    gs.run(program, "run.par")
    return table("out")


def lusim(data="none", count=2, x="6 5 10", y="5 5 10", model=SPHERICAL):
    return run("lusim", data, "1 2 0 3", "-9 9", 0, "dbg", "out", count, x, y, "1 0 1", 69069, *model).reshape(
        count, -1
    )


def postsim(option, count, cells, lowest=-50):
    return run("postsim", "sims", count, lowest, cells, "out", option)


def pfsim(kind, levels, columns, uniform, nodes, middle="1 1"):
    shape = ("table", "1 2", "0 10", "1 1", middle, "1 1")
    rest = ("local", columns, "0 99", "field", 1, uniform, "out", 1, f"{nodes} 1 1")
    return run("pfsim", *kind, *levels, *shape, *rest)[:, 0]


def test_lusim_follows_the_formula_across_panels_with_data_close_together():
    xy, values = np.array([[15.0, 25.0], [15.4, 25.0], [-20.0, 3.0]]), np.array([1.5, 1.0, -0.7])
    save("data", *xy.T, values)
    nodes = np.delete(gs.Grid((40, 30), (5, 5), 10).coordinates()[:, :2], 81, axis=0)
    points = np.vstack([xy, nodes])
    r = np.minimum(np.linalg.norm(points[:, None] - points, axis=2) / 55, 1)
    c = 0.8 * (1 - 1.5 * r + 0.5 * r**3) + 0.2 * (r == 0)
    bordered = np.block([[c[:3, :3], np.ones((3, 1))], [np.ones(3), 0]])
    mean = values @ np.linalg.solve(bordered, np.vstack([c[:3, 3:], np.ones(len(nodes))]))[:3]
    factor = np.linalg.cholesky(c[3:, 3:] - c[3:, :3] @ np.linalg.solve(c[:3, :3], c[:3, 3:]))
    deviates = ndtri(Acorn(69069, skip=1000).take(2 * len(nodes)).astype("f4").astype(float)).reshape(2, -1)
    found = lusim("data", x="40 5 10", y="30 5 10")
    assert found[:, 81].tolist() == [1.5, 1.5]
    assert np.delete(found, 81, axis=1) == pytest.approx(mean + deviates @ factor.T, abs=1e-5)


def test_lusim_takes_a_singular_covariance():
    wave = lusim(x="12 0 10", y="1 0 1", model=("1 0", "5 1 0 0 0", "30 30 30"))
    assert wave[:, 3:] == pytest.approx(-wave[:, :-3], abs=1e-4)
    smooth = lusim(count=400, x="10 0 1", y="10 0 1", model=("1 0", "3 1 0 0 0", "30 30 30"))
    assert smooth.var(axis=0) == pytest.approx(1, abs=4 * np.sqrt(2 / 400))
    assert np.var(smooth[:, -1] - smooth[:, -2]) / 2 == pytest.approx(1 - np.exp(-3 / 900), rel=4 * np.sqrt(2 / 400))


def test_lusim_averages_samples_at_one_place_even_with_no_node_left():
    save("data", [5, 5], [5, 5], [1.0, 3.0])
    with pytest.warns(gs.GslibWarning, match="averaged"):
        assert lusim("data", x="1 5 10", y="1 5 10").tolist() == [[2], [2]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": ("1 0", "5 1 0 0 0", "30 30 30")}, "not a valid covariance"),
        ({"model": ("1 0", "4 1 0 0 0", "1 1 1")}, "no sill"),
        ({"x": "2000000 0 1"}, "GB of memory"),
    ],
)
def test_lusim_refuses(change, message):
    with pytest.raises(gs.GslibError, match=message):
        lusim(**change)


def test_gtsim_cuts_at_the_global_proportions_and_keeps_missing_values():
    save("sims", [-3, ndtri(0.2) - 1e-4, ndtri(0.2) + 1e-4, 0, 9, -99, -999, np.nan])
    found = run("gtsim", "sims", "out", 2, "2 2 1", 4, "-1 0.2", "7 0", "12 0.3", "123456789 0.5", 0)
    assert found[:, 0].tolist() == [-1, -1, 12, 123456789, 123456789, -99, -99, -99]
    with pytest.raises(gs.GslibError, match=r"sum to 0\.9,"):
        run("gtsim", "sims", "out", 2, "2 2 1", 2, "1 0.4", "2 0.5", 0)


def test_gtsim_allows_for_rounding_in_local_proportions_and_no_more():
    def gtsim(second):
        save("local", [0.667, 0], [second, 0])
        return run("gtsim", "sims", "out", 1, "2 1 1", 3, "1 .3", "2 .3", "3 .4", 1, "local", 1, "local", 2)

    save("sims", [5.0, -5.0])
    assert gtsim(0.334)[:, 0].tolist() == [2, 3]
    for second, message in ((0.5, "record 1 sum to 1.167"), (-0.1, "line 5, column 2")):
        with pytest.raises(gs.GslibError, match=message):
            gtsim(second)


@pytest.mark.parametrize("uniform", [0, 1])
def test_pfsim_from_a_mean_and_variance(uniform):
    scores = np.array([-2.0, 0.5, 1.0, 0.0])
    save("field", np.r_[ndtr(scores) if uniform else scores, -99])
    save("local", [1, 20, 3, -999, 1], [4, 9, 0, -999, 1])
    with pytest.warns(gs.GslibWarning, match="2 values left missing"):
        found = pfsim((1, 0), ("unread", "unread"), "1 2", uniform, 5)
    assert found == pytest.approx([-3, 21.5, 3, -999, -999])


def test_pfsim_draws_categories():
    save("field", [0.25, 0.26, 0.99, 0.5])
    save("local", [0.25, 0.25, 0.25, -9.9999], [0.5, 0.5, 0.5, -9.9999], [0.25, 0.25, 0.1, -9.9999])
    with pytest.warns(gs.GslibWarning, match="1 value left missing"):
        assert pfsim((0, 0), (3, "8 2 5"), "1 2 3", 1, 4).tolist() == [8, 2, 5, -999]
    save("field", [0.25, 1.7, 0.99, 0.5])
    with pytest.raises(gs.GslibError, match=r"1\.7, which is not a probability"):
        pfsim((0, 0), (3, "8 2 5"), "1 2 3", 1, 4)


def test_pfsim_takes_a_shape_from_the_table():
    save("table", [1, 2.5, 3, 4, 5.5, 7, 200], [1, 1, 1, -1, 1, 1, 1])
    save("field", [0.1, 0.5, 0.9])
    save("local", [0.2] * 3, [0.8] * 3)
    assert pfsim((1, 1), (2, "2 6"), "1 2", 1, 3, middle="3 1") == pytest.approx([1, 3, 8])


@pytest.mark.parametrize(("column", "chances"), [(2, [0, 0.25, 0, 0.75, 0]), (0, [0.2] * 5), (3, [0.2] * 5)])
def test_draw_picks_records_by_their_weights(column, chances):
    save("data", np.arange(5) + 0.123456789012, [0, 1, -5, 3, 50])
    found = run("draw", "data", 1, 1, column, "0 50", "69069 70000", "out")[:, 0]
    p = Acorn(69069, skip=10000).take(70000).astype("f4")
    assert (found == (p[:, None] > np.cumsum(chances)).sum(axis=1) + 0.123456789012).all()
    assert Path("out").read_text().startswith("DRAW output\n1\ncolumn numbe\n")


@pytest.mark.parametrize(("weights", "message"), [([0, 0], "above 0"), ([1, 70], "fewer than two"), ([2, -1], "negat")])
def test_draw_refuses(weights, message):
    save("data", weights)
    with pytest.raises(gs.GslibError, match=message):
        run("draw", "data", 1, 1, 1, "-9 50", "69069 5", "out")


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(streaming, "_PIECE", 100)
    monkeypatch.setattr("pygslib_lite.base.scratch._VALUES_AT_ONCE", 50)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("count", [1, 2, 7])
def test_postsim_agrees_with_numpy(count):
    sims = 1e6 + np.random.default_rng(count).normal(size=(9, 30))
    sims[1, ::4] = np.nan
    save("sims", sims.ravel(), -sims.ravel())
    sims = sims[:count]
    above = np.ma.masked_where(~(sims >= 1e6), sims)
    below = np.ma.masked_where(~(sims < 1e6), sims)
    share = above.count(axis=0) / (above.count(axis=0) + below.count(axis=0))
    wanted = {
        "1 0": [np.nanmean(sims, axis=0)],
        "2 1e6": [share, above.mean(axis=0).filled(-999), below.mean(axis=0).filled(-999)],
        "4 0.7": np.nanquantile(sims, [0.15, 0.85], axis=0, method="hazen"),
        "5 0": [np.nanvar(sims, axis=0)],
    } | {f"3 {p}": [np.nanquantile(sims, p, axis=0, method="hazen")] for p in (0, 0.37, 0.5, 1)}
    for option, columns in wanted.items():
        assert pytest.approx(np.array(columns), rel=1e-8, abs=1e-8) == postsim(option, count, "5 3 2").T, option


def test_postsim_counts_low_values_unless_a_node_has_no_other():
    save("sims", [-99, -99, np.nan, -99, 1, np.nan])
    for option in ("1 0", "3 0.5"):
        with pytest.warns(gs.GslibWarning, match="at 1 node, values below -50"):
            assert postsim(option, 2, "3 1 1")[:, 0].tolist() == [-999, -49, -999]


@pytest.mark.parametrize(
    ("option", "count", "message"),
    [("3 1.2", 2, "from 0 to 1"), ("4 80", 2, "from 0 to 1"), ("6 0", 2, "not one of"), ("3 0.5", 3, "6 records, too")],
)
def test_postsim_refuses(option, count, message):
    save("sims", np.arange(6.0))
    with pytest.raises(gs.GslibError, match=message):
        postsim(option, count, "3 1 1")
    assert not Path("out").exists()


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize(("counts", "cells"), [("", "7 1 1"), ("5 4 1", "4 5 1")])
def test_another_grid_is_noticed(counts, cells):
    save("sims", np.arange(60.0), counts=counts)
    with pytest.warns(gs.GslibWarning, match="another grid"):
        postsim("1 0", 1, cells)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("record", ["{} 1 2\n", "{}\n1\n\n2\n", "{},1,2\n", "{} 1 DH-7\n"])
def test_pieces_read_as_the_whole_file(encoding, end, record):
    text = "Litología\n3\na\nb\nc\n" + "".join(map(record.format, range(90))) + "\x1a"
    Path("sims").write_bytes(text.replace("\n", end).encode(encoding))
    assert postsim("1 0", 1, "90 1 1")[:, 0].tolist() == list(range(90))


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("fault", ["***** 1 2", "1 2"])
def test_a_fault_in_any_piece_names_its_line(fault):
    for place in range(20, 40):
        rows = ["10 20 30"] * place + [fault] + ["10 20 30"] * (59 - place)
        Path("sims").write_text("\n".join(["title", "3", "a", "b", "c", *rows]))
        with pytest.raises(gs.GslibError, match=f"sims, line {place + 6},"):
            postsim("1 0", 6, "10 1 1")


@pytest.mark.parametrize("option", ["5 0", "4 0.8"])
def test_memory_does_not_grow_with_the_realizations(monkeypatch, option):
    monkeypatch.setattr(streaming, "_PIECE", 1 << 14)
    monkeypatch.setattr("pygslib_lite.base.scratch._VALUES_AT_ONCE", 1 << 13)
    peaks = []
    for count in (20, 200):
        Path("sims").write_text("title\n1\nvalue\n" + "0.125\n" * 2000 * count)
        tracemalloc.start()
        postsim(option, count, "2000 1 1")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
