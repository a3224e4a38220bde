"""Files of realizations, which may be larger than memory."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._checks import Floats
from ..errors import GslibError
from . import geoeas
from .files import as_utf8, is_workbook
from .reading import read_table
from .table import Options, Table

_PIECE = 1 << 20  # bytes
_VALUES_AT_ONCE = 1 << 20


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


def by_node(realizations: Iterable[Floats], nodes: int) -> Iterator[Floats]:
    """Runs of nodes with all their values, as (realizations, some nodes), by way of a temporary file."""
    try:
        with tempfile.TemporaryFile() as store:
            count = 0
            for values in realizations:
                store.write(values.data)
                count += 1
            step = max(1, _VALUES_AT_ONCE // count)
            for start in range(0, nodes, step):
                block = np.empty((count, min(step, nodes - start)))
                for k, row in enumerate(block):
                    store.seek((k * nodes + start) * block.itemsize)
                    store.readinto(row.data)
                yield block
    except OSError as error:
        raise GslibError(
            f"cannot keep the realizations in a temporary file ({error.strerror}); set TMPDIR to a folder with room"
        ) from None
