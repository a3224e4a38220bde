"""cokb3d: cokriging of a 3-D grid."""

from __future__ import annotations

import numpy as np

from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import warn
from pygslib_lite.gslib_compat.cokb3d import primary_and_secondaries
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import estimation, lmc_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, INTEGER, Field, File, Numbers, Parameters, Schema
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

SIMPLE, STANDARDISED, TRADITIONAL = range(3)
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
            "2", "0 simple, 1 standardised, 2 traditional ordinary", "ktype", kriging_type=Field(int, choices=range(3))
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


def run(par: Parameters, client: Client = None) -> str:
    data, places = Input(par, "data", "columns"), Targets(par.grid)
    values = np.column_stack([data.trimmed(column, needed=not v) for v, column in enumerate(par.columns)])
    collocated = None
    if par.collocated:
        source = Input(par, "secondary_grid", "grid_column")
        if par.grid_column < 1:
            raise par.error("grid_column", "collocated cokriging needs the secondary's column")
        secondary = source.on_grid(source.trimmed(par.grid_column), par.grid)
        collocated = places, np.column_stack([np.full(len(secondary), np.nan), secondary])
        if par.kriging_type == TRADITIONAL:
            warn("traditional ordinary cokriging gives the collocated value no weight, so this is ordinary kriging")
    if par.collocated or not par.max_secondary:
        values[:, 1:] = np.nan

    terms = lmc_lines.terms(par)
    covariance = Covariance(terms)
    if problem := lmc_lines.invalid(terms):
        warn(f"{problem}. Estimates and variances may be unsound")
    if par.kriging_type == SIMPLE and not covariance.bounded:
        raise par.error("kriging_type", "a power structure has no sill, so it cannot serve simple cokriging")
    mean_model = MeanModel() if par.kriging_type == TRADITIONAL else MeanModel.simple(par.means)
    if par.kriging_type == STANDARDISED:
        mean_model = mean_model._replace(means=np.ones((par.variables, 1)))
    xyz, support = data.coordinates(par.xyz, par.grid.origin), estimation.support(par)
    job = Kriging(xyz, values, covariance, None, mean_model, support=support, sides=1, collocated=collocated)
    searches = _search(par, "radii", par.max_primary), _search(par, "secondary_radii", max(par.max_secondary, 1))
    finder = primary_and_secondaries(job, *searches, min_data=max(par.min_data, 1))
    title, names = f"COKB3D with:{data.title}", ["estimate", "estimation variance"]
    return estimation.write_grid(par, title, names, job, finder, client=client, inputs=(searches, par.min_data))


def _search(par: Parameters, name: str, most: int) -> Search:
    unused = name != "radii" and (par.collocated or not par.max_secondary or par.variables == 1)
    with par.blame(name):
        return Search(1 if unused else par_lines.flattened(getattr(par, name), "radius"), par.angles, max_data=most)
