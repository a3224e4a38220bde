"""Partial, shared, sub-blocked and rotated models read back to the same tonnes and metal, in the same places."""

import struct
from pathlib import Path

import meshio
import numpy as np
import omf
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shapes import UTM, lump, turn

import pygslib_lite as gs

pytestmark = pytest.mark.filterwarnings("ignore:__array_wrap__:DeprecationWarning")

XYZ = ["x", "y", "z"]


def model(kind, azimuth):
    """A grid, a table on it, and each row's volume."""
    grid = gs.Grid((5, 4, 3), UTM - (40, 36, 30), (20, 24, 30), azimuth=azimuth)
    vertices, triangles = lump(1)
    solids = [gs.Mesh(turn(vertices + UTM, azimuth, grid.origin), triangles), None]
    if kind == "sub-blocks":
        cut = gs.sub_blocks(grid, solids, (3, 4, 5))
        table = cut.to_frame().drop(columns="block").assign(fraction=1.0)
        volumes = cut.volume
    else:
        fractions = gs.block_fractions(grid, solids if kind == "shared" else solids[:1])
        domains, blocks = np.nonzero(fractions)
        table = pd.DataFrame(grid.coordinates()[blocks], columns=XYZ)
        table = table.assign(domain=domains, fraction=fractions[domains, blocks])
        volumes = np.full(len(table), 20.0 * 24 * 30)
    table["domain"] = np.array(["óxido alto", "waste"])[table["domain"]]
    table["cu"] = np.random.default_rng(0).lognormal(size=len(table))
    table.loc[0, "cu"] = np.nan
    return grid, table, volumes


def from_table(frame):
    volumes = frame.dx * frame.dy * frame.dz if "dx" in frame else 20.0 * 24 * 30
    return frame.assign(volume=volumes)


def from_vtu(path):
    mesh = meshio.read(path)
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    frame = pd.DataFrame(corners.mean(axis=1), columns=XYZ)
    frame["volume"] = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    frame = frame.assign(**{name: values[0] for name, values in mesh.cell_data.items()})
    key = {code[0]: name.split('"')[1] for name, code in mesh.field_data.items()}
    return frame.assign(domain=frame["domain"].map(key))


def from_omf(path):
    frames = []
    for element in omf.OMFReader(path).get_project().elements:
        frame = pd.DataFrame({data.name: data.array.array for data in element.data})
        legend = next(data for data in element.data if data.name == "domain").legends[0]
        frame["domain"] = np.array(legend.values.array)[frame["domain"]]
        shape = element.geometry
        if isinstance(element, omf.PointSetElement):
            frame[XYZ] = np.array(shape.vertices.array)
        else:
            along = [np.cumsum(sides) - sides / 2 for sides in (shape.tensor_u, shape.tensor_v, shape.tensor_w)]
            local = np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, 3)
            frame[XYZ] = np.array(shape.origin) + local @ np.array([shape.axis_u, shape.axis_v, shape.axis_w])
        frames.append(frame.dropna(subset="fraction"))
    return from_table(pd.concat(frames))


