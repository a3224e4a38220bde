"""Files of realizations, which may be larger than memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from pygslib_lite.errors import GslibError
from pygslib_lite.io import geoeas
from pygslib_lite.io.files import as_utf8, is_workbook
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import Options, Table

_PIECE = 1 << 20  # bytes


def read_pieces(path: Path, options: Options) -> Iterator[Table]:
    """A table as consecutive runs of its records. Only GeoEAS text in UTF-8 or an 8-bit encoding is split."""
    try:
        if path.stat().st_size > _PIECE:
            with path.open("rb") as file:
                start = file.read(_PIECE)
                text = b"" if is_workbook(start) or b"\0" in start else as_utf8(path, start + file.readline())
                if header := geoeas.read_header(path, text):
                    text, header = text[header.end :], header._replace(end=0)
                    while more := file.read(_PIECE) + file.readline():
                        if end := geoeas.whole_records(text, len(header.names), options):
                            yield geoeas.read_records(path, text[:end], header, options)
                        header = header._replace(lines=header.lines + text.count(b"\n", 0, end))
                        text = text[end:] + as_utf8(path, more)
                    yield geoeas.read_records(path, text, header, options)
                    return
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None
    yield read_table(path, options)
