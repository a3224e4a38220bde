"""The input of gtcurve: grades, tonnes and domains, read one realization at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.cutoffs import below
from pygslib_lite.base.labels import grouped
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import is_store
from pygslib_lite.io.streaming import read_pieces
from pygslib_lite.io.table import Table
from pygslib_lite.io.writing import MISSING
from pygslib_lite.postprocess.source import Source
from pygslib_lite.programs.common.inputs import labels_in_a_file
from pygslib_lite.programs.schema import Parameters

#: The three factors of a block's tonnes.
FACTORS = ("volume", "fraction", "density")
_FRACTION_TOLERANCE = 1e-6
_MOST_DOMAINS = 1000


class _File:
    """A table that is read in pieces: once to count its records, and again for each column in use.

    Attributes:
        first: Its first piece, which has its names and the grid of its header.
        count: The number of its records.
    """

    def __init__(self, par: Parameters, name: str) -> None:
        self._par = par
        pieces = read_pieces(getattr(par, name), par._options) if par.realizations > 1 else iter([par.table(name)])
        self.first = next(pieces)
        self.count = len(self.first) + sum(len(piece) for piece in pieces)

    def _pieces(self) -> Iterator[Table]:
        """The pieces from the first on. A file of one piece is not read again."""
        if self.count == len(self.first):
            return iter([self.first])
        return read_pieces(self.first.path, self._par._options)

    def runs(self, column: int, blame: str, length: int, read: Callable[[Table, int], Any]) -> Iterator[Any]:
        """A column in runs of `length` records. `read` takes it from a piece, and `blame` names its parameter."""
        with self._par.blame(blame):
            self.first.require(column)
        parts = []
        held = 0
        for piece in self._pieces():
            parts.append(read(piece, column))
            held += len(piece)
            if held < length:
                continue
            values = np.concatenate(parts)
            run_count, held = divmod(held, length)
            yield from values[: run_count * length].reshape(run_count, length)
            parts = [values[run_count * length :].copy()]

    def where(self, record: int, column: int) -> str:
        """The file, line and column of a cell, for a message."""
        for piece in self._pieces():
            if record < len(piece):
                break
            record -= len(piece)
        return piece.where(record, column)


class _Blocks(NamedTuple):
    """What one realization's blocks have besides their grades. The first of them is the record `start` of its file."""

    start: int
    factors: dict[str, Floats]
    domains: dict[str, Ints]


