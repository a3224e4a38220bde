"""Writing block models for other software."""

from __future__ import annotations

import base64
import json
import re
from html import escape
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.spreadsheets import DIGITS, PLAIN_NUMBER, Labels, numbers_or_labels, write_csv
from pygslib_lite.io.writing import MISSING, Column, write_table

FORMATS = (".dat", ".out", ".gslib", ".gsb", ".csv", ".parquet", ".vti")
_Columns: TypeAlias = dict[str, Floats | Labels]
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
#: How far a given coordinate may be from its block's centre, in cells. It may have been rounded in a file.
_OFF_CENTRE = 0.05


@aligned(nodes="grid columns")
def write_blocks(path: PathLike, grid: Grid, columns: Any) -> None:
    """Write a block model in the format of the path's extension.

    Args:
        path: The file: GeoEAS (.dat, .out, .gslib), .gsb, .csv, .parquet (needs pyarrow) or VTK image data (.vti).
        grid: The blocks.
        columns: A mapping or DataFrame with one value for each block, x fastest, or a result that has
            `to_frame()`. Values are numbers, NaN where missing, or text labels, None where missing.
            Columns named x, y or z must be the centres of the blocks.

    Tables start with x, y and z. Text files carry 15 significant digits, and the others every bit.
    GeoEAS and VTK hold labels as codes: a label that looks like a number is that number, and the key to
    the others is in the title, or in the field data `NAME key`. In CSV, text that a spreadsheet would
    run as a formula gets an apostrophe before it. An earlier file is replaced only by a complete one.

    >>> write_blocks("blocks.csv", Grid((2, 1, 1), (5, 5, 5), 10), {"cu": [0.4, np.nan], "rock": ["oxide", None]})
    >>> Path("blocks.csv").read_text().split()
    ['x,y,z,cu,rock', '5,5,5,0.4,oxide', '15,5,5,,']
    """
    extension = checks.one_of(f"the extension of {path}", Path(path).suffix.lower(), FORMATS)
    checks.instance("grid", grid, Grid)
    grid._refuse_rotation("write_blocks")
    checked = _checked(grid, columns)
    if extension == ".vti":
        _write_vtk(path, grid, checked)
        return
    table = dict(zip("xyz", grid.coordinates().T, strict=True)) | checked
    if extension == ".csv":
        write_csv(path, table)
    elif extension == ".parquet":
        _write_parquet(path, table)
    else:
        _write_geoeas(path, grid, table)


def _checked(grid: Grid, given: Any) -> _Columns:
    """The columns other than the coordinates."""
    if hasattr(type(given), "to_frame"):  # A DataFrame's own attributes include its columns, so ask its class.
        given = given.to_frame()
    if not hasattr(given, "items"):
        raise GslibError(
            f"columns must be a mapping of names to columns, a DataFrame or a result, not {type(given).__name__}"
        )
    columns: _Columns = {}
    for key, values in given.items():
        name = _UNPRINTABLE.sub(" ", str(key)).strip()
        if not name or name in columns:
            raise GslibError(f"each column needs a name of its own, but {key!r} is {'repeated' if name else 'empty'}")
        columns[name] = numbers_or_labels(f"column {name!r}", values, grid.size, "block")
    for axis, name in enumerate("xyz"):
        coordinates = columns.pop(name, None)
        if coordinates is not None and not _are_centres(coordinates, grid, axis):
            raise GslibError(
                f"column {name!r} is not the centres of the grid's blocks, x fastest; "
                "check the grid and the order of the rows, or rename the column"
            )
    return columns


def _are_centres(coordinates: Floats | Labels, grid: Grid, axis: int) -> bool:
    """Whether a column has the centre of each block along an axis, in the grid's order."""
    if isinstance(coordinates, Labels):
        return False
    cube = coordinates.reshape(grid.shape[::-1])
    this_axis_last = np.moveaxis(cube, 2 - axis, -1)
    distances = np.abs(this_axis_last - grid.axes()[axis])
    return bool((distances <= _OFF_CENTRE * grid.spacing[axis]).all())


