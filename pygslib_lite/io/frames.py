"""The public reader and writer of tables, which give and take pandas DataFrames."""

from __future__ import annotations

from collections.abc import Collection, Container, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.labels import tidied
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.files import PathLike
from pygslib_lite.io.label_columns import guessed_labels, merged_spellings
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import BelowDetection, DecimalMark, Options, Table
from pygslib_lite.io.writing import EXACT, MISSING, Column, write_table

if TYPE_CHECKING:
    import pandas as pd


def read_geoeas(
    path: PathLike,
    *,
    missing: float | Sequence[float] | None = MISSING,
    below_detection: BelowDetection = "error",
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    labels: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a GeoEAS file, or a CSV, TSV or xlsx table.

    Args:
        path: The file. Its content decides the format.
        missing: The code or codes to read as NaN. None keeps every number.
        below_detection: What an assay such as `<0.01` becomes: an "error", "missing", "zero", "half" the limit, or
            the "limit".
        decimal: The decimal mark, for a file whose commas are ambiguous.
        encoding: The code page of a text file that is not Unicode, such as "cp1251", "gbk" or "cp932". By default it
            is Windows-1252, with a warning if the text then looks garbled.
        labels: The names of the columns that hold labels. One whose numbers would lose their spelling, as 001 and
            1.10 would, is kept as text. By default these are the columns with names such as hole, BHID or domain.

    Returns:
        A DataFrame with a row for each record. Columns of names stay text. `attrs["title"]` has the title and, if
        the header gives a grid, `attrs["grid"]` has the arguments of its `Grid`.

    >>> import pygslib_lite as gs
    >>> read_geoeas(gs.sample_file("deposit.dat")).shape
    (1536, 7)
    """
    table = read_table(Path(path), Options(below_detection, decimal, encoding).checked())
    if labels is None:
        return as_frame(table, missing)
    names = [labels] if isinstance(labels, str) else labels
    return as_frame(table, missing, [column_named(table, name) for name in names])


def frame_names(table: Table) -> list[str]:
    """The names of a table's columns in its DataFrame, where no two are alike."""
    names: list[str] = []
    for column, name in enumerate(table.names, start=1):
        names.append(_unique_name(name, column, names))
    return names


def column_named(table: Table, name: str) -> int:
    """The number from 1 of the column with this name. Letter case matters only where two names differ in it."""
    names = frame_names(table)
    if name in names:
        return names.index(name) + 1
    wanted = tidied(str(name)).casefold()
    alike = [column for column, other in enumerate(names, start=1) if tidied(other).casefold() == wanted]
    if len(alike) != 1:
        raise GslibError(f"{table.path} has no column {name!r}; it has {', '.join(names)}")
    return alike[0]


def as_frame(
    table: Table,
    missing: float | Sequence[float] | None = MISSING,
    label_columns: Collection[int] | None = None,
) -> pd.DataFrame:
    """A table as a DataFrame, in which `table.where(row, column)` names the place of a cell in the file.

    The `label_columns` count from 1. For None, they are guessed.
    """
    import pandas as pd

    missing_codes = checks.floats("missing", () if missing is None else missing)
    columns: dict[str, Any] = {}
    for column, name in enumerate(frame_names(table), start=1):
        if label_columns is None:
            values = _guessed_column(table, column)
        elif column in label_columns:
            values = table.labels(column)
        else:
            values = _plain_column(table, column)
        if not table.text_records(column):
            numbers = values if values.dtype == float else table.values[:, column - 1]
            values[np.isin(numbers, missing_codes)] = np.nan
        if values.dtype == float and missing is not None:
            checks.warn_of_sentinels(f"{table.path}, column {column} ({name}),", values, "name it in missing=")
        columns[name] = values
    frame = pd.DataFrame(columns)
    frame.attrs["title"] = table.title
    if table.grid:
        frame.attrs["grid"] = table.grid
    return frame


def _guessed_column(table: Table, column: int) -> Any:
    """A column that may or may not hold labels."""
    if table.text_records(column):
        return _plain_column(table, column)
    spelled = guessed_labels(table, column)
    if spelled is not None:
        return spelled
    merged = merged_spellings(table, column)
    if merged:
        warn(
            f"{table.path}, column {column} ({table.names[column - 1]}): {merged[0]} and {merged[1]} are read as one "
            "number; if they are two labels, name the column in labels="
        )
    return table.numbers(column)


def _plain_column(table: Table, column: int) -> Any:
    """A column as numbers, or as text if it has names in it."""
    if not table.text_records(column):
        return table.numbers(column)
    _warn_of_stray_words(table, column)
    return table.labels(column)


def _warn_of_stray_words(table: Table, column: int) -> None:
    """Warn if a column that is kept as text is mostly numbers, since its few words are then likely mistakes."""
    with_words = table.text_records(column)
    number_count = np.isfinite(table.values[:, column - 1]).sum()
    if 2 * len(with_words) < number_count:
        record = with_words[0]
        word = table.words[column][record]
        warn(f"{table.where(record, column)}: {word!r} is not a number, so the whole column is kept as text")


def _unique_name(name: str, column: int, taken: Container[str]) -> str:
    """A name for a column that may have none, or that of an earlier one: cu, cu.1, cu.2."""
    unique = name or f"column {column}"
    copies = 0
    while unique in taken:
        copies += 1
        unique = f"{name}.{copies}"
    return unique


@aligned(records="frame grid")
def write_geoeas(
    path: PathLike,
    frame: Any,
    *,
    title: str | None = None,
    grid: Grid | None = None,
    missing: float = MISSING,
) -> None:
    """Write a table as a GeoEAS file, with every digit.

    Args:
        path: The file. An earlier one is replaced only once the new one is complete.
        frame: A DataFrame, or a mapping of names to columns of numbers, all of one length.
        title: The first line. By default it is the title in the frame's `attrs`.
        grid: The grid to state in the header, which the records must fill once or several times. By default it is
            the grid in the frame's `attrs`.
        missing: The code to write for NaN.

    >>> write_geoeas("grades.dat", {"cu": [0.4, np.nan]}, title="Two assays")
    >>> Path("grades.dat").read_text().splitlines()[:3]
    ['Two assays', '1', 'cu']
    """
    if not hasattr(frame, "items") or not len(frame.keys()):
        raise GslibError("write_geoeas needs a DataFrame, or a mapping of names to columns, with at least one column")
    missing_is_nan = isinstance(missing, float) and np.isnan(missing)
    if not missing_is_nan:
        missing = checks.number("missing", missing)
    _, first_column = next(iter(frame.items()))
    rows = np.size(first_column)
    columns = [
        Column(str(name), checks.column(f"column {name!r} of a GeoEAS file", values, rows, "record"), EXACT)
        for name, values in frame.items()
    ]
    for name, values, _ in columns:
        clashes = int(np.count_nonzero(values == missing))
        if clashes and np.isnan(values).any():
            warn(f"column {name!r} has {counted(clashes, 'value')} of {missing:g}, which also stands for its NaN")

    attrs = getattr(frame, "attrs", {})
    if grid is None:
        layout = attrs.get("grid", {})
    else:
        checks.instance("grid", grid, Grid)
        grid._refuse_rotation("the header of a GeoEAS file")
        if rows % grid.size:
            raise GslibError(f"{counted(rows, 'record')} do not fill a grid of {grid.size:,} cells")
        layout = vars(grid)
    if title is None:
        title = attrs.get("title", "pygslib-lite")
    write_table(path, str(title), columns, _grid_counts(layout, rows), missing)


def _grid_counts(layout: Mapping[str, Any], rows: int) -> list[float]:
    """The numbers that state a grid in a header. There are none if the rows no longer fill it."""
    cells = int(np.prod(layout.get("shape", 0)))
    if cells == 0 or rows % cells:
        return []
    counts = [*layout["shape"], *layout.get("origin", ()), *layout.get("spacing", ())]
    is_whole_definition = len(counts) == 9
    if is_whole_definition:
        realizations = rows // cells
        counts.append(realizations)
    return counts
