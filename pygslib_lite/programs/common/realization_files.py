"""The grid line and the input of the programs that read realizations: postsim, pfsim and gtsim."""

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

_BYTES_PER_CELL = 64.0  # A run holds up to eight arrays of the grid's size.


class GridCounts:
    """The par line of a grid that has no coordinates. It sets the parameter `grid`."""

    def __init__(self, example: str) -> None:
        self.line = Numbers(example, "cells along x, y, z", "nx, ny, nz", cells=Field(int, least=1, count=3))

    def read(self, cursor: Cursor, par: Parameters) -> None:
        self.line.read(cursor, par)
        with par.blame("cells"):
            par.set("grid", Grid(par.cells), self.line.entry.label)
            check_memory(f"a grid of {par.grid.size:,} cells", _BYTES_PER_CELL * par.grid.size)

    def entries(self) -> list[Entry]:
        return self.line.entries()


class Realizations:
    """The first `par.realizations` grids of a text file or a store, which can be gone through once.

    Args:
        par: The parameters, with `grid` and `realizations`.
        name: The parameter that holds the path.
        column: The file's column or the store's variable, counted from 1.
        blame: The parameter whose line is named if there is no such column. By default it is `name`.
    """

    def __init__(self, par: Parameters, name: str, column: int = 1, blame: str = "") -> None:
        self.par = par
        self.path = getattr(par, name)
        self.column = column
        if is_store(self.path):
            self.title = self.path.name
            self._realizations = self._open_store(blame or name)
        else:
            self._open_text(blame or name)
            self._realizations = self._read_text()
            if dry_run.active():
                # A dry run ends when the output is opened, so a short or damaged file would go unseen.
                for _ in self:
                    pass
                dry_run.stop()

    def __iter__(self) -> Iterator[Floats]:
        return self._realizations

    def _open_store(self, blame: str) -> Iterator[Floats]:
        """Check the store against the par file, and give its realizations."""
        from pygslib_lite.postprocess.source import Source

        with self.par.blame(blame):
            source = Source(self.path)
            variable = source.position(self.column - 1)
        if source.grid.shape != self.par.grid.shape:
            raise self.par.error("grid", f"{self.path} holds a grid of {_dimensions(source.grid)}")
        stored = len(source.array)
        if stored < self.par.realizations:
            raise self.par.error("realizations", f"{self.path} has only {counted(stored, 'realization')}")
        return (realization[:, variable] for realization in islice(source, self.par.realizations))

    def _open_text(self, blame: str) -> None:
        """Read the first piece of the file, which has its title, its columns and perhaps the shape of its grid."""
        pieces = read_pieces(self.path, self.par._options)
        first = next(pieces)
        with self.par.blame(blame):
            first.require(self.column)
        self.title = first.title
        self._pieces = chain([first], pieces)
        self._header_shape = None
        if first.grid and np.prod(first.grid["shape"]) > 1:
            self._header_shape = first.grid["shape"]

    def _read_text(self) -> Iterator[Floats]:
        """Fill each realization from the pieces of the file, which may end anywhere in a realization."""
        nodes = self.par.grid.size
        unused = np.empty(0)
        for number in range(self.par.realizations):
            values = np.empty(nodes)
            filled = 0
            while filled < nodes:
                if not len(unused):
                    unused = self._next_piece(records_read=number * nodes + filled)
                count = min(nodes - filled, len(unused))
                values[filled : filled + count] = unused[:count]
                unused = unused[count:]
                filled += count
            if number == self.par.realizations - 1:
                self._warn_of_another_grid(len(unused))
            yield values

    def _next_piece(self, records_read: int) -> Floats:
        """The column's values in the next piece of the file. It is an error if the file has ended."""
        piece = next(self._pieces, None)
        if piece is None:
            wanted = f"{counted(self.par.realizations, 'realization')} of {counted(self.par.grid.size, 'cell')}"
            problem = f"{self.path} has {counted(records_read, 'record')}, too few for {wanted}"
            raise self.par.error("realizations", problem)
        return piece.numbers(self.column)

    def _warn_of_another_grid(self, unused_records: int) -> None:
        """Warn if the header gives another grid or, without one, if the records do not make whole realizations."""
        grid = self.par.grid
        differs = False
        if self._header_shape:
            differs = self._header_shape != grid.shape
        else:
            with suppress(GslibError):  # A fault beyond the realizations in use does no harm.
                remaining = unused_records + sum(len(piece) for piece in self._pieces)
                differs = remaining % grid.size != 0
        if differs:
            warn(f"{self.path} seems to hold another grid than the par file's {_dimensions(grid)}")


def _dimensions(grid: Grid) -> str:
    """The shape of a grid for a message, such as "40 x 30 x 12"."""
    return " x ".join(str(count) for count in grid.shape)