class BlockModels:
    """Each realization's grades, tonnes, and blocks by domain.

    Attributes:
        grade_name: The name of the grade in its file.
    """

    def __init__(self, par: Parameters) -> None:
        self._par = par
        self._blocks: _File | None = None
        if is_store(par.data):
            self._open_store()
        else:
            self._open_table()
        if par.blocks:
            self._blocks = _File(par, "blocks")
            if self._blocks.count not in (self._size, self._size * par.realizations):
                records = counted(self._blocks.count, "record")
                raise par.error("blocks", f"it has {records}, for {counted(self._size, 'block')}")
        has_columns = par.domain_column or any(getattr(par, f"{name}_column") for name in FACTORS)
        if has_columns and self._blocks is None:
            raise par.error("blocks", "a store holds only grades, so the next four columns need a file")

    def _open_store(self) -> None:
        """Take the grades from a store of estimates or of realizations."""
        par = self._par
        with par.blame("data"):
            source = Source(par.data, allow_block_model=True)
        if par.column > source.variables:
            raise par.error("column", f"{par.data} has {counted(source.variables, 'variable')}")
        stored = 1 if source.is_block_model else len(source.array)
        if stored != par.realizations:
            raise par.error("realizations", f"{par.data} has {counted(stored, 'realization')}")
        self.grade_name = source.names[par.column - 1] if source.has_variable_axis else par.data.stem
        self._size = source.size
        self._where = f"{par.data}, variable {par.column},"
        self._grades: Iterator[Floats] = (realization[:, par.column - 1] for realization in source)

    def _open_table(self) -> None:
        """Take the grades from a table, which may hold the other columns too."""
        par = self._par
        data = _File(par, "data")
        with par.blame("column"):
            data.first.require(par.column)
        self.grade_name = data.first.names[par.column - 1]
        self._size = _block_count(par, data)
        self._where = f"{data.first.path}, column {par.column} ({self.grade_name}),"
        self._grades = data.runs(par.column, "column", self._size, Table.numbers)
        self._blocks = data

    def __iter__(self) -> Iterator[tuple[Floats, Floats, dict[str, Ints]]]:
        par = self._par
        any_grade = False
        most_without_domain = 0
        for done, (values, blocks) in enumerate(zip(self._grades, self._each_blocks(), strict=True), 1):
            # A limit of 0 must not trim the estimates that rounding left at -1e-17.
            grades = np.where(below(values, par.lowest) | (values >= par.highest), np.nan, values)
            has_grade = ~np.isnan(grades)
            if not any_grade:
                checks.warn_of_sentinels(self._where, grades, "set the trimming limits to leave it out")
                any_grade = bool(has_grade.any())
            if "" in blocks.domains:
                most_without_domain = max(most_without_domain, int(has_grade[blocks.domains[""]].sum()))
            named = {label: rows for label, rows in blocks.domains.items() if label}
            yield grades, self._tonnes(blocks, has_grade), named
            progress.report(done, par.realizations)
        if not any_grade:
            raise par.error("lowest", f"{self._where} has no value within the trimming limits")
        if most_without_domain:
            warn(f"{counted(most_without_domain, 'block')} with a grade but no domain, counted in the total only")

    def _each_blocks(self) -> Iterator[_Blocks]:
        """The blocks of each realization. A file that has a record for each block serves them all."""
        par = self._par
        file = self._blocks
        factor_runs = {}
        label_runs = None
        if file is not None:
            for name in FACTORS:
                column = getattr(par, f"{name}_column")
                if column:
                    factor_runs[name] = file.runs(column, name, self._size, _factor)
            if par.domain_column:
                label_runs = file.runs(par.domain_column, "domain_column", self._size, _domain_labels)

        differ = file is not None and file.count > self._size
        for number in range(par.realizations):
            if number == 0 or differ:
                factors = {name: next(runs) for name, runs in factor_runs.items()}
                domains = {} if label_runs is None else grouped(next(label_runs))
                if len(domains) > _MOST_DOMAINS:
                    raise par.error(
                        "domain_column", f"it has {len(domains):,} different values; is it the right column?"
                    )
                blocks = _Blocks(number * self._size, factors, domains)
            yield blocks

    def _tonnes(self, blocks: _Blocks, has_grade: Flags) -> Floats:
        """The tonnes of each block. A factor is checked only where there is a grade."""
        par = self._par
        tonnes = np.ones(self._size)
        for name in FACTORS:
            if name not in blocks.factors:
                tonnes *= getattr(par, name)
                continue
            values = blocks.factors[name]
            out_of_range = values < 0
            rule = "not be negative"
            if name == "fraction":
                out_of_range |= values > 1 + _FRACTION_TOLERANCE
                rule = "lie from 0 to 1"
            wrong = np.flatnonzero(has_grade & out_of_range)
            if len(wrong):
                assert self._blocks is not None
                where = self._blocks.where(blocks.start + wrong[0], getattr(par, f"{name}_column"))
                raise par.error(name, f"{where}: a {name} must {rule}, not {values[wrong[0]]:g}")
            tonnes *= values
        return tonnes


def _block_count(par: Parameters, data: _File) -> int:
    """The number of blocks in one model. Realizations that were taken for one model would multiply its tonnes."""
    record_count = f"{data.first.path} has {counted(data.count, 'record')}"
    if not data.count:
        raise par.error("data", record_count)
    grid_size = math.prod(data.first.grid["shape"]) if data.first.grid else 1
    if grid_size > 1:
        whole_grids, spare = divmod(data.count, grid_size)
        if not spare and whole_grids != par.realizations:
            realizations = counted(whole_grids, "realization")
            raise par.error("realizations", f"{record_count}: {realizations} of its header's grid")
    block_count, spare = divmod(data.count, par.realizations)
    if spare:
        raise par.error("realizations", f"{record_count}, which do not make {par.realizations} equal realizations")
    return block_count


def _factor(piece: Table, column: int) -> Floats:
    """A factor of the tonnes, with NaN for the code that we write for a missing value."""
    values = piece.numbers(column)
    return np.where(values == MISSING, np.nan, values)


def _domain_labels(piece: Table, column: int) -> Any:
    """The domains as text, which is empty where there is none."""
    found = labels_in_a_file(piece.labels(column))
    return np.where(piece.values[:, column - 1] == MISSING, "", found)
