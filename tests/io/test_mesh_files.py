"""Mesh files that other packages wrote, or that are laid out here byte by byte; whole, and cut short."""

import os
import struct
import sys
from pathlib import Path

import ezdxf
import meshio
import numpy as np
import pytest
from shapes import BOX_FACES, UTM, box

import pygslib_lite as gs

LOW = np.round(UTM)
VERTICES, TRIANGLES = box(LOW, LOW + np.array([20, 30, 40]))


def by_meshio(cells, **options):
    faces = {"triangle": TRIANGLES, "quad": BOX_FACES}[cells].astype(np.int32)
    return lambda path: meshio.Mesh(VERTICES, [(cells, faces)]).write(path, **options)


def dxf(kind, fmt="asc"):
    def write(path):
        drawing = ezdxf.new("R2000", setup=False)
        space = drawing.modelspace()
        space.add_line((0, 0, 0), (1, 1, 1))
        if kind == "polyface":
            space.add_polyface().append_faces(VERTICES[BOX_FACES].tolist())
        elif kind == "mesh":
            with space.add_mesh().edit_data() as data:
                data.vertices = VERTICES.tolist()
                data.faces = BOX_FACES.tolist()
        elif kind == "block":
            block = drawing.blocks.new("ORE")
            for corners in VERTICES[BOX_FACES] - LOW:
                block.add_3dface(corners.tolist())
            space.add_blockref("ORE", LOW.tolist())
        else:
            for corners in VERTICES[TRIANGLES]:
                space.add_3dface(corners.tolist(), dxfattribs={"layer": "Ore"})
        drawing.saveas(path, fmt=fmt)

    return write


def leapfrog(path):
    index = b"%ARANZ-1.0\n\n[index]\nTri Integer 3 12;\nLocation Double 3 8;\n\n[binary]"
    Path(path).write_bytes(index + bytes(12) + TRIANGLES.astype("<i4").tobytes() + VERTICES.astype("<f8").tobytes())


def single_precision_dm(path, names, records):
    header = b" " * 96 + struct.pack("<4f", 20240101, len(names), 2, len(records))
    for position, name in enumerate(names, start=1):
        header += f"{name:8}N   ".encode() + struct.pack("<4f", position, 1, 0, 0)
    Path(path).write_bytes(header.ljust(2048) + np.array(records, dtype="<f4").tobytes().ljust(2048))


def datamine_pair(path):
    single_precision_dm("OREPT.DM", ["PID", "XP", "YP", "ZP"], np.column_stack([np.arange(8) * 3 + 5, VERTICES])[::-1])
    single_precision_dm(path, ["PID1", "PID2", "PID3"], TRIANGLES * 3 + 5)


WRITERS = {
    "binary.stl": by_meshio("triangle", binary=True),
    "text.stl": by_meshio("triangle", binary=False),
    "triangles.obj": by_meshio("triangle"),
    "quads.obj": by_meshio("quad"),
    "binary.ply": by_meshio("triangle", binary=True),
    "quads.ply": by_meshio("quad", binary=True),
    "text.ply": by_meshio("quad", binary=False),
    "faces.dxf": dxf("3dface"),
    "binary.dxf": dxf("3dface", "bin"),
    "polyface.dxf": dxf("polyface"),
    "mesh.dxf": dxf("mesh"),
    "block.dxf": dxf("block"),
    "leapfrog.msh": leapfrog,
    "oretr.dm": datamine_pair,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_gives_its_solid_or_says_that_it_is_cut_short(work, name):
    WRITERS[name](name)
    mesh = gs.read_mesh(name)
    assert mesh.volume == pytest.approx(24_000, rel=1e-12)
    assert mesh.bounds.tolist() == [VERTICES[0].tolist(), VERTICES[-1].tolist()]
    whole = Path(name).read_bytes()
    for length in (0, 40, len(whole) // 2, len(whole) - 15):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(gs.GslibError, match=rf"{name}.*(cut short|empty|no triangles)"):
            gs.read_mesh(name).contains(VERTICES)


def test_binary_stl_may_begin_with_solid_and_text_may_hold_several(work):
    WRITERS["binary.stl"]("a.stl")
    Path("a.stl").write_bytes(b"solid" + Path("a.stl").read_bytes()[5:])
    assert gs.read_mesh("a.stl").volume == pytest.approx(24_000)
    WRITERS["text.stl"]("a.stl")
    halves = Path("a.stl").read_text().replace("endfacet\n", "endfacet\nendsolid a\nsolid vertex zone\n", 1)
    Path("a.stl").write_text(halves.upper(), encoding="utf-16")
    assert gs.read_mesh("a.stl").volume == pytest.approx(24_000)


def test_text_with_trailing_blanks_or_a_last_line_cut_short(work):
    WRITERS["faces.dxf"]("a.dxf")
    Path("a.dxf").write_text(Path("a.dxf").read_text().replace("\n", "  \r\n"))
    assert gs.read_mesh("a.dxf").volume == pytest.approx(24_000)
    WRITERS["text.ply"]("a.ply")
    Path("a.ply").write_bytes(Path("a.ply").read_bytes()[:-3])
    with pytest.raises(gs.GslibError, match="last face lacks a corner"):
        gs.read_mesh("a.ply")


def test_a_concave_face_keeps_its_outline(work):
    Path("l.obj").write_text("v 2 0 1\nv 2 1 1\nv 1 1 1\nv 1 2 1\nv 0 2 1\nv 0 0 1\nf 1/1 2/1 3/1 -3 -2 -1 # L\n")
    heights = gs.read_mesh("l.obj").height([[1.2, 1.2], [0.5, 1.9], [1.9, 0.9]])
    assert heights == pytest.approx([np.nan, 1, 1], nan_ok=True)


def test_one_layer_of_a_drawing(work):
    WRITERS["faces.dxf"]("a.dxf")
    drawing = ezdxf.readfile("a.dxf")
    drawing.modelspace().add_3dface([(0, 0, 0), (1, 0, 0), (0, 1, 0)], dxfattribs={"layer": "Topo"})
    drawing.save()
    assert len(gs.read_mesh("a.dxf", layer="ORE").triangles) == 12
    with pytest.raises(gs.GslibError, match="only on Ore, Topo"):
        gs.read_mesh("a.dxf", layer="pit")


def test_what_is_missing_is_named(work, monkeypatch):
    datamine_pair("oretr.dm")
    assert len(gs.read_mesh("OREPT.DM").triangles) == 12
    Path("OREPT.DM").unlink()
    monkeypatch.setitem(sys.modules, "trimesh.exchange.stl", None)
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    messages = {
        "oretr.dm": r"orept\.dm, is missing",
        "oretr.dmx": r"\.dmx format",
        "a.stl": "pip install trimesh$",
        "a.dxf": "pip install ezdxf$",
        "a.obj": "cannot read",
        "a.00t": "extension",
    }
    for name, message in messages.items():
        with pytest.raises(gs.GslibError, match=message):
            gs.read_mesh(name)


def test_a_real_datamine_file(public):
    points = gs.read_datamine(Path(os.environ["PYGSLIB_LITE_PUBLIC_DATA"], "datamine-points.dm"))
    assert list(points) == ["XP", "YP", "ZP", "PID"]
    assert points["PID"].tolist() == list(range(1, 593))
    assert points["XP"].max() == pytest.approx(539020.9757)
