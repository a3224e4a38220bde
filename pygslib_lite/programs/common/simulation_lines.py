"""The par lines and the output that the simulation programs share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.checks import MAX_UNKNOWNS
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import counted
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.gslib_compat.sgsim import Layout
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.writing import Column, write_header, write_rows
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.schema import INTEGER, SOME, Dialect, Field, File, Numbers, Parameters

MISSING = -99.0
NEIGHBOURS = Field(int, least=0, most=MAX_UNKNOWNS // 2)

DATA = File("data", "deposit.dat", "data file", "datafl", role="optional", note="Without it the run is unconditional.")
REALIZATIONS = Numbers("4", "number of realizations", "nsim", realizations=SOME)
SEED = Numbers("69069", "random seed", "seed", seed=Field(int, least=-(2**53), most=2**53))
MOST_NODES = Numbers("24", "maximum of simulated nodes", "ncnode", most_nodes=NEIGHBOURS)
ASSIGNED = Numbers("0", "1 assigns the data to nodes, 0 keeps them in place", "sstrat", assigned=INTEGER)
COARSE_GRIDS = Numbers(
    "1 3", "1 for multiple grids; their number", "mults, nmult", multiple=INTEGER, coarse_grids=INTEGER
)


def table_line(present: Callable[[Cursor], object]) -> Dialect:
    line = Numbers("41 31 13", "size of the covariance table", "mxctx, mxcty, mxctz", lookup=Field(int, count=3))
    return Dialect(present, [line], {"lookup": None})


def uniforms(par: Parameters) -> Uniforms:
    with par.blame("seed"):
        return Uniforms(par.seed)


def require_sills(par: Parameters) -> None:
    """Of the model lines in `par`."""
    if any(term.type == StructureType.POWER for term in par.terms):
        raise par.error("terms", "a power structure has no sill, so it cannot be simulated")


def layout(par: Parameters, min_data: int = 0) -> Layout:
    assigned = par.assigned == 1
    with par.blame("grid"):
        check_memory(f"a simulation of {par.grid.size:,} nodes", 45.0 * par.grid.size)
    least, most = (0, 1) if assigned else (min_data, max(par.max_data, 1))
    if least > most:
        raise par.error("max_data", f"the minimum, {least}, is above the maximum, {par.max_data}")
    search = par_lines.search(par, min_data=least, max_data=most)
    with par.blame("coarse_grids"):
        coarse = checks.whole("the number of grids", max(par.coarse_grids, 0), most=1000) if par.multiple == 1 else 0
    return Layout(par.grid, search, par.max_data > 0, par.most_nodes, assigned, coarse, par.lookup)


def write(par: Parameters, title: str, names: Sequence[str], realizations: Iterable[Floats], digits: int = 7) -> str:
    """Write each realization, (nodes,) or (nodes, variables), as it is made. Gives the run's summary."""
    total, present, each = 0.0, 0, iter(realizations)
    with replacing(par.output) as file:
        write_header(file, title, names, par.grid.shape)
        for k in range(par.realizations):
            with progress.stage(k, par.realizations):
                table = next(each).reshape(par.grid.size, -1)
            write_rows(file, [Column(name, v, digits) for name, v in zip(names, table.T, strict=True)], MISSING)
            total, present = total + np.nansum(table[:, 0]), present + int(np.count_nonzero(~np.isnan(table[:, 0])))
            del table
    mean = f", with mean {total / present:.6g}" if present else ""
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}{mean}"
