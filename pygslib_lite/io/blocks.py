"""Writing block models for other software."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.block_rows import BlockRows, Columns, block_rows, coded
from pygslib_lite.io.datamine import refuse_dmx
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.planning_formats import write_datamine_model, write_omf
from pygslib_lite.io.spreadsheets import DIGITS, Labels, write_csv
from pygslib_lite.io.vtk import write_image_data, write_unstructured
from pygslib_lite.io.writing import MISSING, Column, write_table

FORMATS = (".dat", ".out", ".gslib", ".gsb", ".csv", ".parquet", ".vti", ".vtu", ".dm", ".omf")


@aligned(rows="columns")
def write_blocks(path: PathLike, grid: Grid, columns: Any) -> None:
    """Write a block model in the format of the path's extension.

    Args:
        path: The file: GeoEAS (.dat, .out, .gslib), .gsb, .csv, .parquet (needs pyarrow), VTK (.vti, .vtu),
            Datamine (.dm) or .omf (needs omf).
        grid: The blocks. It may be rotated, except for .gsb and .vti.
        columns: A mapping or DataFrame, or a result that has `to_frame()`. Values are numbers, NaN where missing,
            or text labels, None where missing. Columns x, y and z are the centres of the rows, which may then be
            any of the blocks, in any order, and several for a block. With dx, dy and dz as well, which are their
            sides along the grid's axes, they may be sub-blocks. A table without centres has a row for each block,
            x fastest.

    Tables start with x, y and z. Text files carry 15 significant digits, and the others every bit.
    GeoEAS and VTK hold labels as codes: a label that looks like a number is that number, and the key to
    the others is in the title, or in the field data `NAME key`. In CSV, text that a spreadsheet would
    run as a formula gets an apostrophe before it. An earlier file is replaced only by a complete one.

    >>> write_blocks("blocks.csv", Grid((2, 1, 1), (5, 5, 5), 10), {"cu": [0.4, np.nan], "rock": ["oxide", None]})
    >>> Path("blocks.csv").read_text().split()
    ['x,y,z,cu,rock', '5,5,5,0.4,oxide', '15,5,5,,']
    """
    refuse_dmx(Path(path))
    extension = checks.one_of(f"the extension of {path}", Path(path).suffix.lower(), FORMATS)
    checks.instance("grid", grid, Grid)
    is_placed_frame = {"x", "y"} <= set(getattr(columns, "columns", ()))
    rows = block_rows(grid, columns if is_placed_frame else _by_block(grid, columns))
    match extension:
        case ".csv":
            write_csv(path, rows.table())
        case ".parquet":
            _write_parquet(path, rows.table())
        case ".vti":
            write_image_data(path, rows)
        case ".vtu":
            write_unstructured(path, rows)
        case ".dm":
            write_datamine_model(path, rows)
        case ".omf":
            write_omf(path, rows)
        case ".gsb":
            every_block = rows.on_plain_grid(f"a GSB file ({path})", "write a .csv or .dm file")
            _write_geoeas(path, BlockRows(grid, every_block, np.arange(grid.size)))
        case _:
            _write_geoeas(path, rows)


@aligned(nodes="grid columns")
def _by_block(grid: Grid, columns: Any) -> Any:
    """Columns that may have the grid's shape, as flat ones. A shuffled index gives a warning."""
    return columns


def _write_geoeas(path: PathLike, rows: BlockRows) -> None:
    """Write GeoEAS, with the key to the labels in the title. The header states the grid only if the rows are it."""
    grid = rows.grid
    title = "Block model"
    if grid.azimuth:
        title += f" at azimuth {grid.azimuth:.15g}"
    columns = []
    for name, column in rows.table().items():
        values, key = coded(column)
        if key:
            title += f"; {name}: {', '.join(key)}"
        clashes = int(np.count_nonzero(values == MISSING))
        if clashes:
            warn(f"column {name!r} has {counted(clashes, 'value')} of {MISSING:g}, which in {path} means missing")
        columns.append(Column(name, values, DIGITS))
    is_plain_grid = rows.is_whole_grid and not grid.azimuth
    write_table(path, title, columns, [*grid.shape, *grid.origin, *grid.spacing, 1] if is_plain_grid else [])


def _write_parquet(path: PathLike, table: Columns) -> None:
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
