"""kt3d: kriging of a 3-D grid, cross-validation and jackknife."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import MONOMIALS
from pygslib_lite.errors import counted
from pygslib_lite.gslib_compat.local_cdf import local_cdfs
from pygslib_lite.io.writing import EXACT, MISSING, Column, write_table
from pygslib_lite.kriging.job import SAME_PLACE, Kriging, MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import estimation, par_lines
from pygslib_lite.programs.common.estimation import Option
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.kriging.dialects import SettleDialect
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, SOME, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.targets import Targets


class KrigingType(IntEnum):
    """GSLIB's `ktype`."""

    SIMPLE = 0
    ORDINARY = 1
    LOCAL_MEAN = 2
    EXTERNAL_DRIFT = 3


_NEED_A_SECONDARY = (KrigingType.LOCAL_MEAN, KrigingType.EXTERNAL_DRIFT)
#: What GSLIB writes for a local distribution that is missing.
_MISSING_PROBABILITY = -1

_COLUMNS = Numbers(
    "1 2 3 4 5 0",
    "columns: hole, x, y, z, variable, secondary",
    "idhl, ixl, iyl, izl, ivrl, iextv",
    note="0 is none. Five numbers are the older dialect, which has no hole column. If the comment starts with DH, "
    "or x would have no column, they are read as lacking the secondary, with a warning.",
    newer=["hole"],
    hole=COUNT,
    x=COUNT,
    y=COUNT,
    z=COUNT,
    variable=SOME,
    secondary=COUNT,
)

SCHEMA = Schema(
    "kt3d",
    [
        par_lines.DATA,
        _COLUMNS,
        par_lines.TRIMMING,
        Numbers(
            "0",
            "0 grid, 1 cross-validation, 2 jackknife",
            "koption",
            note="With a hole column, option 1 leaves out whole holes. -1 and -2 give local distributions.",
            option=Field(int, choices=range(-2, 3)),
        ),
        When(
            lambda par: par.option < 0,
            "Only with option -1 or -2.",
            [
                Numbers("3", "number of cutoffs", "ncut", cutoff_count=SOME),
                Numbers("0.3 0.6 1.0", "cutoffs", "cut", cutoffs=Field(count=lambda par: par.cutoff_count)),
            ],
        ),
        File("jackknife", "none", "jackknife file", "jackfl", used=lambda par: abs(par.option) == Option.JACKKNIFE),
        Numbers(
            "0 0 0 0 0",
            "its columns: x, y, z, variable, secondary",
            "ixlj, iylj, izlj, ivrlj, iextvj",
            jackknife_columns=Field(int, count=5),
        ),
        *par_lines.debugging("kt3d"),
        par_lines.output_or_store("kt3d.out", lambda par: par.option == Option.GRID),
        par_lines.GridLines(),
        SettleDialect(_COLUMNS),
        par_lines.DISCRETIZATION,
        par_lines.data_counts("4 32"),
        par_lines.OCTANTS,
        par_lines.RADII,
        par_lines.ANGLES,
        Numbers(
            "1 0.6",
            "0 simple, 1 ordinary, 2 local mean, 3 external drift; mean",
            "ktype, skmean",
            whole_lines=True,  # kt3dn has its type, with other codes, alone on this line
            kriging_type=Field(int, choices=range(len(KrigingType))),
            mean=REAL,
        ),
        Numbers(
            "0 0 0 0 0 0 0 0 0",
            "drift: x, y, z, xx, yy, zz, xy, xz, yz",
            "idrif",
            note="Types 1 and 3 only.",
            drift=Field(int, choices=(0, 1), count=9),
        ),
        Numbers("0", "1 estimates the trend", "itrend", trend=INTEGER),
        File(
            "secondary_grid",
            "none",
            "grid file of the secondary",
            "extfl",
            used=lambda par: par.option == Option.GRID and par.kriging_type in _NEED_A_SECONDARY,
            note="Types 2 and 3 only.",
        ),
        Numbers("0", "its column", "iextve", grid_column=INTEGER),
        par_lines.ModelLines(),
    ],
    "`Estimate` and `EstimationVariance` for each block. Options 1 and 2: `X`, `Y`, `Z`, `True`, `Estimate`, "
    "`EstimationVariance` and `Error: est-true` for each record. -999 where unestimated.",
)


class _Points(NamedTuple):
    """The targets of a cross-validation or a jackknife."""

    targets: Targets
    source: Input  # the file that lists them
    variable_column: int
    secondary_column: int


def run(par: Parameters, client: Client = None) -> str:
    """Krige the grid or the points into the output, and give the run's summary."""
    data = Input(par, "data", "variable")
    title = f"KT3D ESTIMATES WITH: {data.title}"
    xyz = data.coordinates((par.x, par.y, par.z), par.grid.origin)
    holes = data.holes(par.hole) if abs(par.option) == Option.CROSS_VALIDATION else None
    estimation.warn_of_flat_ranges(par, xyz)

    if par.option == Option.GRID:
        blocks = Targets(par.grid)
        job = _job(par, data, xyz, holes, blocks, _secondary_on_grid(par, data))
        finder = job.finder(blocks, min_data=_min_data_for_drift(job))
        names = ["Estimate", "EstimationVariance"]
        return estimation.write_grid(par, title, names, job, finder, client=client, independent_drift=True)

    points = _points(par, data, xyz)
    job = _job(par, data, xyz, holes, points.targets, _secondary(par, points.source, points.secondary_column))
    exclusion = Exclusion(SAME_PLACE, holes, fills_octants=True)
    if par.option < 0:
        return _write_local_distributions(par, title, job, points, exclusion)
    return _write_comparison(par, title, job, points, exclusion, client)


