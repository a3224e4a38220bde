"""leach: minerals and leachable copper from sequential assays.

The methods are in `mining.leach`, and the report is in `report.leach`.
"""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import Labels
from pygslib_lite.errors import counted, noted, quietly, warn
from pygslib_lite.io.blocks import FORMATS, write_blocks
from pygslib_lite.io.models import read_model, write_model
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.writing import Column
from pygslib_lite.mining.leach.comparison import compared
from pygslib_lite.mining.leach.estimation import estimated
from pygslib_lite.mining.leach.minerals import DETERMINING, DISSOLUTION, MINERALS, POLICIES, TCU, Chemistry, screened
from pygslib_lite.mining.leach.one_unit import OneUnit
from pygslib_lite.mining.leach.principal_units import PrincipalUnits, principal_units
from pygslib_lite.mining.leach.study import Study
from pygslib_lite.mining.leach.ways import WAYS
from pygslib_lite.model import Model
from pygslib_lite.programs.common import estimation, par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Entry, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.report.leach import Findings, report
from pygslib_lite.report.page import write_page
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.declustering import decluster

_SAVED = File("saved", "leach.toml", "model file, read or written")
_FRACTIONS = Field(least=0, most=1, count=3)


class Validation(IntEnum):
    """What cross-validation leaves out, as the par file codes it."""

    NONE = 0
    BY_SAMPLE = 1
    BY_HOLE = 2


def _dissolution_line(row: str, label: str) -> Numbers:
    """The par line of one row of the dissolution table, with the default as its example."""
    example = " ".join(map(str, DISSOLUTION[row]))
    fields: dict[str, Any] = {row: _FRACTIONS}
    return Numbers(example, f"Cc, Cv, Cp: {label}", **fields)


class _OneUnitLines:
    """The last two lines, which choose one unit to estimate. A par file may end before them."""

    choice = Numbers(
        "0 0",
        "1 estimates one unit alone; its column (0: the units above)",
        note="Optional. Only the unit's samples are used, for the blocks whose nearest sample is one of them.",
        one_unit=FLAG,
        unit_column=COUNT,
    )
    label = Entry("2", "that unit's label", note="Read only if one unit is estimated.")

    def read(self, cursor: Cursor, par: Parameters) -> None:
        if not leading_numbers(cursor.ahead()):
            par.set("one_unit", 0, "one unit")
            return
        self.choice.read(cursor, par)
        if par.one_unit:
            par.set("unit", cursor.file_name(self.label.label), self.label.label)  # Like a name, it may have blanks.

    def entries(self) -> list[Entry]:
        return [*self.choice.entries(), self.label]


