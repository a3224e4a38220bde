"""Writing blocks in VTK's XML formats: image data for a plain grid, and an unstructured grid for any rows."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any, BinaryIO

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.io.block_rows import BlockRows, Columns, coded
from pygslib_lite.io.files import PathLike, replacing

_HEXAHEDRON = 12
#: Whether each corner of a hexahedron, in VTK's order, is at the low or the high end of each axis.
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
_TYPES = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}
#: Faces whose positions, in blocks, agree to so many decimals share their corners.
_DECIMALS = 7


def write_image_data(path: PathLike, rows: BlockRows) -> None:
    """Write a .vti file. The blocks are cells, so the origin is the first block's corner and not its centre."""
    columns = rows.on_plain_grid(f"VTK image data ({path})", "write a .vtu file")
    grid = rows.grid
    extent = " ".join(f"0 {cells}" for cells in grid.shape)
    corner = " ".join(map(repr, grid._outer_corners()[0].tolist()))
    spacing = " ".join(map(repr, grid.spacing))
    geometry = f' WholeExtent="{extent}" Origin="{corner}" Spacing="{spacing}"'
    with _document(path, "ImageData", geometry) as file:
        _write_keys(file, columns)
        with _element(file, "Piece", f' Extent="{extent}"'):
            _write_cell_data(file, columns)


def write_unstructured(path: PathLike, rows: BlockRows) -> None:
    """Write a .vtu file with a hexahedron for each row."""
    points, corners = _hexahedra(rows)
    cells = len(corners)
    with _document(path, "UnstructuredGrid") as file:
        _write_named_codes(file, rows.columns)
        with _element(file, "Piece", f' NumberOfPoints="{len(points)}" NumberOfCells="{cells}"'):
            with _element(file, "Points"):
                _write_numbers(file, "Float64", 'NumberOfComponents="3"', points)
            with _element(file, "Cells"):
                _write_numbers(file, "Int64", 'Name="connectivity"', corners)
                _write_numbers(file, "Int64", 'Name="offsets"', len(_CORNERS) * np.arange(1, cells + 1))
                _write_numbers(file, "UInt8", 'Name="types"', np.full(cells, _HEXAHEDRON))
            _write_cell_data(file, rows.columns)


def _hexahedra(rows: BlockRows) -> tuple[Floats, Ints]:
    """The distinct corners of the rows as (points, 3), and the eight of each row as (rows, 8)."""
    offsets = rows.offsets()
    half_sides = rows.sides() / 2
    planes = []
    planes_of_corners = []
    for axis in range(3):
        faces = (offsets[:, axis, None] + half_sides[:, axis, None] * [-1, 1]).ravel()
        in_blocks = np.round(faces / rows.grid.spacing[axis], _DECIMALS)
        _, firsts, plane_of_face = np.unique(in_blocks, return_index=True, return_inverse=True)
        planes.append(faces[firsts])
        planes_of_corners.append(plane_of_face.reshape(-1, 2)[:, _CORNERS[:, axis]].ravel())
    shape = [len(positions) for positions in planes]
    distinct, corners = np.unique(np.ravel_multi_index(planes_of_corners, shape), return_inverse=True)
    along_axes = [positions[index] for positions, index in zip(planes, np.unravel_index(distinct, shape), strict=True)]
    return rows.grid._to_world(np.column_stack(along_axes)), corners.reshape(-1, len(_CORNERS))


@contextmanager
def _document(path: PathLike, kind: str, attributes: str = "") -> Iterator[BinaryIO]:
    """A file that is open within its data set's element."""
    with replacing(path) as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        layout = f' type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64"'
        with _element(file, "VTKFile", layout), _element(file, kind, attributes):
            yield file


@contextmanager
def _element(file: BinaryIO, tag: str, attributes: str = "") -> Iterator[None]:
    """Put what is written within the block in an element."""
    file.write(f"<{tag}{attributes}>\n".encode())
    yield
    file.write(f"</{tag}>\n".encode())


def _write_array(file: BinaryIO, tag: str, attributes: str, content: bytes) -> None:
    """Write bytes in base 64, after their length."""
    with _element(file, tag, f' {attributes} format="binary"'):
        file.write(base64.b64encode(len(content).to_bytes(8, "little") + content) + b"\n")


def _write_numbers(file: BinaryIO, kind: str, attributes: str, values: Any) -> None:
    """Write an array as one of VTK's types."""
    _write_array(file, "DataArray", f'type="{kind}" {attributes}', values.astype(_TYPES[kind]).tobytes())


def _write_keys(file: BinaryIO, columns: Columns) -> None:
    """Write the key to each column of labels."""
    with _element(file, "FieldData"):
        for name, column in columns.items():
            _, key = coded(column)
            if key:
                attributes = f'type="String" Name="{escape(name)} key" NumberOfTuples="{len(key)}"'
                _write_array(file, "Array", attributes, "".join(f"{entry}\0" for entry in key).encode())


def _write_named_codes(file: BinaryIO, columns: Columns) -> None:
    """Write the same keys as the names of numbers, since some readers of unstructured grids refuse text."""
    with _element(file, "FieldData"):
        for name, column in columns.items():
            _, key = coded(column)
            for entry in key:
                code = np.array([int(entry.partition(" = ")[0])])
                _write_numbers(file, "Int64", f'Name="{escape(f"{name} key: {entry}")}" NumberOfTuples="1"', code)


def _write_cell_data(file: BinaryIO, columns: Columns) -> None:
    """Write the columns, with labels as their codes."""
    with _element(file, "CellData"):
        for name, column in columns.items():
            values, _ = coded(column)
            _write_numbers(file, "Float64", f'Name="{escape(name)}"', values)
