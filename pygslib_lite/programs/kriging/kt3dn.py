"""kt3dn: kt3d in the Alberta layout, with a limit for each hole, a mask, and other codes for the types of kriging."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.neighbours import Exclusion, Index
from pygslib_lite.errors import warn
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.kriging.job import SAME_PLACE, Kriging
from pygslib_lite.kriging.target_mean import TargetMeanKriging
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import alberta, estimation, par_lines
from pygslib_lite.programs.common.estimation import Option
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.kriging import kt3d
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, Field, File, Numbers, Parameters, Schema
from pygslib_lite.targets import Targets


class Kind(IntEnum):
    """The types of kriging, with kt3dn's codes."""

    SIMPLE = 0
    ORDINARY = 1
    RESIDUALS = 2
    TARGET_MEAN = 3
    COLLOCATED = 4
    EXTERNAL_DRIFT = 5
    INTRINSIC_COLLOCATED = 6


#: For each type that is supported, kt3d's type that takes the same inputs.
_KT3D_TYPES = {
    Kind.SIMPLE: kt3d.KrigingType.SIMPLE,
    Kind.ORDINARY: kt3d.KrigingType.ORDINARY,
    Kind.RESIDUALS: kt3d.KrigingType.LOCAL_MEAN,
    Kind.TARGET_MEAN: kt3d.KrigingType.LOCAL_MEAN,
    Kind.EXTERNAL_DRIFT: kt3d.KrigingType.EXTERNAL_DRIFT,
}


def _count_problem(par: Parameters) -> str | None:
    """What is wrong with the line of the counts of data."""
    if par.min_data < 0 or par.upper_count < 0:
        return alberta.refusal("the search over counts of data, which a negative count asks for,", "its rule")
    if par.min_data > par.max_data:
        return f"the minimum, {par.min_data}, is above the maximum, {par.max_data}"
    return None


def _kind_problem(par: Parameters) -> str | None:
    """Refuse the collocated types."""
    if par.kind in _KT3D_TYPES:
        return None
    name = Kind(par.kind).name.lower().replace("_", " ")
    problem = alberta.refusal(f"type {par.kind}, {name} cokriging,", "how it scales the secondary")
    return f"{problem}; newcokb3d has collocated cokriging"


