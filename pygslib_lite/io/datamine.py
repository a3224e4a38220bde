"""Datamine's .dm tables.

A file is pages of 512 words, of which the first 508 are used. A word is a little-endian float of 4 bytes, or of 8 in
extended precision, or else 4 characters. The header's pages describe the fields, and the others hold the records.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.io.binary import read_binary
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.spreadsheets import Labels

if TYPE_CHECKING:
    import pandas as pd

NAME_LENGTH = 8
_PAGE = 512
_USED = 508
_CHARACTERS = 4
_ENCODING = "cp1252"
_ABSENT = -1e30
#: Word 24 of an extended file.
_EXTENDED_MARK = 456789.0
#: Words 25 to 27 are the number of entries, the number of pages, and the number of records on the last page.
_MARK_WORD = 24
_FIRST_ENTRY_WORD = 28
_WORDS_PER_ENTRY = 7
_ENTRIES_ON_FIRST_PAGE = 68
_ENTRIES_ON_OTHER_PAGES = 72


class _Entry(NamedTuple):
    """One word of a field."""

    name: str
    is_text: bool
    position: int  # in a record, from 1; 0 if the field is implicit, and always has its default
    part: int  # within the field, from 1
    default: Any  # the word's bytes


def read_datamine(path: PathLike) -> pd.DataFrame:
    """Read a Datamine .dm file, of single or extended precision, as a table.

    Args:
        path: The file. The newer .dmx format is refused.

    Returns:
        A column for each field, with NaN for an absent number or text. An implicit field, such as a block model's
        XMORIG, is a column of one value.

    >>> import pygslib_lite as gs
    >>> gs.write_blocks("model.dm", gs.Grid((2, 1, 1), (5, 5, 5), 10), {"CU": [0.4, 0.7]})
    >>> read_datamine("model.dm")[["XC", "CU"]].to_numpy().tolist()
    [[5.0, 0.4], [15.0, 0.7]]
    """
    import pandas as pd

    path = Path(path)
    refuse_dmx(path)
    entries, records = _entries_and_records(path, read_binary(path))
    fields: dict[str, list[_Entry]] = {}
    for entry in sorted(entries, key=lambda entry: entry.part):
        fields.setdefault(entry.name, []).append(entry)

    columns: dict[str, Any] = {}
    for name in dict.fromkeys(entry.name for entry in entries):
        words = [_words_of(entry, records) for entry in fields[name]]
        if fields[name][0].is_text:
            letters = np.hstack([word[:, :_CHARACTERS] for word in words])
            spellings, codes = np.unique(letters.view(f"S{letters.shape[1]}").ravel(), return_inverse=True)
            columns[name] = np.array([_text(spelling) or None for spelling in spellings], dtype=object)[codes]
        elif len(words) > 1:
            raise GslibError(f"{path} has two fields named {name}")
        else:
            numbers = _numbers(words[0])
            columns[name] = np.where(numbers <= 0.999 * _ABSENT, np.nan, numbers)
    return pd.DataFrame(columns)


def refuse_dmx(path: Path) -> None:
    """Refuse the name of a file in Datamine's newer format."""
    if path.suffix.lower() == ".dmx":
        raise GslibError(f"{path}: Datamine's .dmx format is not documented, and is not supported; use a .dm file")


def _numbers(words: Any) -> Floats:
    """The numbers in words that are given as (n, bytes)."""
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(words).view(f"<f{words.shape[1]}").ravel().astype(float)


def _text(letters: bytes) -> str:
    """Text without its padding."""
    return letters.decode(_ENCODING, errors="replace").rstrip(" \0")


def _words_of(entry: _Entry, records: Any) -> Any:
    """An entry's word in each record, as (records, bytes)."""
    if entry.position:
        return records[:, entry.position - 1]
    return np.tile(entry.default, (len(records), 1))


def _entry_starts(count: int) -> list[int]:
    """The word of the file at which each of so many entries starts."""
    starts = []
    for entry in range(count):
        if entry < _ENTRIES_ON_FIRST_PAGE:
            starts.append(_FIRST_ENTRY_WORD + _WORDS_PER_ENTRY * entry)
        else:
            page, place = divmod(entry - _ENTRIES_ON_FIRST_PAGE, _ENTRIES_ON_OTHER_PAGES)
            starts.append(_PAGE * (page + 1) + _WORDS_PER_ENTRY * place)
    return starts


