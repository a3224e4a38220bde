"""Reads and writes GSB, the binary grid file of the Centre for Computational Geostatistics.

It is a little-endian stream. A text is its length as i32, and then its bytes.

    header        title; i16 variables, masked, dimensions; i32 each size, realizations;
                  if masked with several realizations, i16 whether each has its own mask;
                  for each variable its name, and its kind as i16
    realization   i32 bytes that follow; its mask, if it has one; for each variable, i32 bytes and the kept cells
    mask          i32 n, then n i32: whether the first run is kept, and the lengths of the alternating runs

Floats are stored as they are. Whole numbers are stored as runs: i32 their count, i32 each length, i16 each value.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.memory import check_memory
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io.files import PathLike
from pygslib_lite.io.table import Options, Table

_SHORT = "<i2"
_INT = "<i4"
_WHOLE_NUMBERS = 1
_DOUBLE = 3
_FLOAT_KINDS = {2: "<f4", _DOUBLE: "<f8"}
_LONGEST_TEXT = 1 << 16
# pygeostat's reader has room for a title and names of so many bytes.
_TITLE_BYTES = 512
_NAME_BYTES = 64
_MOST_BYTES = 2**31 - 1  # The size of a realization must fit in an i32.
_BYTES_PER_VALUE = 24.0  # A value is held as it is read, in its table, and as a column.


def is_named(path: PathLike) -> bool:
    """Whether an output's name asks for GSB."""
    return Path(path).suffix.lower() == ".gsb"


def is_gsb(path: Path) -> bool:
    """Whether a file starts as GSB does, whatever its name. A pipe is not looked at, since that would use it up."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            stream = _Stream(path, file)
            title = stream.text()
            variables, masked, dimensions = stream.numbers(_SHORT, 3).tolist()
    except (OSError, GslibError):
        return False
    return "\0" not in title.rstrip("\0") and variables > 0 and masked in (0, 1) and 0 < dimensions < 10


class _Stream:
    """Takes values from a file, and refuses counts that the file cannot hold."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.file = file
        self.size = path.stat().st_size

    def require(self, condition: object, problem: str) -> None:
        """Refuse the file unless the condition holds."""
        if not condition:
            raise GslibError(f"{self.path} is a damaged GSB file: {problem}, at byte {self.file.tell():,}")

    def numbers(self, kind: str, count: int) -> Any:
        """The next numbers, of a NumPy type."""
        size = np.dtype(kind).itemsize * count
        self.require(0 <= size <= self.size - self.file.tell(), "it is cut short")
        return np.frombuffer(self.file.read(size), dtype=kind)

    def integer(self, kind: str = _INT) -> int:
        """The next whole number."""
        return int(self.numbers(kind, 1)[0])

    def text(self) -> str:
        """The next title or name."""
        length = self.integer()
        self.require(length <= _LONGEST_TEXT, "a text is too long")
        raw = self.numbers("u1", length).tobytes()
        try:
            return raw.decode().strip()
        except UnicodeDecodeError:
            return raw.decode("cp1252", errors="replace").strip()

    def runs(self, values: Any, lengths: Any, cells: int) -> Any:
        """Each value repeated for the length of its run. The runs must fill so many cells."""
        self.require((lengths >= 0).all() and lengths.sum(dtype=np.int64) == cells, "its runs do not fill the grid")
        return np.repeat(values, lengths)


class _Header(NamedTuple):
    """What a file says before its realizations."""

    title: str
    shape: tuple[int, ...]
    realizations: int
    masks: int  # So many of the first realizations have a mask. The others keep the last one.
    names: list[str]
    kinds: list[int]


def _read_header(stream: _Stream) -> _Header:
    """Read up to the first realization."""
    title = stream.text().rstrip("\0")
    variables, masked, dimensions = stream.numbers(_SHORT, 3).tolist()
    if dimensions > 3:
        raise GslibError(f"{stream.path} is a GSB file of {dimensions} dimensions, but a grid has at most 3")
    sizes = stream.numbers(_INT, dimensions).tolist()
    realizations = stream.integer()
    stream.require(min(sizes) >= 0 and realizations > 0, "a count in its header is not above 0")
    # An axis that is not used may be missing, or have the size 0.
    shape = tuple(max(size, 1) for size in [*sizes, 1, 1][:3])
    masks = masked
    if masked and realizations > 1 and stream.integer(_SHORT):
        masks = realizations

    names = []
    kinds = []
    for _ in range(variables):
        names.append(stream.text())
        kinds.append(stream.integer(_SHORT))
        stream.require(
            kinds[-1] in (_WHOLE_NUMBERS, *_FLOAT_KINDS), f"{names[-1]!r} is of the unknown kind {kinds[-1]}"
        )
    return _Header(title, shape, realizations, masks, names, kinds)


def _read_mask(stream: _Stream, cells: int) -> Flags:
    """Which cells are kept."""
    numbers = stream.numbers(_INT, stream.integer())
    stream.require(len(numbers) > 1 and numbers[0] in (0, 1), "a mask is not valid")
    lengths = numbers[1:]
    is_kept = np.arange(len(lengths)) % 2 != numbers[0]
    return stream.runs(is_kept, lengths, cells)


