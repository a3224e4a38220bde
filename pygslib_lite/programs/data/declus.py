"""declus: declustering weights."""

from __future__ import annotations

import re

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.writing import Column, write_header, write_rows
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import (
    INTEGER,
    POSITIVE,
    REAL,
    SOME,
    Entry,
    Field,
    File,
    Numbers,
    Parameters,
    Schema,
    When,
)
from pygslib_lite.transforms.cells import cell_ratios
from pygslib_lite.transforms.declustering import MAX_ORIGINS, MAX_SIZES, METHODS, Declustering, by_cells, by_volumes

# The line "method = NAME", which a comment may follow.
_METHOD_LINE = re.compile(rf"method\s*=\s*(?P<name>{'|'.join(METHODS)})(\s+[-\\%!#].*)?")


class _Method:
    """An optional last line. It has a keyword, because old par files end in all manner of notes and numbers."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        line = cursor.ahead().strip().lower().replace("centered", "centred")
        stated = _METHOD_LINE.fullmatch(line)
        if stated:
            # The line has only been looked at so far. This moves past it, and past any blank lines before it.
            while not cursor.text("method").strip():
                pass
            par.set("method", stated["name"], "method")
            return
        if re.match(r"method\s*=", line):
            choices = ", ".join(METHODS)
            warn(f"{cursor.path}: {line[:40]!r} is taken as a note, so cells are used; choose from {choices}")
        par.set("method", "cells", "method")

    def entries(self) -> list[Entry]:
        note = "Without this line, cells. Centred ignores the origins; nearest also the sizes and what to seek."
        return [Entry("method = cells", "optional: cells, centred or nearest", note=note)]


SCHEMA = Schema(
    "declus",
    [
        par_lines.DATA,
        Numbers(
            "2 3 4 5",
            "columns: x, y, z, variable",
            "ix, iy, iz, ivr",
            note="0 is no such coordinate.",
            xyz=Field(int, least=0, count=3),
            variable=SOME,
        ),
        par_lines.TRIMMING,
        File("summary", "declus.sum", "output file of the mean at each size", "sumfl", role="output"),
        par_lines.output("declus.out", "output file of the data with weights"),
        Numbers("1 0.25", "cell sides along y and z, over that along x", "anisy, anisz", anisotropy=Field(count=2)),
        Numbers("0", "seek 0 the lowest mean, 1 the highest", "minmax", seek=INTEGER),
        Numbers(
            "4 10 50",
            "steps, first and last cell size",
            "ncell, cmin, cmax",
            note="There is one size more than steps. With 1 step the first size is imposed.",
            steps=Field(int, least=1, most=MAX_SIZES - 1),
            first=POSITIVE,
            last=REAL,
            check=lambda par: None if par.steps == 1 or par.last > 0 else "the last size must be above 0",
        ),
        Numbers("8", "number of origins", "noff", origins=Field(int, least=1, most=MAX_ORIGINS)),
        _Method(),
        When(lambda par: par.method == "nearest", "Only for nearest.", [par_lines.GridLines()]),
    ],
    "the data and `Declustering Weight`, which averages 1; -999 where trimmed. The summary has `Cell Size` and "
    "`Declustered Mean`, starting with the plain mean at size 0; the mean by nearest has the size -999.",
)


def run(par: Parameters) -> str:
    """Write the data with their weights, and the summary of the mean at each cell size."""
    data = Input(par, "data", "variable")
    xyz = data.coordinates(par.xyz)
    values = data.trimmed(par.variable, needed=True)
    with par.blame("anisotropy"):
        cell_ratios(par.anisotropy, xyz[~np.isnan(values)])  # This is checked first, so that an error names its line.
    with par.blame("data"):
        result = _decluster(par, xyz, values)

    summary = _summary_columns(par, result)
    with replacing(par.summary) as file:
        write_header(file, data.title, [column.name for column in summary])
        write_rows(file, summary)
        file.flush()  # Neither output replaces an earlier one unless both can be written.
        echo(par.output, data.title, data.table, [Column("Declustering Weight", result.weights)])

    if par.method == "nearest":
        how = "by nearest-neighbour volumes"
    elif par.method == "centred":
        how = f"at centred cell size {result.size:.6g}"
    else:
        how = f"at cell size {result.size:.6g}"
    samples = counted(int(np.count_nonzero(~np.isnan(result.weights))), "sample")
    return f"{par.output}: {samples}; mean {result._plain_mean():.6g}, declustered {result.mean:.6g} {how}"


def _decluster(par: Parameters, xyz: Floats, values: Floats) -> Declustering:
    """The weights, by the par file's method."""
    if par.method == "nearest":
        has_z_column = par.xyz[2] != 0
        return by_volumes(xyz if has_z_column else xyz[:, :2], values, par.anisotropy, par.grid)
    sizes = np.linspace(par.first, par.last, par.steps + 1) if par.steps > 1 else par.first
    return by_cells(
        xyz, values, sizes, par.anisotropy, par.origins, highest=par.seek == 1, centred=par.method == "centred"
    )


def _summary_columns(par: Parameters, result: Declustering) -> list[Column]:
    """The sizes and their means, after the plain mean at size 0."""
    if par.method == "nearest":
        sizes = np.array([np.nan])
        means = np.array([result.mean])
    else:
        # GSLIB always writes one row more than there are steps, so an imposed size is repeated.
        sizes = np.resize(result.sizes, par.steps + 1)
        means = np.resize(result.means, par.steps + 1)
    return [
        Column("Cell Size", np.append(0.0, sizes)),
        Column("Declustered Mean", np.append(result._plain_mean(), means)),
    ]
