"""kb2d: simple and ordinary kriging of a 2-D grid."""

from __future__ import annotations

from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import estimation, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, POSITIVE, REAL, SOME, Field, Numbers, Parameters, Schema
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: GSLIB's kb2d takes a separation for zero if its square is below 1e-7, whatever the anisotropy.
_ZERO_LAG = 1e-7**0.5

SCHEMA = Schema(
    "kb2d",
    [
        par_lines.DATA,
        Numbers(
            "2 3 5",
            "columns: x, y, variable",
            "ixl, iyl, ivrl",
            xy=Field(int, least=1, count=2),
            variable=SOME,
        ),
        par_lines.TRIMMING,
        *par_lines.debugging("kb2d"),
        par_lines.output_or_store("kb2d.out"),
        par_lines.GridLines(("40 5 10", "30 5 10")),
        Numbers("4 4", "points per block along x, y", "nxdis, nydis", discretization=Field(int, count=2)),
        par_lines.data_counts("4 24"),
        Numbers("150", "search radius", "radius", radius=POSITIVE),
        Numbers("1 0.6", "0 simple or 1 ordinary kriging; mean", "isk, skmean", ordinary=FLAG, mean=REAL),
        par_lines.ModelLines(("1 0.1", "1 0.1 30 150 90"), plan=True),
    ],
    "`Estimate` and `Estimation Variance` for each block; -999 where unestimated.",
)


def run(par: Parameters, client: Client = None) -> str:
    """Krige the grid into the output, and give the run's summary."""
    data = Input(par, "data", "xy")
    xyz = data.coordinates(par.xy)
    values = data.trimmed(par.variable, needed=True)
    estimation.warn_of_flat_ranges(par, xyz)

    covariance = Covariance(par.terms, zero_lag=_ZERO_LAG)
    if not par.ordinary and not covariance.bounded:
        raise par.error("ordinary", "a power structure has no sill, so it needs ordinary kriging")
    search = Search(par.radius, min_data=par.min_data, max_data=par.max_data)
    mean_model = MeanModel() if par.ordinary else MeanModel.simple(par.mean)

    job = Kriging(xyz, values[:, None], covariance, search, mean_model, support=estimation.support(par))
    blocks = Targets(par.grid)
    job.indexer = estimation.indexer(par, xyz, job.values, blocks, kb2d=True)
    finder = job.finder(blocks)
    return estimation.write_grid(par, "KB2D Output", ["Estimate", "Estimation Variance"], job, finder, client=client)
