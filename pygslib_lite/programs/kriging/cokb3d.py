"""cokb3d: cokriging of a 3-D grid."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.errors import warn
from pygslib_lite.gslib_compat import faults
from pygslib_lite.gslib_compat.cokb3d import primary_and_secondaries, variance_faults
from pygslib_lite.gslib_compat.ties import gslib_indexer
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import estimation, lmc_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, INTEGER, Field, File, Numbers, Parameters, Schema
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets


class CokrigingType(IntEnum):
    """GSLIB's `ktype`."""

    SIMPLE = 0
    STANDARDIZED = 1  # ordinary cokriging with one condition on all the weights
    TRADITIONAL = 2  # ordinary cokriging with a condition for each variable


#: The ranges of the template's models.
_RANGES = "150 90 60"

SCHEMA = Schema(
    "cokb3d",
    [
        par_lines.DATA,
        lmc_lines.VARIABLES,
        Numbers(
            "2 3 4 5 6",
            "columns: x, y, z, primary, secondaries",
            "ixl, iyl, izl, ivrl",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=1, count=lambda par: par.variables),
        ),
        par_lines.TRIMMING,
        Numbers(
            "0",
            "1 for collocated cokriging",
            "icolloc",
            note="Of two variables. The secondary then comes from the grid file alone.",
            collocated=FLAG,
            check=lambda par: "it needs two variables" if par.collocated and par.variables != 2 else None,
        ),
        File("secondary_grid", "none", "grid file of the secondary", "secfl", used=lambda par: par.collocated),
        Numbers("0", "its column", "iclcol", grid_column=INTEGER),
        *par_lines.debugging("cokb3d"),
        par_lines.output_or_store("cokb3d.out"),
        par_lines.GridLines(),
        par_lines.DISCRETIZATION,
        Numbers(
            "4 16 16",
            "minimum of all data; maximum primary, secondary",
            "ndmin, ndmaxp, ndmaxs",
            note="The last counts the values of all the secondaries together.",
            min_data=COUNT,
            max_primary=par_lines.MOST_DATA,
            max_secondary=Field(int, least=0, most=par_lines.MOST_DATA.most),
        ),
        Numbers("200 150 75", "search radii: primary", "radiusp", radii=par_lines.THREE),
        Numbers("200 150 75", "search radii: secondaries", "radiuss", secondary_radii=par_lines.THREE),
        par_lines.ANGLES,
        Numbers(
            "2",
            "0 simple, 1 standardised, 2 traditional ordinary",
            "ktype",
            kriging_type=Field(int, choices=range(len(CokrigingType))),
        ),
        Numbers("0.6 0.27", "means", "vmean", means=Field(count=lambda par: par.variables)),
        lmc_lines.lines(
            ("1 0.02", "1 0.18 30 -10 0", _RANGES),
            ("1 0.004", "1 0.075 30 -10 0", _RANGES),
            ("1 0.02", "1 0.06 30 -10 0", _RANGES),
        ),
    ],
    "`estimate` and `estimation variance` of the primary for each block; -999 where unestimated.",
)


def run(
    par: Parameters, client: Client = None, covariance: Covariance | None = None, means: MeanModel | None = None
) -> str:
    """Cokrige the primary variable on the grid into the output. newcokb3d brings its own model and means."""
    data = Input(par, "data", "columns")
    primary = data.trimmed(par.columns[0], needed=True)
    secondaries = [data.trimmed(column) for column in par.columns[1:]]
    values = np.column_stack([primary, *secondaries])
    if not _uses_secondary_samples(par):
        values[:, 1:] = np.nan
    collocated = (Targets(par.grid), _collocated_values(par)) if par.collocated else None

    covariance = covariance or _covariance(par)
    means = means or _mean_model(par)
    xyz = data.coordinates(par.xyz, par.grid.origin)
    support = estimation.support(par)
    job = Kriging(xyz, values, covariance, None, means, support=support, sides=1, collocated=collocated)

    blocks = Targets(par.grid)
    # Unlike the other programs, GSLIB's cokb3d keeps the records that are trimmed in its list of data.
    job.indexer = gslib_indexer(xyz, par.grid, blocks, as_legacy=par.as_legacy)
    searches = _searches(par)
    finder = primary_and_secondaries(job, *searches, min_data=max(par.min_data, 1))
    if par.as_legacy and par.kriging_type != CokrigingType.SIMPLE:
        job.excess = variance_faults(job, blocks, finder, _gslib_sill(covariance))

    title = f"COKB3D with:{data.title}"
    names = ["estimate", "estimation variance"]
    return estimation.write_grid(par, title, names, job, finder, client=client, inputs=(searches, par.min_data))


def _uses_secondary_samples(par: Parameters) -> bool:
    """Whether the secondary values of the data file take part."""
    return bool(par.variables > 1 and par.max_secondary > 0 and not par.collocated)


def _collocated_values(par: Parameters) -> Floats:
    """(blocks, 2) values: NaN for the primary, and the secondary from its grid file."""
    source = Input(par, "secondary_grid", "grid_column")
    if par.grid_column < 1:
        raise par.error("grid_column", "collocated cokriging needs the secondary's column")
    secondary = source.on_grid(source.trimmed(par.grid_column), par.grid)
    if par.kriging_type == CokrigingType.TRADITIONAL:
        warn("traditional ordinary cokriging gives the collocated value no weight, so this is ordinary kriging")
    return np.column_stack([np.full(len(secondary), np.nan), secondary])


def _covariance(par: Parameters) -> Covariance:
    """The model. As in GSLIB, it may be used even if it is not a valid linear model of coregionalization."""
    terms = lmc_lines.terms(par)
    covariance = Covariance(terms)
    problem = lmc_lines.invalid(terms)
    if problem:
        warn(f"{problem}. Estimates and variances may be unsound")
    if par.kriging_type == CokrigingType.SIMPLE and not covariance.bounded:
        raise par.error("kriging_type", "a power structure has no sill, so it cannot serve simple cokriging")
    return covariance


def _gslib_sill(covariance: Covariance) -> float:
    """The primary's covariance at zero lag as GSLIB has it, with a stand-in sill for each power structure."""
    is_power = covariance.types == StructureType.POWER
    power_structures = np.count_nonzero(covariance.sills[is_power, 0, 0])
    return float(covariance.at_zero[0, 0] + par_lines.POWER_SILL * power_structures)


def _mean_model(par: Parameters) -> MeanModel:
    """What the type of cokriging assumes of the means."""
    if par.kriging_type == CokrigingType.TRADITIONAL:
        return MeanModel()
    simple = MeanModel.simple(par.means)
    if par.kriging_type == CokrigingType.STANDARDIZED:
        # As in GSLIB, the variables are centred but not rescaled, so one unknown moves every mean by the same amount.
        return simple._replace(means=np.ones((par.variables, 1)))
    return simple


def _searches(par: Parameters) -> tuple[Search, Search]:
    """The search of the primary, and that of the secondaries."""
    with par.blame("radii"):
        primary = Search(par_lines.flattened(par.radii, "radius"), par.angles, max_data=par.max_primary)
    secondary_radii = par.secondary_radii
    if par.as_legacy and _uses_secondary_samples(par) and secondary_radii != par.radii:
        faults.restored("the secondaries are searched within the primary's radii, and their own are ignored")
        secondary_radii = par.radii
    with par.blame("secondary_radii"):
        # Radii that are never used need not be valid.
        radii = par_lines.flattened(secondary_radii, "radius") if _uses_secondary_samples(par) else 1
        secondary = Search(radii, par.angles, max_data=max(par.max_secondary, 1))
    return primary, secondary