SCHEMA = Schema(
    "leach",
    [
        replace(par_lines.DATA, example="leach.csv", gslib_names=""),
        Numbers("1 2 3 4", "columns: hole (0: none), x, y, z", hole=COUNT, xyz=Field(int, least=0, count=3)),
        Numbers(
            "5 6 7 8",
            "columns: TCu, S1, S2, S3 (0: none)",
            note="Total, cyanide-, ferric- and acid-soluble copper, in %.",
            columns=Field(int, least=1, count=3),
            acid=COUNT,
            check=lambda par: None if len({*par.columns, par.acid}) == 4 else "a column is named twice",
        ),
        Numbers(
            "3 9 10 11",
            "number of geological columns, and the columns",
            geology_count=COUNT,
            geology=Field(int, least=1, count=lambda par: par.geology_count),
        ),
        par_lines.TRIMMING,
        _dissolution_line("copper", "copper fraction"),
        _dissolution_line("cyanide", "extracted by cyanide"),
        _dissolution_line("ferric", "extracted by ferric sulphate"),
        Numbers("2", "infeasible samples: 0 keep, 1 drop, 2 project, 3 clip", policy=Field(int, choices=(0, 1, 2, 3))),
        Numbers("50", "declustering cell (0: that of the lowest mean)", cell=Field(least=0)),
        Numbers(
            "3 30",
            "units (0: none), distance across their contacts",
            note="Units are described in the report, and the last lines can pick one. A distance of 0 is automatic.",
            units=Field(int, least=0, most=20),
            distance=Field(least=0),
            check=lambda par: "units need a geological column" if par.units and not par.geology_count else None,
        ),
        Numbers("2", "way: 1 assays, 2 joint, 3 minerals", way=Field(int, choices=(1, 2, 3))),
        Numbers("0", "means: 0 related, 1 simple (declustered)", simple=FLAG),
        Numbers("0", "1 fits the model, 0 reads it", fit=FLAG),
        When(
            lambda par: not par.fit,
            "An input if 0: an LMC of the assays, as varfit saves it.",
            [_SAVED],
            in_template=True,
        ),
        When(lambda par: par.fit, "Otherwise an output.", [replace(_SAVED, role="output")]),
        par_lines.GridLines(("20 10 20", "15 10 20", "8 7.5 15")),
        par_lines.DISCRETIZATION,
        par_lines.data_counts("4 24"),
        Numbers("6", "maximum per hole (0: no limit)", per_hole=COUNT),
        par_lines.OCTANTS,
        par_lines.RADII,
        par_lines.ANGLES,
        Numbers("1", "cross-validate: 0 no, 1 by sample, 2 by hole", validate=Field(int, choices=(0, 1, 2))),
        File("blocks", "leach-blocks.csv", "block file (.csv, .dat, .parquet or .vti)", role="output"),
        File("output", "leach.out", "output file of the samples", role="output"),
        File("report", "leach.html", "report file", role="output"),
        _OneUnitLines(),
    ],
    "for each block `TCu`, `S1`, `S2`, `S3`, `Cc`, `Cv` and `Cp` after projection, the three solubility ratios, the "
    "cokriging variances, `moved`, `distance` and `clipped`; the samples with their minerals, `infeasible`, "
    "`rejected`, `weight` and any `unit`, from 0; and an HTML report.",
)


def run(par: Parameters) -> str:
    """Estimate the blocks, cross-validate if asked, write the outputs, and return a summary."""
    _check_before_reading(par)
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data, max_per_hole=par.per_hole or None)
    support = estimation.support(par)
    way = WAYS[par.way - 1]
    by_hole = par.validate == Validation.BY_HOLE
    with noted() as notes:
        data = Input(par, "data", "geology")
        geology = _geology(par, data)
        xyz, assays = _samples(par, data)
        units = _units(par, xyz, assays, geology)
        study = _study(par, data, xyz, assays, _chosen_unit(par, data, units))
        targets = Targets(par.grid)
        if study.unit is not None:
            targets = study.unit.targets(targets, xyz)
        blocks = estimated(study, way, targets, search, support)
        block_count = par.grid.size if targets.wanted is None else int(targets.wanted.sum())
        estimated_count = int(np.isfinite(blocks.assays[:, TCU]).sum())
        if 0 < estimated_count < block_count:
            unestimated = counted(block_count - estimated_count, "block")
            warn(f"{unestimated} stay unestimated, for too few samples in the search")
        comparison = None
        if par.validate != Validation.NONE:
            comparison = compared(study, search, by_hole)

    findings = Findings(
        study=study,
        geology=geology,
        units=units,
        grid=par.grid,
        blocks=blocks,
        comparison=comparison,
        way=way,
        policy=POLICIES[par.policy],
        fitted=bool(par.fit),
        by_hole=by_hole,
    )
    _write(par, data, findings, notes)
    where = "" if study.unit is None else f" in the unit {study.unit.label}"
    return (
        f"{par.blocks}: estimated {estimated_count:,} of {counted(block_count, 'block')}{where}, "
        f"and projected {blocks.moved.sum():,}; the report is {par.report}"
    )


def _check_before_reading(par: Parameters) -> None:
    """Refuse a block file of an unknown format, and options that need holes or units if there are none."""
    with par.blame("blocks"):
        checks.one_of("the extension", par.blocks.suffix.lower(), FORMATS)
    if par.per_hole and not par.hole:
        raise par.error("per_hole", "this needs the column of the holes")
    if par.validate == Validation.BY_HOLE and not par.hole:
        raise par.error("validate", "this needs the column of the holes")
    if par.one_unit and not (par.unit_column or par.units):
        raise par.error("one_unit", "no units are formed above, so this needs a column of units")


