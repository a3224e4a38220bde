"""newcokb3d: cokb3d with the Markov models of collocated cokriging, and with a local mean."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from pygslib_lite.engine.covariance import Covariance, Term
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.cells import Cells
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.kriging.job import MeanModel
from pygslib_lite.kriging.markov import markov_one, markov_two
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import alberta, lmc_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.kriging import cokb3d
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, Entry, Field, File, Numbers, Parameters, Schema


class Coregionalization(IntEnum):
    """How the par file gives the model."""

    MARKOV_ONE = 1
    MARKOV_TWO = 2
    LMC = 3


class _Means:
    """The line of the means. Where the primary alone is counted, the secondary's mean may follow it."""

    _entry = Entry(
        "0.6 0.27",
        "means",
        note="Under a Markov model the second is the secondary's; without it, that of its grid serves (unsure).",
    )

    def read(self, cursor: Cursor, par: Parameters) -> None:
        optional = 1 if par.variables == 1 and par.collocated else 0
        par.set("means", tuple(cursor.numbers(self._entry.label, par.variables, optional)), self._entry.label)
        if np.isnan(par.means).any():
            delattr(par, "means")  # As on other lines, a number that is left out is an error only if it is used.

    def entries(self) -> list[Entry]:
        return [self._entry]


SCHEMA = Schema(
    "newcokb3d",
    [
        *alberta.borrowed(cokb3d.SCHEMA, "datafl", "tmin"),
        Numbers("0", "1 for collocated cokriging", note="The Markov models need it.", collocated=FLAG),
        *alberta.borrowed(cokb3d.SCHEMA, "secfl", "iclcol"),
        Numbers(
            "0",
            "1 for a local mean of the primary",
            note="Simple cokriging only. Each datum has the mean of its cell taken off (unsure).",
            has_local_mean=FLAG,
        ),
        File("mean_grid", "none", "grid file of the local mean", used=lambda par: par.has_local_mean),
        Numbers("0", "its column", mean_column=INTEGER),
        *par_lines.debugging("newcokb3d"),
        par_lines.output_or_store("newcokb3d.out"),
        *alberta.borrowed(cokb3d.SCHEMA, "nx", "ktype"),
        _Means(),
        Numbers(
            "3",
            "1 Markov I, 2 Markov II, 3 linear model of coregionalization",
            note="Under 1 and 2 the number of variables counts the primary alone. Markov I takes the model `1 1`. "
            "Markov II takes `2 2`, and `1 1` for the shape of the residual (unsure).",
            form=Field(int, choices=tuple(Coregionalization)),
        ),
        Numbers("0.7", "correlation, for the Markov models", correlation=REAL),
        Numbers("0.08", "variance of the secondary, for Markov I", secondary_variance=REAL),
        Numbers("0.2", "variance of the primary, for Markov II", primary_variance=REAL),
        *alberta.borrowed(cokb3d.SCHEMA, "i", "i"),
    ],
    "as cokb3d's.",
)


def run(par: Parameters, client: Client = None) -> str:
    """Work out the model and the means, and leave the rest to cokb3d."""
    covariance = None
    if par.form != Coregionalization.LMC:
        _add_secondary(par)
        covariance = Covariance(_markov_terms(par))
    elif par.collocated and par.variables != 2:
        raise par.error("collocated", "it needs two variables")
    mean_model = _local_means(par) if par.has_local_mean else None
    return cokb3d.run(par, client, covariance, mean_model)


def _add_secondary(par: Parameters) -> None:
    """Count the collocated secondary among the variables, as cokb3d does."""
    if not par.collocated:
        raise par.error("collocated", "a Markov model is for collocated cokriging, so this must be 1")
    if par.variables > 2:
        raise par.error("variables", "under a Markov model this counts the primary alone")
    # The second column only holds a place, since the secondary's values come from its grid.
    vars(par).update(variables=2, columns=(par.columns[0], par.columns[0]))
    if par.kriging_type != cokb3d.CokrigingType.TRADITIONAL and len(par.means) == 1:
        source = Input(par, "secondary_grid", "grid_column")
        mean = float(np.nanmean(source.on_grid(source.trimmed(par.grid_column or -1, needed=True), par.grid)))
        warn(f"the line of the means has none for the secondary, so that of its grid, {mean:.7g}, is used")
        vars(par).update(means=(par.means[0], mean))


def _markov_terms(par: Parameters) -> list[Term]:
    """The terms of the two variables under a Markov model."""
    is_markov_one = par.form == Coregionalization.MARKOV_ONE
    if abs(par.correlation) > 1:
        raise par.error("correlation", "it must be from -1 to 1")
    variance_name = "secondary_variance" if is_markov_one else "primary_variance"
    if getattr(par, variance_name) <= 0:
        raise par.error(variance_name, "it must be above 0")
    by_pair = lmc_lines._terms_by_pair(par)
    for variable in range(1 if is_markov_one else 2):
        if (variable, variable) not in by_pair:
            raise par.error("models", f"the model of the variables {variable + 1} and {variable + 1} is missing")

    with par.blame("models"):
        if is_markov_one:
            return markov_one(by_pair[0, 0], par.correlation, par.secondary_variance)
        warn("under Markov II the model `1 1` is taken as the residual's, which is unconfirmed; an LMC leaves no doubt")
        return markov_two(by_pair[1, 1], by_pair[0, 0], par.correlation, par.primary_variance)


def _local_means(par: Parameters) -> MeanModel:
    """The known means: the primary's from its grid, at the data and at the blocks, and the others from their line."""
    if par.kriging_type != cokb3d.CokrigingType.SIMPLE:
        raise par.error("has_local_mean", alberta.refusal("a local mean in ordinary cokriging", "its meaning"))
    source = Input(par, "mean_grid", "mean_column")
    local_means = source.on_grid(source.trimmed(par.mean_column or -1, needed=True), par.grid)
    xyz = Input(par, "data", "columns").coordinates(par.xyz, par.grid.origin)
    # A record without coordinates is left out later, so any cell serves for it.
    cells = Cells.of(np.where(np.isnan(xyz), par.grid.origin, xyz), par.grid)
    outside = int(np.count_nonzero(~cells.inside))
    if outside:
        warn(f"{counted(outside, 'sample')} outside the grid took the local mean of the nearest block")

    at_blocks = np.tile(par.means, (par.grid.size, 1))
    at_blocks[:, 0] = local_means
    return MeanModel.simple(at_blocks[cells.node], at_blocks)