def _coded(column: Floats | Labels) -> tuple[Floats, list[str]]:
    """A column as numbers, and the key to any labels that are not their own number."""
    if not isinstance(column, Labels):
        return column, []
    label_of_number: dict[float, str] = {}
    numeric_labels = [label for label in column.names if PLAIN_NUMBER.fullmatch(label)]
    for label in sorted(numeric_labels, key=len):  # "1" has a better claim to the number 1 than "01" has.
        number = float(label)
        survives_writing = abs(number) < 10**DIGITS and float(f"{number:.{DIGITS}g}") == number
        if survives_writing and number != MISSING:
            label_of_number.setdefault(number, label)

    codes = {label: number for number, label in label_of_number.items()}
    spare_codes = (code for code in count(1) if code not in label_of_number)
    key = []
    for label in column.names:
        if label not in codes:
            codes[label] = next(spare_codes)
            key.append(f"{codes[label]} = {json.dumps(label, ensure_ascii=False)}")
    look_up = np.array([*(codes[label] for label in column.names), np.nan])
    return look_up[column.codes], key


def _write_geoeas(path: PathLike, grid: Grid, table: _Columns) -> None:
    """Write GeoEAS text, with the key to the labels in the title."""
    title = "Block model"
    columns = []
    for name, column in table.items():
        values, key = _coded(column)
        if key:
            title += f"; {name}: {', '.join(key)}"
        clashes = int(np.count_nonzero(values == MISSING))
        if clashes:
            warn(f"column {name!r} has {counted(clashes, 'value')} of {MISSING:g}, which in {path} means missing")
        columns.append(Column(name, values, DIGITS))
    write_table(path, title, columns, [*grid.shape, *grid.origin, *grid.spacing, 1])


def _write_parquet(path: PathLike, table: _Columns) -> None:
    """Write Parquet, with labels as text and missing values as nulls."""
    arrow = optional("pyarrow", f"writing {path}")
    arrays = {}
    for name, column in table.items():
        if isinstance(column, Labels):
            codes = arrow.array(column.codes, mask=column.codes < 0)
            arrays[name] = arrow.array(column.names, arrow.string()).take(codes)
        else:
            arrays[name] = arrow.array(column, from_pandas=True)
    with replacing(path) as file:
        optional("pyarrow.parquet", f"writing {path}").write_table(arrow.table(arrays), file)


def _write_vtk(path: PathLike, grid: Grid, columns: _Columns) -> None:
    """Write VTK image data. The blocks are cells, so the origin is the first block's corner and not its centre."""
    coded = {escape(name): _coded(column) for name, column in columns.items()}
    extent = " ".join(f"0 {cells}" for cells in grid.shape)
    corner = " ".join(repr(centre - side / 2) for centre, side in zip(grid.origin, grid.spacing, strict=True))
    with replacing(path) as file:

        def line(text: str) -> None:
            file.write(f"{text}\n".encode())

        def array(tag: str, attributes: str, content: bytes) -> None:
            line(f'<{tag} {attributes} format="binary">')
            file.write(base64.b64encode(len(content).to_bytes(8, "little") + content))
            line(f"\n</{tag}>")

        line('<?xml version="1.0" encoding="UTF-8"?>')
        line('<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">')
        line(f'<ImageData WholeExtent="{extent}" Origin="{corner}" Spacing="{" ".join(map(repr, grid.spacing))}">')
        line("<FieldData>")
        for name, (_, key) in coded.items():
            if key:
                strings = "".join(f"{entry}\0" for entry in key).encode()
                array("Array", f'type="String" Name="{name} key" NumberOfTuples="{len(key)}"', strings)
        line(f'</FieldData>\n<Piece Extent="{extent}">\n<CellData>')
        for name, (values, _) in coded.items():
            array("DataArray", f'type="Float64" Name="{name}"', values.astype("<f8").tobytes())
        line("</CellData>\n</Piece>\n</ImageData>\n</VTKFile>")