class _ModelLines(par_lines.ModelLines):
    """A variogram model, in whose place -1 structures ask for inverse distance."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        if leading_numbers(cursor.ahead())[:1] == [-1]:
            cursor.numbers("structures, nugget", 1)
            raise cursor.error("structures, nugget", alberta.refusal("inverse distance (-1 structures)", "its power"))
        super().read(cursor, par)


SCHEMA = Schema(
    "kt3dn",
    [
        *alberta.borrowed(kt3d.SCHEMA, "datafl", "ixlj"),
        File("spacing_output", "kt3dn.spacing", "file of the data spacing (not written)", role="ignored"),
        Numbers("0 10", "its count of data (0: off); composite length", spacing_count=REAL, length=Field(default=0)),
        *par_lines.debugging("kt3dn"),
        par_lines.output_or_store("kt3dn.out", lambda par: par.option == Option.GRID),
        *alberta.borrowed(kt3d.SCHEMA, "nx", "nxdis"),
        Numbers(
            "4 32 12 1",
            "minimum and maximum data; two unused",
            note="A negative count asks for a search over counts, which is refused.",
            min_data=INTEGER,
            max_data=par_lines.MOST_DATA,
            upper_count=Field(default=0),
            count_step=Field(default=0),
            check=_count_problem,
        ),
        Numbers(
            "0 0",
            "maximum per octant, per hole (0: no limit)",
            per_octant=INTEGER,
            per_hole=Field(int, default=0),
            check=lambda par: "a limit per hole needs the column of holes" if par.per_hole > 0 >= par.hole else None,
        ),
        par_lines.RADII,
        par_lines.ANGLES,
        Numbers(
            "1",
            "0 simple, 1 ordinary, 2 and 3 local mean, 5 external drift",
            note="Type 2 kriges residuals. Type 3 gives the block's mean the weight that the data leave. The "
            "collocated types, 4 and 6, are refused.",
            kind=Field(int, choices=range(len(Kind))),
            check=_kind_problem,
        ),
        Numbers(
            "0.6 0.6 0.8",
            "mean of simple kriging; two unused",
            mean=REAL,
            correlation=Field(default=0),
            variance_factor=Field(default=1),
        ),
        Numbers(
            "0 0 0 0 0 0 0 0 0",
            "drift: x, y, z, xx, yy, zz, xy, xz, yz",
            note="Types 1 and 5 only.",
            drift=Field(int, choices=(0, 1), count=9),
        ),
        Numbers("0", "1 estimates the trend", trend=INTEGER),
        File(
            "secondary_grid",
            "none",
            "grid file of the secondary",
            used=lambda par: par.option == Option.GRID and par.kind > Kind.ORDINARY,
            note="Types 2, 3 and 5 only.",
        ),
        Numbers("0", "its column", grid_column=INTEGER),
        File("mask", "none", "grid file of a mask", used=lambda par: par.option == Option.GRID and par.mask_column),
        Numbers(
            "0 1",
            "its column (0: no mask); the value of the blocks to estimate",
            note="The other blocks are -999 (unsure). Inverse distance, a model of `-1 0`, is refused.",
            mask_column=COUNT,
            mask_value=REAL,
        ),
        _ModelLines(),
    ],
    "as kt3d's.",
)


def run(par: Parameters, client: Client = None) -> str:
    """Krige the grid or the points into the output, by kt3d's steps, and give the run's summary."""
    _, line = par._sources["kind"]
    par.set("kriging_type", _KT3D_TYPES[par.kind], "type of kriging", line)
    if par.spacing_count > 0:
        warn("the analysis of data spacing is not made, because its method is unknown; the estimates do not need it")
    data = Input(par, "data", "variable")
    title = f"KT3DN ESTIMATES WITH: {data.title}"
    xyz = data.coordinates((par.x, par.y, par.z), par.grid.origin)
    is_cross_validation = abs(par.option) == Option.CROSS_VALIDATION
    holes = data.holes(par.hole) if is_cross_validation or par.per_hole > 0 else None
    estimation.warn_of_flat_ranges(par, xyz)

    if par.option == Option.GRID:
        blocks = _blocks(par)
        job = _job(par, data, xyz, holes, blocks, kt3d._secondary_on_grid(par, data))
        finder = job.finder(blocks, min_data=kt3d._min_data_for_drift(job))
        names = ["Estimate", "EstimationVariance"]
        return estimation.write_grid(par, title, names, job, finder, blocks, client=client, independent_drift=True)

    points = kt3d._points(par, data, xyz)
    job = _job(par, data, xyz, holes, points.targets, kt3d._secondary(par, points.source, points.secondary_column))
    exclusion = Exclusion(SAME_PLACE, holes if is_cross_validation else None, fills_octants=True)
    if par.option < 0:
        return kt3d._write_local_distributions(par, title, job, points, exclusion)
    return kt3d._write_comparison(par, title, job, points, exclusion, client)


def _blocks(par: Parameters) -> Targets:
    """The blocks of the grid, without those that the mask leaves out."""
    blocks = Targets(par.grid)
    if par.mask:
        source = Input(par, "mask", "mask_column")
        wanted = source.on_grid(source.raw(par.mask_column), par.grid) == par.mask_value
        if not np.any(wanted):
            raise par.error("mask_value", f"no block has the value {par.mask_value:g} in {par.mask}")
        blocks.skip(~wanted)
    return blocks


def _job(
    par: Parameters, data: Input, xyz: Floats, holes: Ints | None, targets: Targets, secondary: Floats | None
) -> Kriging:
    """The kriging job that the par file describes, given any secondary variable at the targets."""
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data)
    job: Kriging
    if par.kind == Kind.TARGET_MEAN and secondary is not None:
        values = data.trimmed(par.variable, needed=True)[:, None]
        covariance = par.model._covariance()
        support = estimation.support(par)
        trend = par.trend >= 1
        job = TargetMeanKriging(xyz, values, covariance, search, secondary, trend=trend, support=support, holes=holes)
        job.indexer = estimation.indexer(par, xyz, values, targets)
    else:
        job = kt3d._job(par, data, xyz, holes, targets, secondary)
    if par.per_hole > 0:
        job.search = search._with(max_per_hole=min(par.per_hole, par.max_data))
        job.indexer = Index  # GSLIB has no such limit, so there is no choice among ties to repeat.
    return job
