"""GSB files."""

import contextlib
import struct
from pathlib import Path

import numpy as np
import pytest
from alberta import run
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")


def test_a_file_that_pygeostat_wrote(public):
    found = public("masked.gsb")
    one = [[np.nan] * 3, [1.5, 1, 0.2], [2.5, 1, 0.3], [np.nan] * 3, [4.5, 2, 0.5], [5.5, 7, 0.6]]
    assert_array_equal(found, one * 2)
    assert (list(found), found.attrs["grid"]) == (["cu", "rt", "au"], {"shape": (3, 2, 1)})


def test_the_bytes_that_are_written():
    gs.write_geoeas("a.gsb", {"v": [np.nan, 2, 3, 4]}, title="t", grid=gs.Grid((2, 1, 1)))
    header = struct.pack("<i1s3h4ihi1sh", 1, b"t", 1, 1, 3, 2, 1, 1, 2, 1, 1, b"v", 3)
    first = struct.pack("<6id", 28, 3, 0, 1, 1, 8, 2)
    second = struct.pack("<5i2d", 32, 2, 1, 2, 16, 3, 4)
    assert Path("a.gsb").read_bytes() == header + first + second


#: Two dimensions, no mask, and one variable of whole numbers in two runs.
RUNS = struct.pack("<i3h3ii1sh5i2h", 0, 1, 0, 2, 2, 2, 1, 1, b"r", 1, 20, 16, 2, 3, 1, 7, -2)


def test_runs_of_whole_numbers_under_any_name():
    Path("a.out").write_bytes(RUNS)
    assert gs.read_geoeas("a.out")["r"].tolist() == [7, 7, 7, -2]


def test_a_cut_file_is_refused_and_other_damage_never_crashes():
    for position in range(len(RUNS)):
        Path("a.gsb").write_bytes(RUNS[:position])
        with pytest.raises(gs.GslibError):
            gs.read_geoeas("a.gsb")
        Path("a.gsb").write_bytes(RUNS[:position] + b"\xff" + RUNS[position + 1 :])
        with contextlib.suppress(gs.GslibError):
            assert len(gs.read_geoeas("a.gsb")) == 4


def test_programs_write_and_read_it():
    def outputs(extension):
        run("sgsim", {14: f"s.{extension}", 16: "5 5 80", 17: "4 5 80", 18: "2 5 60"}, "deposit.dat")
        Path("p.par").write_text(f"START\ns.{extension}\nc.{extension}\n3\n5 5 80\n4 5 80\n2 5 60\n")
        gs.run("addcoord", "p.par")
        Path("p.par").write_text(f"START\ns.{extension}\n4\n-1 1e21\n5 4 2\ne.{extension}\n1 0\n")
        gs.run("postsim", "p.par")
        return [gs.read_geoeas(f"{name}.{extension}") for name in "sce"]

    for binary, text in zip(outputs("gsb"), outputs("out"), strict=True):
        assert list(binary) == list(text)
        assert_allclose(binary, text, rtol=1e-5)
    assert all(b"\0" in Path(f"{name}.gsb").read_bytes() for name in "sce")


def test_a_block_model():
    gs.write_blocks("b.gsb", gs.Grid((2, 1, 1)), {"cu": [0.1, np.nan]})
    assert_array_equal(gs.read_geoeas("b.gsb"), [[0, 0, 0, 0.1], [1, 0, 0, np.nan]])