def _read_variable(stream: _Stream, kind: int, cells: int) -> Any:
    """The values of one variable in the kept cells."""
    size = stream.integer()
    start = stream.file.tell()
    if kind == _WHOLE_NUMBERS:
        lengths = stream.numbers(_INT, stream.integer())
        values = stream.runs(stream.numbers(_SHORT, len(lengths)), lengths, cells)
    else:
        values = stream.numbers(_FLOAT_KINDS[kind], cells)
    stream.require(stream.file.tell() - start == size, "a variable is not of its stated size")
    stream.require(not np.isinf(values).any(), "a value is infinite")
    return values


def read_realizations(path: Path, options: Options, *, all_kept: bool = False) -> Iterator[Table]:
    """A table for each realization, with NaN in the masked cells. `all_kept` tells that memory must hold them all."""
    try:
        with path.open("rb") as file:
            stream = _Stream(path, file)
            header = _read_header(stream)
            cells = math.prod(header.shape)
            records = cells * header.realizations if all_kept else cells
            check_memory(f"reading {records:,} records of {path}", _BYTES_PER_VALUE * records * len(header.names))
            kept = np.ones(cells, dtype=bool)
            for number in range(header.realizations):
                stream.integer()  # The size of the realization, which only serves to skip it.
                if number < header.masks:
                    kept = _read_mask(stream, cells)
                values = np.full((cells, len(header.names)), np.nan)
                for column, kind in enumerate(header.kinds):
                    values[kept, column] = _read_variable(stream, kind, int(kept.sum()))
                record_numbers = number * cells + np.arange(1, cells + 1)
                grid = {"shape": header.shape}
                yield Table(path, header.title, header.names, values, record_numbers, {}, options, grid)
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None


def read(path: Path, options: Options) -> Table:
    """The whole file as one table, realization after realization."""
    tables = list(read_realizations(path, options, all_kept=True))
    values = np.concatenate([table.values for table in tables])
    return replace(tables[0], values=values, lines=np.arange(1, len(values) + 1))


def _packed(kind: str, *numbers: float) -> bytes:
    """Numbers as bytes of a NumPy type."""
    return np.array(numbers, dtype=kind).tobytes()


def _packed_text(text: str, most_bytes: int) -> bytes:
    """A title or a name, after its length."""
    raw = text.encode(errors="replace")
    if len(raw) > most_bytes:
        raw = raw[:most_bytes].decode(errors="ignore").encode()
        warn(f"the GSB file keeps only the first {most_bytes} bytes of {text[:40]!r}..., as other readers need")
    return _packed(_INT, len(raw)) + raw


def write_header(file: BinaryIO, title: str, names: Sequence[str], shape: Sequence[float], realizations: int) -> None:
    """Start a file of double-precision variables, in which each realization has its own mask."""
    file.write(_packed_text(title, _TITLE_BYTES))
    file.write(_packed(_SHORT, len(names), 1, len(shape)) + _packed(_INT, *shape, realizations))
    if realizations > 1:
        file.write(_packed(_SHORT, 1))
    for name in names:
        file.write(_packed_text(name, _NAME_BYTES) + _packed(_SHORT, _DOUBLE))


def write_realization(file: BinaryIO, columns: Sequence[Floats], missing: float) -> None:
    """Write one grid. The cells without any value are masked, and in the others `missing` stands for NaN."""
    kept = np.zeros(len(columns[0]), dtype=bool)
    for values in columns:
        kept |= ~np.isnan(values)
    run_ends = np.append(np.flatnonzero(np.diff(kept)) + 1, len(kept))
    lengths = np.diff(run_ends, prepend=0)
    mask = _packed(_INT, len(lengths) + 1, kept[0]) + lengths.astype(_INT).tobytes()

    variable_size = 8 * int(kept.sum())
    size = len(mask) + len(columns) * (4 + variable_size)
    if size > _MOST_BYTES:
        raise GslibError(f"a realization of {size:,} bytes is beyond GSB's limit of 2 GB; write it as text")
    file.write(_packed(_INT, size) + mask)
    for values in columns:
        stored = values[kept].astype(_FLOAT_KINDS[_DOUBLE])
        stored[np.isnan(stored)] = missing
        file.write(_packed(_INT, variable_size))
        file.write(stored.data)


def write(file: BinaryIO, title: str, columns: Sequence[Any], shape: Sequence[float], missing: float) -> None:
    """Write a table of named columns. One that fills no grid becomes a single row of cells."""
    records = len(columns[0].values)
    if not records:
        raise GslibError("a GSB file cannot hold a table without records")
    if len(shape) < 3 or records % math.prod(shape):
        shape = (records, 1, 1)
    cells = int(math.prod(shape))
    write_header(file, title, [column.name for column in columns], shape, records // cells)
    for start in range(0, records, cells):
        write_realization(
            file, [np.asarray(column.values[start : start + cells], float) for column in columns], missing
        )
