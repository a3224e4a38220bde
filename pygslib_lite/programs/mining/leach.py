"""leach: minerals and leachable copper from sequential assays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.labels import Labels
from pygslib_lite.errors import counted, noted, quietly, warn
from pygslib_lite.io.blocks import FORMATS, write_blocks
from pygslib_lite.io.models import read_model, write_model
from pygslib_lite.io.writing import Column
from pygslib_lite.mining.leach.estimation import compared, estimated
from pygslib_lite.mining.leach.geology import PrincipalUnits, principal_units
from pygslib_lite.mining.leach.minerals import MINERALS, POLICIES, TABLE, Chemistry
from pygslib_lite.mining.leach.study import WAYS, Study
from pygslib_lite.model import Model
from pygslib_lite.programs.common import estimation, par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.report.leach import Findings, report
from pygslib_lite.report.page import write_page
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.declustering import decluster

_SAVED = File("saved", "leach.toml", "model file, read or written")
_FRACTIONS = Field(least=0, most=1, count=3)
_BY_HOLE = 2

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
        *(
            Numbers(" ".join(map(str, TABLE[row])), f"Cc, Cv, Cp: {label}", **{row: _FRACTIONS})  # type: ignore[arg-type]
            for row, label in zip(
                TABLE, ("copper fraction", "extracted by cyanide", "extracted by ferric sulphate"), strict=True
            )
        ),
        Numbers("2", "infeasible samples: 0 keep, 1 drop, 2 project", policy=Field(int, choices=(0, 1, 2))),
        Numbers("50", "declustering cell (0: that of the lowest mean)", cell=Field(least=0)),
        Numbers(
            "3 30",
            "units (0: none), distance across their contacts",
            note="Units are described in the report; they do not bound the search. A distance of 0 is automatic.",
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
    ],
    "for each block `TCu`, `S1`, `S2`, `S3`, `Cc`, `Cv` and `Cp` after projection, the three solubility ratios, the "
    "cokriging variances, `moved`, `distance` and `clipped`; the samples with their minerals, `infeasible`, "
    "`rejected`, `weight` and any `unit`, from 0; and an HTML report.",
)


def run(par: Parameters) -> str:
    with par.blame("blocks"):
        checks.one_of("the extension", par.blocks.suffix.lower(), FORMATS)
    for name, needed in (("per_hole", par.per_hole), ("validate", par.validate == _BY_HOLE)):
        if needed and not par.hole:
            raise par.error(name, "this needs the column of the holes")
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data, max_per_hole=par.per_hole or None)
    support = estimation.support(par)
    with noted() as notes:
        data = Input(par, "data", "geology")
        geology = {data.name(c) if _named_once(data, c) else f"column {c}": data.labels(c) for c in par.geology}
        study = _study(par, data)
        units = _units(par, study, geology)
        blocks = estimated(study, WAYS[par.way - 1], Targets(par.grid), search, support)
        done = int(np.isfinite(blocks.assays[:, 0]).sum())
        if 0 < done < par.grid.size:
            warn(f"{counted(par.grid.size - done, 'block')} stay unestimated, for too few samples in the search")
        comparison = compared(study, search, par.validate == _BY_HOLE) if par.validate else None
    choices = WAYS[par.way - 1], POLICIES[par.policy], bool(par.fit), par.validate == _BY_HOLE
    page = report(data.title, Findings(study, geology, units, par.grid, blocks, comparison, *choices), notes)
    paths = [par._cursor.path, par.data, *([] if par.fit else [par.saved])]
    page.provenance("par file", paths)

    write_blocks(par.blocks, par.grid, blocks._columns())
    echo(par.output, data.title, data.table, _sample_columns(study, units, data))
    if par.fit:
        write_model(par.saved, study.model)
    write_page(par.report, page)
    return (
        f"{par.blocks}: estimated {done:,} of {counted(par.grid.size, 'block')}, and projected {blocks.moved.sum():,}"
        f"; the report is {par.report}"
    )


def _named_once(data: Input, column: int) -> bool:
    return column <= len(data.table.names) and list(data.table.names).count(data.name(column)) == 1


def _study(par: Parameters, data: Input) -> Study:
    data.columns = "xyz"
    xyz, holes = data.coordinates(par.xyz, par.grid.origin), data.holes(par.hole)
    data.columns = "columns"
    assays = np.column_stack([data.trimmed(column, needed=True) for column in (*par.columns, par.acid) if column])
    table = {row: getattr(par, row) for row in TABLE}
    with par.blame("copper"):
        Chemistry.of(table)
    model = None if par.fit else read_model(par.saved)
    if model is not None and not isinstance(model, Model):
        raise par.error("saved", f"{par.saved} holds a max-Gaussian model, not an LMC")
    with par.blame("cell"), quietly():  # cokriging warns of the same samples
        weights = decluster(xyz, assays[:, 0], sizes=par.cell).weights if par.cell else None
    return Study(
        xyz,
        assays,
        model,
        means="simple" if par.simple else "related",
        weights=weights,
        infeasible=POLICIES[par.policy],
        table=table,
        holes=None if holes is None else np.where(holes > 0, holes, np.nan),
    )


def _units(par: Parameters, study: Study, geology: dict[str, Labels]) -> PrincipalUnits | None:
    if not par.units:
        return None
    import pandas as pd

    total = pd.Series(study.measured[:, 0], name="TCu")
    with par.blame("units"):
        return principal_units(study.xyz, total, geology, units=par.units, distance=par.distance or None)


def _sample_columns(study: Study, units: PrincipalUnits | None, data: Input) -> list[Column]:
    columns = dict(zip(MINERALS, study.minerals.T, strict=True))
    columns["infeasible"] = np.where(np.isnan(study.measured[:, :3]).any(axis=1), np.nan, study.infeasible)
    columns |= {"rejected": study.rejected.astype(float), "weight": study.weights}
    if units:
        columns["unit"] = np.where(units.labels < 0, np.nan, units.labels)
    prefix = ""
    while {prefix + name for name in columns} & set(data.table.names):
        prefix += "leach_"
    return [Column(prefix + name, values) for name, values in columns.items()]
