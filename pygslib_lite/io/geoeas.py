"""Reading GeoEAS files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.table import Options, Table, parse_cells

_BLOCK = 1 << 24  # bytes parsed between chances to take Ctrl-C
_CUT_SHORT = 1
_TABLES = (".csv", ".tsv")
_SEPARATORS = re.compile(r"[\s,;]+")


class Header(NamedTuple):
    title: str
    counts: list[float]  # the numbers on the line that gives the column count
    names: list[str]
    end: int  # offset of the first record
    lines: int


def read_header(path: Path, text: bytes) -> Header | None:
    """None if the text does not start as a GeoEAS file does."""
    lines = (match for match in re.finditer(rb"[^\n]*\n", text))
    title, counts, used = None, [], 0
    for match in lines:
        used += 1
        line = match[0].decode().strip()
        counts = _leading_numbers(line) if used > 1 else []
        if counts and not (title is None and _count_follows(text, match.end())):
            break
        if line.strip(",;\t") and title is not None:
            return None
        title = line.rstrip(",;\t ") or title
    if not counts or not counts[0].is_integer() or counts[0] < 1:
        return None

    count_line = line
    names: list[str] = []
    blanks: list[int] = []
    end = match.end()
    for match in lines:
        name = match[0].decode().strip().rstrip(",;\t ")
        words = [word for word in _SEPARATORS.split(name) if word]
        numbers = int(np.isfinite(parse_cells(words)).sum())
        if not names and numbers and len(_cells(name)) >= len(_cells(count_line.rstrip(",;\t "))) > 1:
            return None  # two rows of a table
        if numbers == len(words) >= min(2, counts[0]) and len(names) + len(blanks) >= counts[0]:
            for blank in blanks[: int(counts[0]) - len(names)]:  # the empty lines were empty names
                names.insert(blank, "")
            return Header(title or "", counts, names, end, used)
        if numbers == len(words) > 1 or np.isfinite(parse_cells(_cells(name))).sum() > 1:
            if not names or len(_cells(names[-1])) == len(_cells(name)) > 1 or path.suffix.lower() in _TABLES:
                return None
            break
        if numbers and numbers == len(words) and not names and path.suffix.lower() in _TABLES:
            return None
        if name:
            names.append(name)
        else:
            blanks.append(len(names) + len(blanks))
        end, used = match.end(), used + 1
        if len(names) == counts[0]:
            return Header(title or "", counts, names, end, used)
    if not names:
        return None
    raise GslibError(f"{path}: the header announces {counts[0]:.0f} columns, but names only {len(names)}")


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in re.split("[,;\t]", line)]


def _count_follows(text: bytes, at: int) -> bool:
    """After empty lines, whether a line of numbers is a title, because the column count comes next."""
    return bool(re.match(rb"\s*\d+[ \t,;\d.]*\n\s*[A-Za-z]", text[at : at + 400]))


def _leading_numbers(line: str) -> list[float]:
    values = parse_cells(_SEPARATORS.split(line.strip())[:12])
    return values[np.cumprod(~np.isnan(values)).astype(bool)].tolist()


def read_records(path: Path, text: bytes, header: Header, options: Options) -> Table:
    columns = len(header.names)
    start, line, rows = header.end, header.lines, 0
    values, lines, words = [np.empty((0, columns))], [np.empty(0, dtype=int)], {}  # type: ignore[var-annotated]
    size = _BLOCK
    while start < len(text):
        end = text.find(b"\n", start + size) + 1 or len(text)
        block = text[start:end]
        part = _parse(_plain(block, columns, options), columns)
        whole = len(part.values) - 1  # the last row is what there is of the next record
        if part.fault and (end == len(text) or not _near_end(block, part.lines[whole], columns)):
            raise _fault(path, header, line + part.lines[whole], part)
        if end < len(text):  # the last record is read again with what follows it
            whole -= 0 if part.fault else min(whole, 1)
            if not whole:
                size *= 2
                continue
            end = start + _start_of_line(block, part.lines[whole])
        for cell, word in part.words:
            if cell < whole * columns:
                words.setdefault(cell % columns + 1, {})[rows + cell // columns] = word
        values.append(part.values[:whole])
        lines.append(part.lines[:whole] + line)
        start, line, rows = end, line + int(part.lines[whole]) - 1, rows + whole
    table = Table(path, header.title, header.names, np.concatenate(values), np.concatenate(lines), words, options)
    _refuse_stray_words(table)
    if any(table.text_records(column) for column in words):
        # Names may hold blanks, so each record must be one line with just its cells.
        from pygslib_lite.io.delimited import read_named

        table = read_named(path, text[header.end :].decode(), header.lines, header.title, header.names, options)
    table.grid = _grid(header)
    return table


def whole_records(block: bytes, columns: int, options: Options) -> int:
    """How many bytes of these lines can be read before what follows them is known. A record may wrap."""
    if columns == 1:
        return len(block)
    part = _parse(_plain(block, columns, options), columns)
    if part.fault and not _near_end(block, part.lines[-1], columns):
        return len(block)  # reading them reports the fault
    whole = len(part.values) - (1 if part.fault else 2)
    return _start_of_line(block, part.lines[whole]) if whole > 0 else 0


def _start_of_line(block: bytes, line: int) -> int:
    return int(np.flatnonzero(np.frombuffer(block, np.int8) == 10)[line - 2]) + 1


def _plain(block: bytes, columns: int, options: Options) -> bytes:
    """Records in the spelling that the engine reads."""
    if b"<" in block:
        block = re.sub(rb"<[ \t]+", b"<", block)
    if b"/" in block:
        block = re.sub(rb"(?m)(?<=\d)/ *$", b"", block)
    if options.decimal == "," or (b";" in block[:200] and re.match(rb"\s*[-+.,\deE]+;[-+.,\d;]", block)):
        block = block.replace(b",", b".").replace(b";", b",")
    if options.decimal == ".":  # in a line that has its values without them, commas separate thousands
        thousands = re.compile(rb"(?<=\d),(?=\d{3}(?!\d))")
        lines = (thousands.sub(b"", x) if len(x.split()) == columns else x for x in block.split(b"\n"))
        block = b"\n".join(lines).replace(b",", b" ,")
    if b"\t\t" in block and b"," not in block:
        layouts = {(line.count(b"\t"), len(line.split())) for line in block.split(b"\n") if line.strip()}
        if len(layouts) > 1 and len({tabs for tabs, _ in layouts}) == 1 and min(layouts)[0] >= columns:
            block = block.replace(b"\t", b",")  # a spreadsheet's cells, some empty, and more of them than columns
    return block


class _Parsed(NamedTuple):
    values: Any
    lines: Any
    words: list[tuple[int, str]]
    fault: int
    filled: int


def _parse(block: bytes, columns: int) -> _Parsed:
    text = np.frombuffer(block, dtype=np.int8)
    room = block.count(b"\n") + 1
    if b"*" not in block:
        room = min(room, len(block) // columns + 2)
    values, lines = np.empty((room, columns)), np.zeros(room, dtype=np.int32)
    found = 1024
    while True:
        notes = np.empty((found, 4), dtype=np.int64)
        records, found, fault, filled = loader.fortran.text_api.read_records(text, values.T, lines, notes.T)
        if found <= len(notes):
            break
    words = [(cell, block[first : first + length].decode()) for cell, first, length, _ in notes[:found].tolist()]
    return _Parsed(values[: records + 1], lines[: records + 1], words, fault, filled)


def _near_end(block: bytes, line: int, columns: int) -> bool:
    """Whether a record that starts on this line may only have been cut by the end of the block."""
    return len(block.split(b"\n", line - 1)[-1].split(None, columns)) <= columns


def _fault(path: Path, header: Header, line: int, part: _Parsed) -> GslibError:
    if part.fault != _CUT_SHORT:
        return GslibError(
            f"{path}, line {line}: the commas could be decimal marks, separate thousands or separate values; "
            "say which mark is the decimal one with --decimal (in Python, decimal=)"
        )
    first = (len(part.values) - 1) * len(header.names)
    stray = [word for cell, word in part.words if first <= cell < first + part.filled]
    overflow = next((f"; {word!r} holds a number that overflowed its field" for word in stray if "*" in word), "")
    return GslibError(
        f"{path}, line {line}, column {part.filled + 1} ({header.names[part.filled]}): the record is cut short, "
        f"with {counted(part.filled, 'value')} where the header names {len(header.names)}{overflow}"
    )


def _refuse_stray_words(table: Table) -> None:
    """Without delimiters, a stray word may have shifted its record's values, so no column is safe."""
    for column, words in table.words.items():
        text = table.text_records(column)
        strays = [record for record, word in words.items() if "*" in word]
        for record in strays + (text if 2 * len(text) <= len(table) else []):
            table.meaning(words[record], record, column)


def _grid(header: Header) -> dict[str, Any] | None:
    """`Grid` arguments from the second line, or from the title as SGeMS writes it."""
    numbers = header.counts[1:]
    if len(numbers) < 3 and (match := re.search(r"(?:^|\()(\d+)[ x]+(\d+)[ x]+(\d+)(?:$|\))", header.title)):
        numbers = [float(n) for n in match.groups()]
    if len(numbers) < 3 or not all(n >= 1 and n.is_integer() for n in numbers[:3]):
        return None
    grid: dict[str, Any] = {"shape": tuple(int(n) for n in numbers[:3])}
    if len(numbers) >= 9 and min(numbers[6:9]) > 0:
        grid |= {"origin": tuple(numbers[3:6]), "spacing": tuple(numbers[6:9])}
    return grid
