"""cokb3d: cokriging of a 3-D grid."""

from itertools import combinations_with_replacement

import numpy as np

from .._covariance import NUGGET, Covariance, Term
from .._targets import Targets
from ..errors import warn
from ..io.schema import COUNT, FLAG, INTEGER, SOME, Field, File, Numbers, Parameters, Repeat, Schema
from ..kriging.cokriging import primary_and_secondaries
from ..kriging.job import Form, Kriging
from ..kriging.sweep import sweep
from ..model import is_semidefinite
from ..search import Search
from . import _estimation, _lines
from ._inputs import Input

SIMPLE, STANDARDISED, TRADITIONAL = range(3)
_RANGES = "150 90 60"

SCHEMA = Schema(
    "cokb3d",
    [
        _lines.DATA,
        Numbers("2", "number of variables", "nvr", variables=Field(int, least=1, most=1000)),
        Numbers(
            "2 3 4 5 6",
            "columns: x, y, z, primary, secondaries",
            "ixl, iyl, izl, ivrl",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=1, count=lambda par: par.variables),
        ),
        _lines.TRIMMING,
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
        *_lines.debugging("cokb3d"),
        _lines.output("cokb3d.out"),
        _lines.GridLines(),
        _lines.DISCRETIZATION,
        Numbers(
            "4 16 16",
            "minimum of all data; maximum primary, secondary",
            "ndmin, ndmaxp, ndmaxs",
            note="The last counts the values of all the secondaries together.",
            min_data=COUNT,
            max_primary=_lines.MOST_DATA,
            max_secondary=Field(int, least=0, most=_lines.MOST_DATA.most),
        ),
        Numbers("200 150 75", "search radii: primary", "radiusp", radii=_lines.THREE),
        Numbers("200 150 75", "search radii: secondaries", "radiuss", secondary_radii=_lines.THREE),
        _lines.ANGLES,
        Numbers(
            "2", "0 simple, 1 standardised, 2 traditional ordinary", "ktype", kriging_type=Field(int, choices=range(3))
        ),
        Numbers("0.6 0.27", "means", "vmean", means=Field(count=lambda par: par.variables)),
        Repeat(
            "models",
            None,
            "For each pair of variables, in any order.",
            [Numbers("1 1", "variables", "i, j", first=SOME, second=SOME), _lines.ModelLines(cross=True)],
            more=["1 2", "1 0.004", "1 0.075 30 -10 0", _RANGES, "2 2", "1 0.02", "1 0.06 30 -10 0", _RANGES],
        ),
    ],
    "`estimate` and `estimation variance` of the primary for each block; -999 where unestimated.",
)


def run(par: Parameters) -> str:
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

    covariance = _covariance(par)
    if par.kriging_type == SIMPLE and not covariance.bounded:
        raise par.error("kriging_type", "a power structure has no sill, so it cannot serve simple cokriging")
    form = Form() if par.kriging_type == TRADITIONAL else Form.simple(par.means)
    if par.kriging_type == STANDARDISED:
        form = form._replace(means=np.ones((par.variables, 1)))
    xyz, support = data.coordinates(par.xyz, par.grid.origin), _estimation.support(par)
    job = Kriging(xyz, values, covariance, None, form, support=support, sides=1, collocated=collocated)
    searches = _search(par, "radii", par.max_primary), _search(par, "secondary_radii", max(par.max_secondary, 1))
    finder = primary_and_secondaries(job, *searches, min_data=max(par.min_data, 1))
    results = job.finish_one(sweep(job.system, places, finder))
    return _estimation.write_grid(par, f"COKB3D with:{data.title}", ["estimate", "estimation variance"], *results)


def _search(par: Parameters, name: str, most: int) -> Search:
    unused = name != "radii" and (par.collocated or not par.max_secondary or par.variables == 1)
    with par.blame(name):
        return Search(1 if unused else _lines.flattened(getattr(par, name), "radius"), par.angles, max_data=most)


def _covariance(par: Parameters) -> Covariance:
    """Structures of one shape share a sill matrix, whichever pairs have them."""
    given: dict[tuple[int, int], list[Term]] = {}
    for lines in par.models:
        i, j = sorted((lines.first - 1, lines.second - 1))
        if j >= par.variables:
            raise lines.error("first", f"there is no variable {j + 1}")
        if (i, j) in given and _plain(given[i, j]) != _plain(lines.terms):
            raise lines.error("first", f"the variables {i + 1} and {j + 1} already have another model")
        given[i, j] = lines.terms
    sills: dict[tuple[object, ...], Term] = {}
    for i, j in combinations_with_replacement(range(par.variables), 2):
        if (i, j) not in given:
            raise par.error("models", f"the model of the variables {i + 1} and {j + 1} is missing")
        if i == j and not sum(term.sill.item() for term in given[i, j]) > 0:
            raise par.error("models", f"the model gives variable {i + 1} no variance")
        for term in given[i, j]:
            shape = (term.type, term.ranges, term.angles if len(set(term.ranges)) > 1 else None)
            matrix = sills.setdefault(shape, term._replace(sill=np.zeros((par.variables,) * 2))).sill
            matrix[i, j] = matrix[j, i] = matrix[i, j] + term.sill.item()
    if invalid := [term for term in sills.values() if not is_semidefinite(term.sill)]:
        named = ("the nugget" if t.type == NUGGET else f"type {t.type} with range {t.ranges[0]:g}" for t in invalid)
        warn(
            "the models are not a valid linear model of coregionalization, so estimates and variances may be "
            f"unsound: the sills are not positive semi-definite for {', '.join(named)}"
        )
    return Covariance(list(sills.values()))


def _plain(terms: list[Term]) -> list[object]:
    return [(term.type, term.sill.item(), term.ranges, term.angles) for term in terms]