def from_datamine(path):
    frame = gs.read_datamine(path)
    centres = frame[["XC", "YC", "ZC"]].to_numpy()
    ix, iy, iz = ((centres - frame[["XMORIG", "YMORIG", "ZMORIG"]].to_numpy()) // (20, 24, 30)).T
    assert frame.IJK.tolist() == sorted(frame.IJK) == ((ix * frame.NY + iy) * frame.NZ + iz).tolist()
    if "ANGLE1" in frame:
        centres = turn(centres, frame.ANGLE1[0]) + frame[["X0", "Y0", "Z0"]].to_numpy()
    frame[XYZ] = centres
    return frame.assign(volume=frame.XINC * frame.YINC * frame.ZINC)


READERS = {
    "b.csv": lambda path: from_table(pd.read_csv(path)),
    "b.parquet": lambda path: from_table(pd.read_parquet(path)),
    "b.dat": lambda path: from_table(gs.read_geoeas(path)),
    "b.vtu": from_vtu,
    "b.omf": from_omf,
    "b.dm": from_datamine,
}


@pytest.mark.parametrize("azimuth", [0, 32.5])
@pytest.mark.parametrize("kind", ["partial", "shared", "sub-blocks"])
def test_every_format_gives_back_the_tonnes_and_metal(work, kind, azimuth):
    grid, table, volumes = model(kind, azimuth)
    expected = table.assign(volume=volumes).sort_values("cu")
    for name, read in READERS.items():
        gs.write_blocks(name, grid, table.sample(frac=1, random_state=0).reset_index(drop=True))
        found = read(name).sort_values("cu")
        assert_allclose(found[XYZ], expected[XYZ], rtol=0, atol=1e-6, err_msg=name)
        amounts = ["volume", "fraction", "cu"]
        assert_allclose(found[amounts], expected[amounts], rtol=1e-8, err_msg=name)
        labels = found["domain"].replace({1: "waste", 2: "óxido alto"} if kind != "partial" else {1: "óxido alto"})
        assert labels.tolist() == expected["domain"].tolist(), name


def test_a_datamine_file_word_by_word(work):
    gs.write_blocks("m.dm", gs.Grid((1, 2, 1), (5, 5, 1), (10, 10, 2)), {"CU": [0.5, np.nan], "ROCK": ["oxide", None]})
    raw = Path("m.dm").read_bytes()
    assert len(raw) == 2 * 4096
    assert struct.unpack_from("<4d", raw, 192) == (456789, 16, 2, 2)
    entries = [struct.unpack_from("<4s4x4s4x4s4x4d", raw, 224 + 56 * entry) for entry in range(16)]
    assert entries[6] == (b"ZINC", b"    ", b"N   ", 7, 1, 0, 2)
    assert entries[9][:5] == (b"ROCK", b"    ", b"A   ", 10, 2)
    assert entries[14] == (b"NY  ", b"    ", b"N   ", 0, 1, 0, 2)
    records = struct.unpack_from("<" + "8d4s4x4s4x" * 2, raw, 4096)
    assert records[:10] == (0, 5, 5, 1, 10, 10, 2, 0.5, b"oxid", b"e   ")
    assert records[10:] == (1, 5, 15, 1, 10, 10, 2, -1e30, b"    ", b"    ")


def test_a_datamine_header_of_several_pages_and_long_names(work):
    columns = {f"variable_{number}": np.arange(7.0) + number for number in range(150)}
    with pytest.warns(gs.GslibWarning, match="variable_0 is variable, variable_1 is variabl2"):
        gs.write_blocks("m.dm", gs.Grid((7, 1, 1)), columns)
    assert np.array_equal(gs.read_datamine("m.dm").iloc[:, 7:157], pd.DataFrame(columns))


@pytest.mark.parametrize("name", ["b.vti", "b.gsb"])
def test_a_plain_grid_s_format_pads_missing_blocks_and_refuses_the_rest(work, name):
    grid, table, _ = model("partial", 0)
    gs.write_blocks(name, grid, table)
    padded = Path(name).read_bytes()
    every_block = pd.DataFrame(grid.coordinates(), columns=XYZ).merge(table, how="left")
    gs.write_blocks(name, grid, every_block.drop(columns=XYZ))
    assert Path(name).read_bytes() == padded
    for kind, azimuth, message in [
        ("shared", 0, "several rows"),
        ("sub-blocks", 0, "sub-b"),
        ("partial", 9, "rotated"),
    ]:
        with pytest.raises(gs.GslibError, match=message):
            gs.write_blocks(name, *model(kind, azimuth)[:2])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("b.csv", {"x": [25]}, "outside the grid"),
        ("b.csv", {"x": [7]}, "not at the centres"),
        ("b.csv", {"x": [np.nan]}, "a number in every row"),
        ("b.csv", {"x": [9], "dx": [5], "dy": [5], "dz": [5]}, "not within one block"),
        ("b.dm", {"ijk": [1]}, "field IJK of its own"),
        ("b.dm", {"rock": ["砂岩"]}, "cannot hold"),
        ("b.dmx", {}, r"\.dmx format"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(work, name, changes, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.write_blocks(name, gs.Grid((2, 1, 1), (5, 5, 5), 10), {"x": [5], "y": [5], "z": [5]} | changes)
    assert not list(work.iterdir())
