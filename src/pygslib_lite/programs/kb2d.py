"""kb2d: simple and ordinary kriging of a 2-D grid."""

from .._covariance import Covariance
from .._targets import Targets
from ..io.schema import FLAG, POSITIVE, REAL, SOME, Field, Numbers, Parameters, Schema
from ..kriging.job import Form, Kriging
from ..search import Search
from . import _estimation, _lines
from ._inputs import Input

_ZERO_LAG = 1e-7**0.5

SCHEMA = Schema(
    "kb2d",
    [
        _lines.DATA,
        Numbers(
            "2 3 5",
            "columns: x, y, variable",
            "ixl, iyl, ivrl",
            xy=Field(int, least=1, count=2),
            variable=SOME,
        ),
        _lines.TRIMMING,
        *_lines.debugging("kb2d"),
        _lines.output_or_store("kb2d.out"),
        _lines.GridLines(("40 5 10", "30 5 10")),
        Numbers("4 4", "points per block along x, y", "nxdis, nydis", discretization=Field(int, count=2)),
        _lines.data_counts("4 24"),
        Numbers("150", "search radius", "radius", radius=POSITIVE),
        Numbers("1 0.6", "0 simple or 1 ordinary kriging; mean", "isk, skmean", ordinary=FLAG, mean=REAL),
        _lines.ModelLines(("1 0.1", "1 0.1 30 150 90"), plan=True),
    ],
    "`Estimate` and `Estimation Variance` for each block; -999 where unestimated.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "xy")
    xyz, values = data.coordinates(par.xy), data.trimmed(par.variable, needed=True)
    _estimation.warn_of_flat_ranges(par, xyz)
    covariance = Covariance(par.terms, zero_lag=_ZERO_LAG)
    if not par.ordinary and not covariance.bounded:
        raise par.error("ordinary", "a power structure has no sill, so it needs ordinary kriging")
    job = Kriging(
        xyz,
        values[:, None],
        covariance,
        Search(par.radius, min_data=par.min_data, max_data=par.max_data),
        Form() if par.ordinary else Form.simple(par.mean),
        support=_estimation.support(par),
    )
    return _estimation.write_grid(
        par, "KB2D Output", ["Estimate", "Estimation Variance"], job, job.finder(Targets(par.grid))
    )