def _geology(par: Parameters, data: Input) -> dict[str, Labels]:
    """The labels of each geological column, under its name, or under its number if the name is not unique."""
    names = list(data.table.names)
    geology = {}
    for column in par.geology:
        labels = data.labels(column)
        name = data.name(column)
        if names.count(name) > 1:
            name = f"column {column}"
        geology[name] = labels
    return geology


def _samples(par: Parameters, data: Input) -> tuple[Floats, Floats]:
    """The coordinates and the assays of the samples."""
    data.columns = "xyz"  # This names the par line that errors blame.
    xyz = data.coordinates(par.xyz, par.grid.origin)
    data.columns = "columns"
    assay_columns = [*par.columns, par.acid] if par.acid else par.columns
    assays = np.column_stack([data.trimmed(column, needed=True) for column in assay_columns])
    return xyz, assays


def _chosen_unit(par: Parameters, data: Input, units: PrincipalUnits | None) -> OneUnit | None:
    """The one unit to estimate, if the par file asks for one."""
    if not par.one_unit:
        return None
    data.columns = "unit_column"
    labels = units.labels if units is not None and not par.unit_column else data.labels(par.unit_column)
    with par.blame("unit"):
        return OneUnit.of(par.unit, labels)


def _study(par: Parameters, data: Input, xyz: Floats, assays: Floats, unit: OneUnit | None) -> Study:
    """Read any model, and prepare the samples for cokriging."""
    data.columns = "hole"
    holes = data.holes(par.hole)
    dissolution = {row: getattr(par, row) for row in DISSOLUTION}
    with par.blame("copper"):
        Chemistry.of(dissolution)  # Checking it here lets an error name its par line.
    model = None if par.fit else read_model(par.saved)
    if model is not None and not isinstance(model, Model):
        raise par.error("saved", f"{par.saved} holds a max-Gaussian model, not an LMC")
    weights = None
    if par.cell:
        total = assays[:, TCU] if unit is None else np.where(unit.samples, assays[:, TCU], np.nan)
        with par.blame("cell"), quietly():  # Cokriging warns of the same samples.
            weights = decluster(xyz, total, sizes=par.cell).weights
    return Study(
        xyz,
        assays,
        model,
        means="simple" if par.simple else "related",
        weights=weights,
        infeasible=POLICIES[par.policy],
        dissolution=dissolution,
        holes=None if holes is None else np.where(holes > 0, holes, np.nan),
        unit=unit,
    )


def _units(par: Parameters, xyz: Floats, assays: Floats, geology: dict[str, Labels]) -> PrincipalUnits | None:
    """The geological units from TCu and the geology, if the par file asks for any."""
    if not par.units:
        return None
    import pandas as pd

    with quietly():  # The study warns of the samples that it rejects.
        measured, _ = screened(assays)
    total = pd.Series(measured[:, TCU], name="TCu")
    with par.blame("units"):
        return principal_units(xyz, total, geology, units=par.units, distance=par.distance or None)


def _write(par: Parameters, data: Input, findings: Findings, notes: list[str]) -> None:
    """Write the blocks, the samples, a fitted model and the report."""
    page = report(data.title, findings, notes)
    inputs = [par._cursor.path, par.data]
    if not par.fit:
        inputs.append(par.saved)
    page.provenance("par file", inputs)

    write_blocks(par.blocks, par.grid, findings.blocks._columns())
    echo(par.output, data.title, data.table, _sample_columns(findings.study, findings.units, data))
    if par.fit:
        write_model(par.saved, findings.study.model)
    write_page(par.report, page)


def _sample_columns(study: Study, units: PrincipalUnits | None, data: Input) -> list[Column]:
    """The columns to add to the data. Their names get a prefix if the data already have such columns."""
    columns = dict(zip(MINERALS, study.minerals.T, strict=True))
    incomplete = np.isnan(study.measured[:, DETERMINING]).any(axis=1)
    columns["infeasible"] = np.where(incomplete, np.nan, study.infeasible)
    columns["rejected"] = study.rejected.astype(float)
    columns["weight"] = study.weights
    if units is not None:
        columns["unit"] = np.where(units.labels < 0, np.nan, units.labels)
    prefix = ""
    while any(prefix + name in data.table.names for name in columns):
        prefix += "leach_"
    return [Column(prefix + name, values) for name, values in columns.items()]
