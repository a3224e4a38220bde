"""Tables as pandas DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.files import PathLike
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import Options
from pygslib_lite.io.writing import EXACT, MISSING, Column, write_table

if TYPE_CHECKING:
    import pandas as pd


def read_geoeas(
    path: PathLike,
    *,
    missing: float | Sequence[float] | None = MISSING,
    below_detection: str = "error",
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a GeoEAS file, or a CSV, TSV or xlsx table.

    Args:
        path: the file; its content decides the format.
        missing: the code or codes to read as NaN; None keeps every number.
        below_detection: what an assay such as `<0.01` becomes: "error", "missing", "zero", "half" or "limit".
        decimal: "." or ",", for a file whose commas are ambiguous.

    Columns of names stay text. `attrs["title"]` has the title and, if the header gives a grid,
    `attrs["grid"]` has the arguments of its `Grid`.
    """
    import pandas as pd

    table = read_table(Path(path), Options(below_detection, decimal).checked())
    codes = checks.floats("missing", () if missing is None else missing)
    columns = {}
    for column, name in enumerate(table.names, 1):
        values = table.labels(column)
        if values.dtype == float:
            values[np.isin(values, codes)] = np.nan
            if missing is not None:
                checks.warn_of_sentinels(f"{path}, column {column} ({name}),", values, "name it in missing=")
        elif 2 * len(strays := table.text_records(column)) < np.isfinite(table.values[:, column - 1]).sum():
            word = table.words[column][strays[0]]
            warn(f"{table.where(strays[0], column)}: {word!r} is not a number, so the whole column is kept as text")
        unique, copies = name or f"column {column}", 0
        while unique in columns:
            copies += 1
            unique = f"{name}.{copies}"
        columns[unique] = values
    frame = pd.DataFrame(columns)
    frame.attrs = {"title": table.title} | ({"grid": table.grid} if table.grid else {})
    return frame


def write_geoeas(
    path: PathLike,
    frame: Any,
    *,
    title: str | None = None,
    grid: Grid | None = None,
    missing: float = MISSING,
) -> None:
    """Write a DataFrame, or a mapping of names to columns, with every digit.

    NaN is written as `missing`. The title and the grid default to those in the frame's `attrs`.
    An earlier file is replaced only once the new one is complete.
    """
    if not hasattr(frame, "items") or not len(frame.keys()):
        raise GslibError("write_geoeas needs a DataFrame, or a mapping of names to columns, with at least one column")
    missing = missing if isinstance(missing, float) and np.isnan(missing) else checks.number("missing", missing)
    rows = np.size(next(iter(frame.items()))[1])
    columns = [
        Column(str(name), checks.column(f"column {name!r} of a GeoEAS file", values, rows, "record"), EXACT)
        for name, values in frame.items()
    ]
    for name, values, _ in columns:
        if np.isnan(values).any() and (clashes := int(np.count_nonzero(values == missing))):
            warn(f"column {name!r} has {counted(clashes, 'value')} of {missing:g}, which also stands for its NaN")
    attrs = getattr(frame, "attrs", {})
    if grid is not None:
        checks.instance("grid", grid, Grid)
        if rows % grid.size:
            raise GslibError(f"{counted(rows, 'record')} do not fill a grid of {grid.size:,} cells")
    layout = vars(grid) if grid else attrs.get("grid", {})
    cells = int(np.prod(layout.get("shape", 0)))
    counts = [n for key in ("shape", "origin", "spacing") for n in layout.get(key, ())]
    counts = [] if not cells or rows % cells else [*counts, rows // cells] if len(counts) == 9 else counts
    write_table(path, str(attrs.get("title", "pygslib-lite") if title is None else title), columns, counts, missing)