def _points(par: Parameters, data: Input, xyz: Floats) -> _Points:
    """The records of the jackknife file, or without one the data themselves."""
    if not par.jackknife:
        return _Points(Targets(xyz), data, par.variable, par.secondary)
    source = Input(par, "jackknife", "jackknife_columns")
    *xyz_columns, variable_column, secondary_column = par.jackknife_columns
    targets = Targets(source.coordinates(xyz_columns, par.grid.origin))
    return _Points(targets, source, variable_column, secondary_column)


def _secondary(par: Parameters, source: Input, column: int) -> Floats | None:
    """The local mean or external drift in a file, if the type of kriging has one."""
    if par.kriging_type not in _NEED_A_SECONDARY:
        return None
    if column <= 0:
        raise par.error(source.columns, f"kriging type {par.kriging_type} needs the column of a secondary variable")
    return source.trimmed(column)


def _secondary_on_grid(par: Parameters, data: Input) -> Floats | None:
    """The local mean or external drift of each block, if the type of kriging has one."""
    source = Input(par, "secondary_grid", "grid_column") if par.secondary_grid else data
    secondary = _secondary(par, source, par.grid_column)
    if secondary is None:
        return None
    return source.on_grid(secondary, par.grid)


def _job(
    par: Parameters, data: Input, xyz: Floats, holes: Ints | None, targets: Targets, target_secondary: Floats | None
) -> Kriging:
    """The kriging job that the par file describes."""
    covariance = par.model._covariance()
    if par.kriging_type in (KrigingType.SIMPLE, KrigingType.LOCAL_MEAN) and not covariance.bounded:
        raise par.error("kriging_type", "a power structure has no sill, so it cannot serve simple kriging")
    values = data.trimmed(par.variable, needed=True)
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data)
    mean_model = _mean_model(par, _secondary(par, data, par.secondary), target_secondary)
    job = Kriging(xyz, values[:, None], covariance, search, mean_model, support=estimation.support(par), holes=holes)
    job.indexer = estimation.indexer(par, xyz, job.values, targets)

    if mean_model.trend:
        # GSLIB gives a power structure a stand-in sill. It cancels in every result but the variance of the trend.
        power_structures = sum(term.type == StructureType.POWER for term in par.terms)
        job.excess = 2 * par_lines.POWER_SILL * power_structures
    return job


def _mean_model(par: Parameters, at_data: Floats | None, at_targets: Floats | None) -> MeanModel:
    """What the type of kriging assumes of the mean, given any secondary variable at the data and at the targets."""
    trend = par.trend >= 1
    monomials = tuple(name for name, chosen in zip(MONOMIALS, par.drift, strict=True) if chosen)
    if par.kriging_type == KrigingType.SIMPLE:
        return MeanModel.simple(par.mean, trend=trend)
    if at_data is None or at_targets is None:
        return MeanModel(monomials=monomials, trend=trend)
    if par.kriging_type == KrigingType.LOCAL_MEAN:
        return MeanModel.simple(at_data[:, None], at_targets[:, None], trend)
    return MeanModel(monomials=monomials, external=(at_data[:, None], at_targets[:, None]), trend=trend)


def _min_data_for_drift(job: Kriging) -> int:
    """GSLIB leaves a target unestimated unless it has more data than drift functions."""
    if not job.system.drifts:
        return 0
    return job.system.drifts + 1


def _write_local_distributions(par: Parameters, title: str, job: Kriging, points: _Points, exclusion: Exclusion) -> str:
    """Options -1 and -2: write the probability at or below each cutoff, from the kriging weights."""
    cdfs = local_cdfs(job, points.targets, exclusion, _min_data_for_drift(job), np.array(par.cutoffs))
    columns = [Column(f"Threshold: {k + 1} = {cutoff:g}", cdfs[:, k]) for k, cutoff in enumerate(par.cutoffs)]
    true = np.nan_to_num(points.source.raw(points.variable_column), nan=MISSING)
    columns.append(Column("true value", true, EXACT))
    write_table(par.output, title, columns, missing=_MISSING_PROBABILITY)
    return f"{par.output}: local distributions at {counted(points.targets.count, 'point')}"


def _write_comparison(
    par: Parameters, title: str, job: Kriging, points: _Points, exclusion: Exclusion, client: Client
) -> str:
    """Options 1 and 2: write each point's true value, estimate and error."""
    finder = job.finder(points.targets, exclusion, _min_data_for_drift(job))
    arrays = job.estimate(points.targets, finder, client=client, independent_drift=True)

    # A true value beyond the trimming limits is written as it stands, but has no error.
    trimmed = points.source.trimmed(points.variable_column) if par.jackknife else job.values[:, 0]
    errors = arrays["estimate"] - trimmed
    x, y, z = points.targets.points.T
    columns = [
        Column("X", x, EXACT),
        Column("Y", y, EXACT),
        Column("Z", z, EXACT),
        Column("True", points.source.raw(points.variable_column), EXACT),
        Column("Estimate", arrays["estimate"]),
        Column("EstimationVariance", arrays["variance"]),
        Column("Error: est-true", errors),
    ]
    write_table(par.output, title, columns)
    return f"{par.output}: {_describe_errors(errors)}"


def _describe_errors(errors: Floats) -> str:
    """How many points were compared, and the statistics of their errors."""
    known = errors[~np.isnan(errors)]
    summary = f"compared {len(known):,} of {counted(len(errors), 'point')}"
    if not len(known):
        return summary
    return (
        f"{summary}; mean error {known.mean():.6g}, mean absolute error {np.abs(known).mean():.6g}, "
        f"mean squared error {np.mean(known**2):.6g}"
    )
