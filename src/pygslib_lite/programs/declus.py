"""declus: cell declustering weights."""

import numpy as np

from ..errors import counted
from ..io.files import replacing
from ..io.schema import INTEGER, POSITIVE, REAL, SOME, Field, File, Numbers, Parameters, Schema
from ..io.writing import Column, write_header, write_rows
from ..transforms.declustering import MAX_ORIGINS, MAX_SIZES, cell_ratios, declustered
from . import _lines
from ._echo import echo
from ._inputs import Input

SCHEMA = Schema(
    "declus",
    [
        _lines.DATA,
        Numbers(
            "2 3 4 5",
            "columns: x, y, z, variable",
            "ix, iy, iz, ivr",
            note="0 is no such coordinate.",
            xyz=Field(int, least=0, count=3),
            variable=SOME,
        ),
        _lines.TRIMMING,
        File("summary", "declus.sum", "output file of the mean at each size", "sumfl", role="output"),
        _lines.output("declus.out", "output file of the data with weights"),
        Numbers("1 0.25", "cell sides along y and z, over that along x", "anisy, anisz", anisotropy=Field(count=2)),
        Numbers("0", "seek 0 the lowest mean, 1 the highest", "minmax", seek=INTEGER),
        Numbers(
            "19 10 200",
            "steps, first and last cell size",
            "ncell, cmin, cmax",
            note="There is one size more than steps. With 1 step the first size is imposed.",
            steps=Field(int, least=1, most=MAX_SIZES - 1),
            first=POSITIVE,
            last=REAL,
            check=lambda par: None if par.steps == 1 or par.last > 0 else "the last size must be above 0",
        ),
        Numbers("8", "number of origins", "noff", origins=Field(int, least=1, most=MAX_ORIGINS)),
    ],
    "the data and `Declustering Weight`, which averages 1; -999 where trimmed. The summary has `Cell Size` and "
    "`Declustered Mean`, starting with the plain mean at size 0.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "variable")
    xyz, values = data.coordinates(par.xyz), data.trimmed(par.variable, needed=True)
    with par.blame("anisotropy"):
        cell_ratios(par.anisotropy, xyz[~np.isnan(values)])
    sizes = np.linspace(par.first, par.last, par.steps + 1) if par.steps > 1 else par.first
    with par.blame("data"):
        result = declustered(xyz, values, sizes, par.anisotropy, par.origins, highest=par.seek == 1)

    plain = result._plain_mean()
    scan = [
        Column("Cell Size", np.r_[0.0, np.resize(result.sizes, par.steps + 1)]),
        Column("Declustered Mean", np.r_[plain, np.resize(result.means, par.steps + 1)]),
    ]
    with replacing(par.summary) as file:
        write_header(file, data.title, [column.name for column in scan])
        write_rows(file, scan)
        file.flush()  # neither output replaces an earlier one unless both can be written
        echo(par.output, data.title, data.table, [Column("Declustering Weight", result.weights)])
    samples = counted(int(np.count_nonzero(~np.isnan(result.weights))), "sample")
    return f"{par.output}: {samples}; mean {plain:.6g}, declustered {result.mean:.6g} at cell size {result.size:.6g}"
