"""The par line and the input of the programs that read realizations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import check_memory
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.files import is_store
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.streaming import read_pieces
from pygslib_lite.programs.schema import Entry, Field, Numbers, Parameters


class GridCounts:
    """The line of a grid that has no coordinates. Sets `grid`."""

    def __init__(self, example: str) -> None:
        self.line = Numbers(example, "cells along x, y, z", "nx, ny, nz", cells=Field(int, least=1, count=3))

    def read(self, cursor: Cursor, par: Parameters) -> None:
        self.line.read(cursor, par)
        with par.blame("cells"):
            par.set("grid", Grid(par.cells), self.line.entry.label)
            check_memory(f"a grid of {par.grid.size:,} cells", 64.0 * par.grid.size)

    def entries(self) -> list[Entry]:
        return self.line.entries()


class Realizations:
    """The first `par.realizations` grids in a column of the file `name`, to be gone through once."""

    def __init__(self, par: Parameters, name: str, column: int = 1, blame: str = "") -> None:
        self.par, self.path, self.column = par, getattr(par, name), column
        self._stored = self._from_store(blame or name) if is_store(self.path) else None
        if self._stored is not None:
            self.title = self.path.name
            return
        pieces = read_pieces(self.path, par._options)
        first = next(pieces)
        with par.blame(blame or name):
            first.require(column)
        self.title, self._pieces = first.title, chain([first], pieces)
        self._stated = first.grid["shape"] if first.grid and np.prod(first.grid["shape"]) > 1 else None
        if dry_run.active():  # the output is opened first, so a short or damaged file would go unseen
            for _ in self:
                pass
            dry_run.stop()

    def _from_store(self, blame: str) -> Iterator[Floats]:
        """A column is a variable."""
        from pygslib_lite.postprocess.source import Source

        with self.par.blame(blame):
            source, wanted = Source(self.path), self.par.realizations
            variable = source.position(self.column - 1)
        if source.grid.shape != self.par.grid.shape:
            raise self.par.error("grid", f"{self.path} holds a grid of {' x '.join(map(str, source.grid.shape))}")
        if (held := len(source.array)) < wanted:
            raise self.par.error("realizations", f"{self.path} has only {counted(held, 'realization')}")
        return (one[:, variable] for one in islice(source, wanted))

    def __iter__(self) -> Iterator[Floats]:
        return self._stored or self._from_text()

    def _from_text(self) -> Iterator[Floats]:
        nodes, wanted, waiting = self.par.grid.size, self.par.realizations, np.empty(0)
        for k in range(wanted):
            values, filled = np.empty(nodes), 0
            while filled < nodes:
                if not len(waiting):
                    if (piece := next(self._pieces, None)) is None:
                        raise self.par.error(
                            "realizations",
                            f"{self.path} has {counted(k * nodes + filled, 'record')}, too few for "
                            f"{counted(wanted, 'realization')} of {counted(nodes, 'cell')}",
                        )
                    waiting = piece.numbers(self.column)
                taken, waiting = waiting[: nodes - filled], waiting[nodes - filled :]
                values[filled : filled + len(taken)] = taken
                filled += len(taken)
            if k == wanted - 1:
                self._warn_of_another_grid(len(waiting))
            yield values

    def _warn_of_another_grid(self, spare: int) -> None:
        grid = self.par.grid
        with suppress(GslibError):  # a fault beyond the realizations in use does no harm
            if self._stated != grid.shape and (self._stated or (spare + sum(map(len, self._pieces))) % grid.size):
                warn(f"{self.path} seems to hold another grid than the par file's {' x '.join(map(str, grid.shape))}")
