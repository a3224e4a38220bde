"""composite: desurveyed, length-weighted composites of drill holes."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.io.spreadsheets import DIGITS, Labels, numbers_or_labels, write_csv
from pygslib_lite.io.writing import EXACT
from pygslib_lite.mining.drill_holes.assays import Unassayed
from pygslib_lite.mining.drill_holes.compositing import composite
from pygslib_lite.mining.drill_holes.intervals import Residual
from pygslib_lite.mining.drill_holes.length_units import agreed_unit
from pygslib_lite.mining.drill_holes.surveys import DipSign
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import write_labelled
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, POSITIVE, SOME, Field, File, Numbers, Parameters, Schema

_DIP_SIGNS: dict[int, DipSign | None] = {-1: "negative", 0: None, 1: "positive"}
_UNASSAYED: dict[int, Unassayed | None] = {0: None, 1: "ignore", 2: "zero"}
_RESIDUALS: dict[int, Residual] = {0: "keep", 1: "merge", 2: "drop"}
_OPTIONAL_COLUMN = Field(int, least=0, default=0)


def _check_collar_direction(par: Parameters) -> str | None:
    """What is wrong with the collars' optional columns, if anything."""
    if bool(par.azimuth) != bool(par.dip):
        return "give both azimuth and dip, or neither"
    return None


SCHEMA = Schema(
    "composite",
    [
        File("collars", "collars.csv", "collar file"),
        Numbers(
            "1 2 3 4",
            "columns: hole, x, y, z",
            note="Columns of azimuth and dip may follow. They give the station at depth 0 where the surveys do not.",
            collar_columns=Field(int, least=1, count=4),
            azimuth=_OPTIONAL_COLUMN,
            dip=_OPTIONAL_COLUMN,
            check=_check_collar_direction,
        ),
        File(
            "surveys", "surveys.csv", "survey file, or none", used=lambda par: par.surveys.lower() not in ("", "none")
        ),
        Numbers("1 2 3 4", "columns: hole, depth, azimuth, dip", survey_columns=Field(int, least=0, count=4)),
        Numbers(
            "0",
            "downward dips are -1 negative, 1 positive; 0 every hole goes down",
            note="With 0, dips of both signs are an error.",
            down=Field(int, choices=tuple(_DIP_SIGNS)),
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
            note="The share is of each composite's own length. Two numbers may follow. The first is for blank grades: "
            "1 leaves them out, 2 takes them as zero, and 0 leaves them out with a warning. The second is for a last "
            "composite under half the length: 0 keeps it, 1 merges it into the one above, and 2 drops it.",
            length=POSITIVE,
            min_recovery=Field(least=0, most=1),
            unassayed=Field(int, choices=tuple(_UNASSAYED), default=0),
            residual=Field(int, choices=tuple(_RESIDUALS), default=0),
        ),
        par_lines.output("composite.out"),
    ],
    "`hole`, `from`, `to`, `length`, `x`, `y`, `z`, each variable and its assayed length, and the domain. "
    "CSV if the name ends in .csv; otherwise GeoEAS, with -999 for a missing grade.",
)


def run(par: Parameters) -> str:
    """Read the three tables, composite the assays, and write the composites."""
    import pandas as pd

    collar_file = Input(par, "collars", "collar_columns")
    collar_columns = [*par.collar_columns, par.azimuth, par.dip]
    collars = pd.DataFrame(_by_role(collar_file, ["x", "y", "z", "azimuth", "dip"], collar_columns))
    lengths = [(collar_file, column) for column in par.collar_columns[1:]]
    surveys = None
    if par.surveys:
        survey_file = Input(par, "surveys", "survey_columns")
        surveys = pd.DataFrame(_by_role(survey_file, ["depth", "azimuth", "dip"], par.survey_columns))
        if par.survey_columns[1]:
            lengths.append((survey_file, par.survey_columns[1]))

    assay_file = Input(par, "assays", "assay_columns")
    intervals = _by_role(assay_file, ["from", "to"], par.assay_columns)
    lengths += [(assay_file, column) for column in par.assay_columns[1:]]
    domain_cells = [assay_file.typed(par.domain)] if par.domain else []
    assay_file.columns = "variables"  # From here on, an error about a column blames the line of the variables.
    variable_cells = [assay_file.trimmed(column) for column in par.variables]
    names = [assay_file.name(column) or f"column {column}" for column in (*par.variables, par.domain) if column]
    all_names = [*intervals, *names]
    if len(set(all_names)) < len(all_names):
        raise par.error("variables", f"the columns {', '.join(all_names)} must differ, and so must their names")
    assays = pd.DataFrame(intervals | dict(zip(names, [*variable_cells, *domain_cells], strict=True)))

    agreed_unit([(data.table.path, data.name(column)) for data, column in lengths], None)
    frame = composite(
        collars,
        surveys,
        assays,
        length=par.length,
        variables=names[: par.count],
        domain=names[-1] if par.domain else None,
        min_recovery=par.min_recovery,
        columns={role: role for role in intervals},
        down=_DIP_SIGNS[par.down],
        unassayed=_UNASSAYED[par.unassayed],
        residual=_RESIDUALS[par.residual],
    )
    _write_composites(par, frame)
    return f"{par.output}: {counted(len(frame), 'composite')} in {counted(frame['hole'].nunique(), 'hole')}"


def _by_role(data: Input, roles: list[str], columns: list[int]) -> dict[str, Any]:
    """Some columns of a file under the names of their roles. The first column is the hole, and the rest are numbers."""
    hole_column, *number_columns = columns
    table: dict[str, Any] = {"hole": data.typed(hole_column)}
    for role, column in zip(roles, number_columns, strict=True):
        table[role] = data.raw(column)
    return table


def _write_composites(par: Parameters, frame: Any) -> None:
    """Write a CSV file if the output's name says so, and otherwise a GeoEAS file."""
    columns = {name: numbers_or_labels(name, cells, len(frame), "composite") for name, cells in frame.items()}
    if par.output.suffix.lower() == ".csv":
        write_csv(par.output, columns)
        return
    cells: dict[str, Any] = {}
    for name, column in columns.items():
        if isinstance(column, Labels):
            # A missing label has the code -1, which picks the appended entry.
            cells[name] = np.array([*column.names, ""])[column.codes]
        else:
            # Both formats then hold the same numbers.
            cells[name] = [float(f"{value:.{DIGITS}g}") for value in column.tolist()]
    labelled = [name for name, column in columns.items() if isinstance(column, Labels)]
    title = f"Composites of length {par.length:g}"
    write_labelled(par.output, title, cells, labelled, digits=EXACT, options=par._options)
