"""The numbers of an output file as they were printed, and how finely.

This is not the reader of data files. An old output is taken as it is, with its overflowed fields and its missing-value
codes, and what matters about each number is also the place of its last digit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError
from pygslib_lite.io import files
from pygslib_lite.io.geoeas_header import read_header

# A field that overflowed is printed as asterisks, and a negative number may touch the one before it.
_FIELD = re.compile(rb"\*+|[-+]?(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d+)?|NAN|[-+]?INF(?:INITY)?")
_BYTES_AT_ONCE = 1 << 22


class Printed(NamedTuple):
    """The numbers of a file, in order.

    Attributes:
        values: (numbers,) with NaN for a field that holds no number.
        steps: (numbers,) the worth of each one's last digit. It is 0 for a whole number without a decimal point.
        names: The columns of a GeoEAS file. Any other file has none.
        starts: In a file without columns, the index of the first number of each line of numbers.
        lines: The numbers of those lines, from 1.
    """

    values: Floats
    steps: Floats
    names: list[str]
    starts: Ints
    lines: Ints


def read_printed(path: Path, *, geoeas: bool | None = None) -> Printed:
    """Read the records of a GeoEAS file, or the lines of any other that hold only numbers.

    `geoeas` says which kind the file must be. With None, its first lines decide.
    """
    text = files.as_utf8(path, files.read_bytes(path))
    header = None if geoeas is False else read_header(path, text)
    # A list of variogram lags looks like a header, but for its column names, which would all be numbers.
    if header is not None and (geoeas or not all(_holds_only_numbers(name.upper().encode()) for name in header.names)):
        values, steps = _parsed(_blocks_of_fields(text, header.end))
        no_lines = np.empty(0, dtype=int)
        return Printed(values, steps, header.names, no_lines, no_lines)
    if geoeas:
        raise GslibError(f"{path} is not a GeoEAS file, as this program's output is")

    fields: list[bytes] = []
    starts = []
    lines = []
    for number, line in enumerate(text.upper().splitlines(), start=1):
        if _holds_only_numbers(line):
            starts.append(len(fields))
            lines.append(number)
            fields += _FIELD.findall(line)
    values, steps = _parsed(iter([fields]))
    return Printed(values, steps, [], np.array(starts, dtype=int), np.array(lines, dtype=int))


def _holds_only_numbers(line: bytes) -> bool:
    """Whether a line, in capitals, has numeric fields and nothing else."""
    return bool(line.strip()) and not _FIELD.sub(b"", line).strip()


def _blocks_of_fields(text: bytes, start: int) -> Iterator[list[bytes]]:
    """The fields of a text from an offset on, a few megabytes at a time."""
    while start < len(text):
        stop = text.find(b"\n", start + _BYTES_AT_ONCE) + 1 or len(text)
        yield _FIELD.findall(text[start:stop].upper())
        start = stop


def _parsed(blocks: Iterator[list[bytes]]) -> tuple[Floats, Floats]:
    """The values of some blocks of fields, and the worth of their last digits."""
    values = [np.empty(0)]
    steps = [np.empty(0)]
    for block in blocks:
        if not block:
            continue
        fields = np.strings.replace(np.array(block), b"D", b"E")
        fields = np.where(np.strings.startswith(fields, b"*"), b"NAN", fields)
        numbers = fields.astype(float)
        values.append(np.where(np.isfinite(numbers), numbers, np.nan))
        steps.append(_last_digits(fields))
    return np.concatenate(values), np.concatenate(steps)


def _last_digits(fields: NDArray[np.bytes_]) -> Floats:
    """The worth of each field's last digit: 0.001 for 1.250, and 10 for 1.25E+03."""
    point = np.strings.find(fields, b".")
    exponent_mark = np.strings.find(fields, b"E")
    has_exponent = exponent_mark >= 0
    end_of_digits = np.where(has_exponent, exponent_mark, np.strings.str_len(fields))
    powers = point + 1 - end_of_digits
    powers[has_exponent] += np.array([int(field.partition(b"E")[2]) for field in fields[has_exponent]], dtype=int)
    return np.where(point >= 0, 10.0 ** np.clip(powers, -300, 300), 0.0)
