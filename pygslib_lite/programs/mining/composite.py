"""composite: desurveyed, length-weighted composites of drill holes."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.io.spreadsheets import DIGITS, Labels, numbers_or_labels, write_csv
from pygslib_lite.io.table import Table, parse_cells
from pygslib_lite.mining.drill_holes.compositing import composite
from pygslib_lite.mining.drill_holes.surveys import DipSign
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, POSITIVE, SOME, Field, File, Numbers, Parameters, Schema

_DOWN: dict[int, DipSign | None] = {-1: "negative", 0: None, 1: "positive"}
_IF_ANY = Field(int, least=0, default=0)

SCHEMA = Schema(
    "composite",
    [
        File("collars", "collars.csv", "collar file"),
        Numbers(
            "1 2 3 4",
            "columns: hole, x, y, z",
            note="Columns of azimuth and dip may follow, for holes without a survey.",
            collar_columns=Field(int, least=1, count=4),
            azimuth=_IF_ANY,
            dip=_IF_ANY,
            check=lambda par: None if bool(par.azimuth) == bool(par.dip) else "give both azimuth and dip, or neither",
        ),
        File(
            "surveys", "surveys.csv", "survey file, or none", used=lambda par: par.surveys.lower() not in ("", "none")
        ),
        Numbers("1 2 3 4", "columns: hole, depth, azimuth, dip", survey_columns=Field(int, least=0, count=4)),
        Numbers(
            "0",
            "downward dips are -1 negative, 1 positive; 0 every hole goes down",
            note="With 0, dips of both signs are an error.",
            down=Field(int, choices=tuple(_DOWN)),
        ),
        File("assays", "assays.csv", "assay file"),
        Numbers(
            "1 2 3 6",
            "columns: hole, from, to, domain (0: none)",
            assay_columns=Field(int, least=1, count=3),
            domain=COUNT,
        ),
        Numbers(
            "2 4 5",
            "number of variables, and their columns",
            count=SOME,
            variables=Field(int, least=1, count=lambda par: par.count),
        ),
        par_lines.TRIMMING,
        Numbers(
            "5 0.5",
            "composite length, least share assayed",
            note="The share is of each composite's own length.",
            length=POSITIVE,
            min_recovery=Field(least=0, most=1),
        ),
        par_lines.output("composite.out"),
    ],
    "`hole`, `from`, `to`, `length`, `x`, `y`, `z`, each variable and its assayed length, and the domain. "
    "CSV if the name ends in .csv; otherwise GeoEAS, with -999 for a missing grade.",
)


def run(par: Parameters) -> str:
    import pandas as pd

    collars = _roles(
        Input(par, "collars", "collar_columns"), "x y z azimuth dip", *par.collar_columns, par.azimuth, par.dip
    )
    surveys = None
    if par.surveys:
        surveys = pd.DataFrame(
            _roles(Input(par, "surveys", "survey_columns"), "depth azimuth dip", *par.survey_columns)
        )
    data = Input(par, "assays", "assay_columns")
    assays = _roles(data, "from to", *par.assay_columns)
    domains = [data.typed(par.domain)] if par.domain else []
    data.columns = "variables"
    columns = [*map(data.trimmed, par.variables), *domains]
    names = [data.name(column) or f"column {column}" for column in (*par.variables, par.domain) if column]
    if len({*assays, *names}) < len(assays) + len(names):
        raise par.error("variables", f"the columns {', '.join([*assays, *names])} must differ, and so must their names")
    frame = composite(
        pd.DataFrame(collars),
        surveys,
        pd.DataFrame(assays | dict(zip(names, columns, strict=True))),
        length=par.length,
        variables=names[: par.count],
        domain=names[-1] if par.domain else None,
        min_recovery=par.min_recovery,
        columns={role: role for role in assays},
        down=_DOWN[par.down],
    )
    _write(par, frame)
    return f"{par.output}: {counted(len(frame), 'composite')} in {counted(frame['hole'].nunique(), 'hole')}"


def _roles(data: Input, roles: str, hole: int, *columns: int) -> dict[str, Any]:
    return {"hole": data.typed(hole)} | dict(zip(roles.split(), map(data.raw, columns), strict=True))


def _write(par: Parameters, frame: Any) -> None:
    columns = {name: numbers_or_labels(name, cells, len(frame), "composite") for name, cells in frame.items()}
    if par.output.suffix.lower() == ".csv":
        write_csv(par.output, columns)
        return
    # As a table, so that names are spelled as in every other GeoEAS output.
    values = np.empty((len(frame), len(columns)))
    table = Table(par.output, "", list(columns), values, np.arange(len(frame)), {}, par._options)
    for place, column in enumerate(columns.values(), 1):
        if isinstance(column, Labels):
            texts = table.texts[place] = np.array([*column.names, ""])[column.codes].tolist()
            values[:, place - 1] = parse_cells(texts)
            table.words[place] = {row: texts[row] for row in np.flatnonzero(np.isnan(values[:, place - 1])).tolist()}
        else:
            values[:, place - 1] = parse_cells([f"{value:.{DIGITS}g}" for value in column.tolist()])
    echo(par.output, f"Composites of length {par.length:g}", table)
