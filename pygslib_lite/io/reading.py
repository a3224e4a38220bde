"""Reads a table in whichever format its content shows."""

from __future__ import annotations

from pathlib import Path

from pygslib_lite.errors import GslibError
from pygslib_lite.io import geoeas, gsb
from pygslib_lite.io.files import as_utf8, is_workbook, read_bytes
from pygslib_lite.io.geoeas_header import read_header
from pygslib_lite.io.table import Options, Table


def read_table(path: Path, options: Options) -> Table:
    """Read a workbook, a GeoEAS file, or else delimited text. A GeoEAS file does not pay for the other readers."""
    if gsb.is_gsb(path):
        return gsb.read(path, options)
    raw = read_bytes(path)
    if is_workbook(raw):
        from pygslib_lite.io.delimited import read_workbook

        return read_workbook(path, raw, options)
    text = as_utf8(path, raw, options.encoding)
    if text.isspace():
        raise GslibError(f"{path} is empty")
    header = read_header(path, text)
    if header is not None:
        return geoeas.read_records(path, text, header, options)
    from pygslib_lite.io.delimited import read_delimited

    return read_delimited(path, text.decode(), options)
