"""Reads a file of realizations a piece at a time, since it may be larger than memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pygslib_lite.errors import GslibError
from pygslib_lite.io import geoeas, gsb
from pygslib_lite.io.files import as_utf8, is_workbook
from pygslib_lite.io.geoeas_header import Header, read_header
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import Options, Table

_PIECE = 1 << 20  # bytes


def read_pieces(path: Path, options: Options) -> Iterator[Table]:
    """A table as consecutive runs of its records. Only GSB, and GeoEAS text in UTF-8 or 8 bits, are split."""
    if gsb.is_gsb(path):
        yield from gsb.read_realizations(path, options)
        return
    try:
        if path.stat().st_size > _PIECE:
            with path.open("rb") as file:
                text = _first_piece(path, file, options)
                header = read_header(path, text)
                if header is not None:
                    yield from _geoeas_pieces(path, file, text, header, options)
                    return
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None
    yield read_table(path, options)


def _first_piece(path: Path, file: BinaryIO, options: Options) -> bytes:
    """The first lines of a file as UTF-8. It is empty for a workbook or UTF-16, which cannot be cut at a newline."""
    start = file.read(_PIECE)
    if is_workbook(start) or b"\0" in start:
        return b""
    return as_utf8(path, start + file.readline(), options.encoding)


def _geoeas_pieces(path: Path, file: BinaryIO, first_piece: bytes, header: Header, options: Options) -> Iterator[Table]:
    """Read on from the first piece. A record that may wrap past the end of a piece waits for the next one."""
    pending = first_piece[header.end :]
    header = header._replace(end=0)
    while True:
        more = file.read(_PIECE) + file.readline()
        if not more:
            break
        end = geoeas.whole_records(pending, len(header.names), options)
        if end:
            yield geoeas.read_records(path, pending[:end], header, options)
        # The lines that are done count as the header's, so that an error gives the line's number in the file.
        header = header._replace(lines=header.lines + pending.count(b"\n", 0, end))
        pending = pending[end:] + as_utf8(path, more, options.encoding, quietly=True)
    yield geoeas.read_records(path, pending, header, options)