def _entries_and_records(path: Path, raw: bytes) -> tuple[list[_Entry], Any]:
    """The header's entries, and the records as (record, word, byte)."""
    foreign = GslibError(f"{path} is not a Datamine .dm file, or its header is damaged or cut short")
    is_extended = raw[8 * _MARK_WORD :][:8] == np.array(_EXTENDED_MARK, dtype="<f8").tobytes()
    size = 8 if is_extended else 4
    words = np.frombuffer(raw, dtype=np.uint8, count=len(raw) // size * size).reshape(-1, size)
    counts = _numbers(words[_MARK_WORD + 1 : _FIRST_ENTRY_WORD])
    if len(counts) < 3 or not all(count.is_integer() and 0 <= count < 2**31 for count in counts.tolist()):
        raise foreign
    entry_count, pages, on_last_page = map(int, counts)
    if not 0 < entry_count * _WORDS_PER_ENTRY <= pages * _PAGE or not pages:
        raise foreign
    if len(words) < pages * _PAGE:
        raise GslibError(
            f"{path} is cut short: it has {len(raw):,} bytes of the {pages * _PAGE * size:,} in its header"
        )

    starts = _entry_starts(entry_count)
    header_pages = starts[-1] // _PAGE + 1
    if header_pages > pages:
        raise foreign
    entries = []
    for start in starts:
        name = _text(words[start : start + 2, :_CHARACTERS].tobytes())
        kind = _text(words[start + 2, :_CHARACTERS].tobytes())
        position, part = _numbers(words[start + 3 : start + 5]).tolist()
        if kind not in ("N", "A") or not (0 <= position <= _USED and 0 <= part <= entry_count):
            raise foreign
        entries.append(_Entry(name, kind == "A", int(position), int(part), words[start + 6]))

    length = max(1, *(entry.position for entry in entries))
    on_a_page = _USED // length
    if on_last_page > on_a_page:
        raise foreign
    data_pages = words[header_pages * _PAGE : pages * _PAGE].reshape(-1, _PAGE, size)
    records = data_pages[:, : on_a_page * length].reshape(-1, length, size)
    return entries, records[: max(0, len(records) - on_a_page + on_last_page)]


def write_datamine(path: PathLike, columns: Mapping[str, Floats | Labels], defaults: Mapping[str, float]) -> None:
    """Write a table in extended precision. A name that has a default but no column is an implicit field."""
    entries = []
    stored = []
    for name, column in columns.items():
        if isinstance(column, Labels):
            spellings = [_encoded(f"the label {label!r} of column {name!r}", label) for label in [*column.names, ""]]
            parts = max(1, math.ceil(max(map(len, spellings)) / _CHARACTERS))
            words = np.array([_text_words(spelling, parts) for spelling in spellings])[column.codes]
            for part in range(parts):
                stored.append(words[:, part])
                entries.append(_Entry(name, True, len(stored), part + 1, _text_words(b"", 1)[0]))
        else:
            stored.append(np.where(np.isnan(column), _ABSENT, column))
            entries.append(_Entry(name, False, len(stored), 1, defaults.get(name, _ABSENT)))
    entries += [_Entry(name, False, 0, 1, value) for name, value in defaults.items() if name not in columns]
    if len(stored) > _USED:
        raise GslibError(f"a record of {path} would take {len(stored):,} words, and Datamine's limit is {_USED}")

    records = len(stored[0])
    on_a_page = _USED // len(stored)
    data = np.zeros((math.ceil(records / on_a_page), _PAGE), dtype="<f8")
    page, place = np.divmod(np.arange(records), on_a_page)
    for position, values in enumerate(stored):
        data[page, place * len(stored) + position] = values
    on_last_page = int(place[-1]) + 1 if records else 0
    header = _header(Path(path), entries, len(data), on_last_page)
    with replacing(path) as file:
        file.write(header.tobytes())
        file.write(data.tobytes())


def _header(path: Path, entries: list[_Entry], data_pages: int, on_last_page: int) -> Floats:
    """The words of the header's pages."""
    starts = _entry_starts(len(entries))
    header_pages = starts[-1] // _PAGE + 1
    words = np.zeros(header_pages * _PAGE, dtype="<f8")
    words[:2] = _text_words(path.stem.upper().encode(_ENCODING, errors="replace")[:NAME_LENGTH], 2)
    words[2:4] = _text_words(b"", 2)
    words[4:20] = _text_words(b"Block model", 16)
    words[20:22] = _text_words(b"", 2)
    words[_MARK_WORD:_FIRST_ENTRY_WORD] = (_EXTENDED_MARK, len(entries), header_pages + data_pages, on_last_page)
    for start, entry in zip(starts, entries, strict=True):
        words[start : start + 2] = _text_words(_encoded(f"the name {entry.name!r}", entry.name), 2)
        words[start + 2] = _text_words(b"A" if entry.is_text else b"N", 1)[0]
        words[start + 3 : start + _WORDS_PER_ENTRY] = (entry.position, entry.part, 0, entry.default)
    return words


def _encoded(what: str, text: str) -> bytes:
    """Text in the file's code page."""
    try:
        return text.encode(_ENCODING)
    except UnicodeEncodeError:
        raise GslibError(
            f"{what} has a letter that a Datamine file cannot hold; use Western European letters"
        ) from None


def _text_words(letters: bytes, count: int) -> Floats:
    """Text as so many extended words, each of which has four letters and then four spaces."""
    padded = letters.ljust(count * _CHARACTERS)
    groups = [padded[start : start + _CHARACTERS] for start in range(0, len(padded), _CHARACTERS)]
    return np.frombuffer(b"".join(group.ljust(8) for group in groups), dtype="<f8")
