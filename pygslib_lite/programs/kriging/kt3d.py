"""kt3d: kriging of a 3-D grid, cross-validation and jackknife."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import MONOMIALS
from pygslib_lite.errors import counted
from pygslib_lite.gslib_compat.local_cdf import local_cdfs
from pygslib_lite.io.writing import EXACT, MISSING, Column, write_table
from pygslib_lite.kriging.job import SAME_PLACE, Kriging, MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import estimation, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, SOME, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.targets import Targets

SIMPLE, ORDINARY, LOCAL_MEAN, EXTERNAL_DRIFT = range(4)
GRID, CROSS_VALIDATION, JACKKNIFE = range(3)

SCHEMA = Schema(
    "kt3d",
    [
        par_lines.DATA,
        Numbers(
            "1 2 3 4 5 0",
            "columns: hole, x, y, z, variable, secondary",
            "idhl, ixl, iyl, izl, ivrl, iextv",
            note="0 is none. The older dialect has no hole column.",
            newer=["hole"],
            hole=COUNT,
            x=COUNT,
            y=COUNT,
            z=COUNT,
            variable=SOME,
            secondary=COUNT,
        ),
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
        File("jackknife", "none", "jackknife file", "jackfl", used=lambda par: abs(par.option) == JACKKNIFE),
        Numbers(
            "0 0 0 0 0",
            "its columns: x, y, z, variable, secondary",
            "ixlj, iylj, izlj, ivrlj, iextvj",
            jackknife_columns=Field(int, count=5),
        ),
        *par_lines.debugging("kt3d"),
        par_lines.output_or_store("kt3d.out", lambda par: par.option == GRID),
        par_lines.GridLines(),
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
            kriging_type=Field(int, choices=range(4)),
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
            used=lambda par: par.option == GRID and par.kriging_type >= LOCAL_MEAN,
            note="Types 2 and 3 only.",
        ),
        Numbers("0", "its column", "iextve", grid_column=INTEGER),
        par_lines.ModelLines(),
    ],
    "`Estimate` and `EstimationVariance` for each block. Options 1 and 2: `X`, `Y`, `Z`, `True`, `Estimate`, "
    "`EstimationVariance` and `Error: est-true` for each record. -999 where unestimated.",
)


def run(par: Parameters, client: Client = None) -> str:
    data = Input(par, "data", "variable")
    title = f"KT3D ESTIMATES WITH: {data.title}"
    columns = (par.x, par.y, par.z, par.variable, par.secondary)
    xyz = data.coordinates(columns[:3], par.grid.origin)
    holes = data.holes(par.hole) if abs(par.option) == CROSS_VALIDATION else None
    estimation.warn_of_flat_ranges(par, xyz)

    if par.option == GRID:
        places, exclusion = Targets(par.grid), None
        source = Input(par, "secondary_grid", "grid_column") if par.secondary_grid else data
        secondary = _secondary(par, source, par.grid_column)
        secondary = None if secondary is None else source.on_grid(secondary, par.grid)
    else:
        source = data
        if par.jackknife:
            source, columns = Input(par, "jackknife", "jackknife_columns"), par.jackknife_columns
        places = Targets(source.coordinates(columns[:3], par.grid.origin) if par.jackknife else xyz)
        exclusion = Exclusion(SAME_PLACE, holes, fills_octants=True)
        secondary = _secondary(par, source, columns[4])

    covariance = par.model._covariance()
    if par.kriging_type in (SIMPLE, LOCAL_MEAN) and not covariance.bounded:
        raise par.error("kriging_type", "a power structure has no sill, so it cannot serve simple kriging")
    values = data.trimmed(par.variable, needed=True)
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data)
    mean_model = _form(par, _secondary(par, data, par.secondary), secondary)
    job = Kriging(xyz, values[:, None], covariance, search, mean_model, support=estimation.support(par), holes=holes)
    least = job.system.drifts + 1 if job.system.drifts else 0  # legacy wants more data than drift functions

    if par.option < 0:
        cdfs = local_cdfs(job, places, exclusion, least, np.array(par.cutoffs))
        names = [f"Threshold: {k} = {cutoff:g}" for k, cutoff in enumerate(par.cutoffs, 1)]
        true = Column("true value", np.nan_to_num(source.raw(columns[3]), nan=MISSING), EXACT)
        write_table(par.output, title, [*map(Column, names, cdfs.T), true], missing=-1)
        return f"{par.output}: local distributions at {counted(places.count, 'point')}"

    if mean_model.trend:  # the one result in which legacy's stand-in for a power structure's sill does not cancel
        job.excess = 2 * par_lines.POWER_SILL * sum(term.type == StructureType.POWER for term in par.terms)
    finder = job.finder(places, exclusion, least)
    if par.option == GRID:
        names = ["Estimate", "EstimationVariance"]
        return estimation.write_grid(par, title, names, job, finder, client=client, independent_drift=True)
    estimate, variance = job.estimate(places, finder, client=client, independent_drift=True).values()
    error = estimate - (values if source is data else source.trimmed(columns[3]))
    known = [Column(name, v, EXACT) for name, v in zip("XYZ", places.points.T, strict=True)]
    results = [
        Column("Estimate", estimate),
        Column("EstimationVariance", variance),
        Column("Error: est-true", error),
    ]
    write_table(par.output, title, [*known, Column("True", source.raw(columns[3]), EXACT), *results])
    return f"{par.output}: {_describe(error)}"


def _secondary(par: Parameters, source: Input, column: int) -> Floats | None:
    if par.kriging_type < LOCAL_MEAN:
        return None
    if column <= 0:
        raise par.error(source.columns, f"kriging type {par.kriging_type} needs the column of a secondary variable")
    return source.trimmed(column)


def _form(par: Parameters, at_data: Floats | None, at_targets: Floats | None) -> MeanModel:
    trend = par.trend >= 1
    monomials = tuple(name for name, flag in zip(MONOMIALS, par.drift, strict=True) if flag)
    if at_data is None or at_targets is None:
        simple = par.kriging_type == SIMPLE
        return MeanModel.simple(par.mean, trend=trend) if simple else MeanModel(monomials=monomials, trend=trend)
    if par.kriging_type == LOCAL_MEAN:
        return MeanModel.simple(at_data[:, None], at_targets[:, None], trend)
    return MeanModel(monomials=monomials, external=(at_data[:, None], at_targets[:, None]), trend=trend)


def _describe(errors: Floats) -> str:
    known = errors[~np.isnan(errors)]
    summary = f"compared {len(known):,} of {counted(len(errors), 'point')}"
    if not len(known):
        return summary
    return (
        f"{summary}; mean error {known.mean():.6g}, mean absolute error {np.abs(known).mean():.6g}, "
        f"mean squared error {np.mean(known**2):.6g}"
    )
