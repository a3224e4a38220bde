"""The par lines and the output that the simulation programs share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.checks import MAX_UNKNOWNS
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.layout import BYTES_PER_NODE, Layout
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.realization_writer import realization_writer
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.schema import INTEGER, Dialect, Field, File, Numbers, Parameters
from pygslib_lite.simulation.realizations import MAX_REALIZATIONS

_MOST_COARSE_GRIDS = 1000

#: What the output holds at a node that is not simulated.
MISSING = -99.0
#: A maximum of data, or of nodes. The two together must fit in one kriging system.
NEIGHBOURS = Field(int, least=0, most=MAX_UNKNOWNS // 2)

DATA = File("data", "deposit.dat", "data file", "datafl", role="optional", note="Without it the run is unconditional.")
REALIZATIONS = Numbers("4", "number of realizations", "nsim", realizations=Field(int, least=1, most=MAX_REALIZATIONS))
SEED = Numbers("69069", "random seed", "seed", seed=Field(int, least=-(2**53), most=2**53))
MOST_NODES = Numbers("24", "maximum of simulated nodes", "ncnode", most_nodes=NEIGHBOURS)
ASSIGNED = Numbers("0", "1 assigns the data to nodes, 0 keeps them in place", "sstrat", assigned=INTEGER)
COARSE_GRIDS = Numbers(
    "1 3", "1 for multiple grids; their number", "mults, nmult", multiple=INTEGER, coarse_grids=INTEGER
)


def table_line(present: Callable[[Cursor], object]) -> Dialect:
    """The line with the size of the covariance table, which older par files lack. `present` tells them apart."""
    line = Numbers("41 31 13", "size of the covariance table", "mxctx, mxcty, mxctz", lookup=Field(int, count=3))
    return Dialect(present, [line], {"lookup": None})


def uniforms(par: Parameters) -> Uniforms:
    """GSLIB's random numbers for the par file's seed."""
    with par.blame("seed"):
        return Uniforms(par.seed)


def require_sills(par: Parameters) -> None:
    """Refuse a power structure among the model lines of `par`."""
    if any(term.type == StructureType.POWER for term in par.terms):
        raise par.error("terms", "a power structure has no sill, so it cannot be simulated")


def layout(par: Parameters, min_data: int = 0) -> Layout:
    """The grid, path and search of sgsim or sisim."""
    with par.blame("grid"):
        check_memory(f"a simulation of {par.grid.size:,} nodes", BYTES_PER_NODE * par.grid.size)

    assigned = par.assigned == 1
    max_data = max(par.max_data, 1)
    if assigned:
        # Assigned data are found as nodes, so only the search's ellipsoid and octants matter.
        min_data = 0
        max_data = 1
    if min_data > max_data:
        raise par.error("max_data", f"the minimum, {min_data}, is above the maximum, {par.max_data}")
    search = par_lines.search(par, min_data=min_data, max_data=max_data)

    coarse_grids = 0
    if par.multiple == 1:
        with par.blame("coarse_grids"):
            coarse_grids = checks.whole("the number of grids", max(par.coarse_grids, 0), most=_MOST_COARSE_GRIDS)
    older_dialect = par.lookup is None
    if older_dialect and coarse_grids:
        warn(
            "this par file has no line for the covariance table, so it gets the path of GSLIB 2.0, on which the "
            "multiple grids come last. That is poor practice; add the line to visit them first"
        )
    return Layout(
        grid=par.grid,
        search=search,
        use_data=par.max_data > 0,
        max_nodes=par.most_nodes,
        assigned=assigned,
        coarse_grids=coarse_grids,
        table_shape=par.lookup,
        coarse_last=older_dialect,
        as_legacy=par.as_legacy,
    )


def write(par: Parameters, title: str, names: Sequence[str], realizations: Iterable[Floats], digits: int = 7) -> str:
    """Write each realization, (nodes,) or (nodes, variables), as it is made, and return the run's summary."""
    remaining = iter(realizations)
    total = 0.0
    value_count = 0
    with realization_writer(par.output, title, names, par.grid.shape, par.realizations, MISSING) as write_grid:
        for number in range(par.realizations):
            with progress.stage(number, par.realizations):
                table = next(remaining).reshape(par.grid.size, -1)
            columns = [Column(name, values, digits) for name, values in zip(names, table.T, strict=True)]
            write_grid(columns)
            total += np.nansum(table[:, 0])
            value_count += int(np.count_nonzero(~np.isnan(table[:, 0])))
            # This frees the realization's memory before the next one is made.
            del table, columns

    summary = f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"
    if value_count:
        summary += f", with mean {total / value_count:.6g}"
    return summary
