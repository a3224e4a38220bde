"""declus: declustering weights."""

from __future__ import annotations

import re

import numpy as np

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
from pygslib_lite.transforms.declustering import MAX_ORIGINS, MAX_SIZES, METHODS, by_volumes, cell_ratios, declustered


class _Method:
    """An optional last line. It has a keyword, because old par files end in all manner of notes and numbers."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        line = cursor.ahead().strip().lower().replace("centered", "centred")
        stated = re.fullmatch(rf"method\s*=\s*({'|'.join(METHODS)})(\s+[-\\%!#].*)?", line)
        while stated and not cursor.text("method").strip():
            pass
        if not stated and re.match(r"method\s*=", line):
            warn(
                f"{cursor.path}: {line[:40]!r} is taken as a note, so cells are used; choose from {', '.join(METHODS)}"
            )
        par.set("method", stated[1] if stated else "cells", "method")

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
    data = Input(par, "data", "variable")
    xyz, values = data.coordinates(par.xyz), data.trimmed(par.variable, needed=True)
    with par.blame("anisotropy"):
        cell_ratios(par.anisotropy, xyz[~np.isnan(values)])
    sizes = np.linspace(par.first, par.last, par.steps + 1) if par.steps > 1 else par.first
    with par.blame("data"):
        if par.method == "nearest":
            result = by_volumes(xyz if par.xyz[2] else xyz[:, :2], values, par.anisotropy, par.grid)
            sizes, means, how = np.array([np.nan]), np.array([result.mean]), "by nearest-neighbour volumes"
        else:
            centred = par.method == "centred"
            result = declustered(
                xyz, values, sizes, par.anisotropy, par.origins, highest=par.seek == 1, centred=centred
            )
            sizes, means = np.resize(result.sizes, par.steps + 1), np.resize(result.means, par.steps + 1)
            how = f"at {'centred ' if centred else ''}cell size {result.size:.6g}"

    plain = result._plain_mean()
    scan = [Column("Cell Size", np.r_[0.0, sizes]), Column("Declustered Mean", np.r_[plain, means])]
    with replacing(par.summary) as file:
        write_header(file, data.title, [column.name for column in scan])
        write_rows(file, scan)
        file.flush()  # neither output replaces an earlier one unless both can be written
        echo(par.output, data.title, data.table, [Column("Declustering Weight", result.weights)])
    samples = counted(int(np.count_nonzero(~np.isnan(result.weights))), "sample")
    return f"{par.output}: {samples}; mean {plain:.6g}, declustered {result.mean:.6g} {how}"
