"""gtcurve reads stores and long files one realization at a time."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.io import streaming

GRID = gs.Grid((6, 5))
MODEL = gs.Model([gs.Spherical(0.1, 5)])


def gtcurve(data, count=1, column=1, lowest=-998, blocks="none", density="0 2", domain=0):
    lines = [data, f"{column} 1", f"{lowest} 1e21", count, blocks, "0 1", "0 1", density, domain, 2, "0 2", "g.out"]
    Path("g.par").write_text("\n".join(map(str, ["START OF PARAMETERS", *lines])))
    gs.run("gtcurve", "g.par")
    return gs.read_geoeas("g.out")


@pytest.mark.parametrize(("lowest", "tonnes"), [(-998, 8), (0, 6)])
def test_cutoff_0_holds_the_rounded_zeros_of_old_files(work, lowest, tonnes):
    Path("m.dat").write_text("old\n1\ncu\n-1e-17\n0\n-0.01\n2\n-999\n")
    assert gtcurve("m.dat", lowest=lowest)["tonnes"].tolist() == [tonnes, 2]


def test_stores_of_realizations_and_of_estimates(work):
    pytest.importorskip("zarr")
    values = gs.tbsim(None, None, GRID, MODEL, mean=2, realizations=3, seed=1, store="s.zarr").values[:]
    assert_allclose(gtcurve("s.zarr", 3)["tonnes"], [60, 2 * (values >= 2).sum() / 3], rtol=1e-6)
    with pytest.raises(gs.GslibError, match="has 3 realizations"):
        gtcurve("s.zarr")
    with pytest.raises(gs.GslibError, match="need a file"):
        gtcurve("s.zarr", 3, domain=2)

    xyz = [[0, 0], [5, 4]]
    gs.write_geoeas("b.dat", {"density": np.arange(30.0)})
    kriged = gs.krige(xyz, [1, 4], GRID, MODEL, store="k.zarr").estimate[:]
    assert_allclose(gtcurve("k.zarr", blocks="b.dat", density="1 0")["metal"][0], kriged @ np.arange(30) / 100, 1e-6)
    lmc = gs.Model([gs.Spherical([[1, 0.5], [0.5, 1]], 5)])
    cokriged = gs.cokrige(xyz, [[1, 5], [4, 9]], GRID, lmc, store="c.zarr").estimate[:]
    assert_allclose(gtcurve("c.zarr", column=2)["grade"][0], cokriged[:, 1].mean(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*'total' is not a number")
def test_pieces_that_end_anywhere_give_the_sums_of_numpy(work, monkeypatch):
    monkeypatch.setattr(streaming, "_PIECE", 300)
    grades, density, zones = np.random.default_rng(1).integers(1, 4, (3, 5, 37))
    zones[4, 0] = 10
    columns = {"cu": grades.ravel(), "density": density.ravel(), "zone": zones.ravel()}
    gs.write_geoeas("m.dat", columns)
    found = gtcurve("m.dat", 5, density="2 0", domain=3)
    expected = [(density * (grades >= 2) * (zones == zone)).sum() / 5 for zone in (1, 2, 3, 10)]
    assert_allclose(found["tonnes"][3::2], expected)
    columns["density"][150] = -1
    gs.write_geoeas("m.dat", columns)
    with pytest.raises(gs.GslibError, match="line 156, column 2"):
        gtcurve("m.dat", 5, density="2 0")


def test_memory_does_not_grow_with_the_realizations(work, monkeypatch):
    monkeypatch.setattr(streaming, "_PIECE", 10_000)

    def peak(count):
        Path("m.dat").write_text("many\n1\ncu\n" + "1.5\n" * 10_000 * count)
        tracemalloc.start()
        assert gtcurve("m.dat", count)["tonnes"][0] == 20_000
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)  # This pays for the imports.
    assert peak(30) < 1.3 * peak(3)
