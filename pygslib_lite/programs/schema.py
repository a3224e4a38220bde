"""The declarative description of a par file, which drives its reading, its template and its reference."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, takewhile
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pygslib_lite.base import dry_run
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io import files
from pygslib_lite.io.files import is_store
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import Options, Table


class Parameters:
    """The values of a par file as attributes, and the line that each came from."""

    def __init__(self, cursor: Cursor, options: Options, parent: Parameters | None = None) -> None:
        self._cursor, self._options, self._parent = cursor, options, parent
        self._places: dict[str, tuple[str, int]] = {}
        self._files: list[tuple[File, Parameters]] = parent._files if parent else []

    def __getattr__(self, name: str) -> Any:
        if name in self._places:
            raise self.error(name, f"{name.replace('_', ' ')} is left out, by a slash or between commas, but is needed")
        if self._parent is None:
            raise AttributeError(name)
        return getattr(self._parent, name)

    def set(self, name: str, value: object, label: str, line: int | None = None) -> None:
        setattr(self, name, value)
        self._places[name] = label, line or self._cursor.line
        self._cursor.took(label, value)

    def error(self, name: str, problem: str) -> GslibError:
        if name not in self._places and self._parent:
            return self._parent.error(name, problem)
        label, line = self._places[name]
        return self._cursor.error(label, problem, line)

    @contextmanager
    def blame(self, name: str) -> Iterator[None]:
        """Put the line of a parameter before any error raised within."""
        try:
            yield
        except GslibError as error:
            raise self.error(name, str(error)) from None

    def exists(self, name: str) -> bool:
        """While the par file is being read: whether there is a file of the name that this item holds."""
        return bool(getattr(self, name) and files.find(getattr(self, name), self._cursor.path.parent, quietly=True))

    def table(self, name: str) -> Table:
        """The table in the input file of this name."""
        return read_table(getattr(self, name), self._options)


class Entry(NamedTuple):
    """A line as the template and the reference show it."""

    example: str
    label: str
    legacy: str = ""
    note: str = ""
    in_template: bool = True
    in_reference: bool = True


class Item(Protocol):
    def read(self, cursor: Cursor, par: Parameters) -> None: ...

    def entries(self) -> list[Entry]: ...


Condition = Callable[[Parameters], Any]


class Field(NamedTuple):
    """One number on a line, or a list of `count` of them. With a default it may be left out at the line's end."""

    kind: type = float
    least: float | None = None
    above: float | None = None
    most: float | None = None
    choices: Sequence[int] = ()
    count: int | Condition | None = None  # type: ignore[assignment]
    default: float | None = None

    def checked(self, name: str, value: float) -> float:
        what = name.replace("_", " ")
        if self.kind is int and not value.is_integer():
            raise GslibError(f"{what}: {value:g} is not a whole number")
        if self.choices and value not in self.choices:
            raise GslibError(f"{what}: {value:g} is not one of {', '.join(map(str, self.choices))}")
        if self.least is not None and value < self.least:
            raise GslibError(f"{what}: {value:g} is below {self.least:g}")
        if self.above is not None and value <= self.above:
            raise GslibError(f"{what}: {value:g} is not above {self.above:g}")
        if self.most is not None and value > self.most:
            raise GslibError(f"{what}: {value:,.0f} is beyond the limit of {self.most:,.0f}")
        return self.kind(value)


REAL, POSITIVE = Field(), Field(above=0)
INTEGER, COUNT, SOME = Field(int), Field(int, least=0), Field(int, least=1)
FLAG = Field(int, choices=(0, 1))


class Numbers:
    """An item of numbers, named by keyword. The older dialect lacks the fields `newer`, which are then 0."""

    def __init__(
        self,
        example: str,
        label: str,
        legacy: str = "",
        /,
        *,
        note: str = "",
        newer: Sequence[str] = (),
        whole_lines: bool = False,
        check: Callable[[Parameters], str | None] | None = None,
        **fields: Field,
    ) -> None:
        self.entry = Entry(example, label, legacy, note)
        self.fields, self.newer, self.whole_lines, self.check = fields, newer, whole_lines, check

    def read(self, cursor: Cursor, par: Parameters) -> None:
        label, fields = self.entry.label, self.fields
        if self.newer and len(leading_numbers(cursor.ahead())) == len(fields) - len(self.newer):
            fields = {name: field for name, field in fields.items() if name not in self.newer}
            for name in self.newer:
                par.set(name, 0, label)
        self._peek_count(cursor, par)
        counts = {name: f.count(par) if callable(f.count) else f.count for name, f in fields.items()}
        optional = sum(field.default is not None for field in fields.values())
        needed = sum(1 if count is None else count for count in counts.values()) - optional
        integers = all(field.kind is int for field in fields.values())
        values = cursor.numbers(label, needed, optional, whole_lines=self.whole_lines, integers=integers)
        for name, field in fields.items():
            count = counts[name]
            taken, values = values[: 1 if count is None else count], values[1 if count is None else count :]
            par.set(name, field.default, label)
            if any(map(math.isnan, taken)):
                delattr(par, name)  # an error only if it is used
                continue
            with par.blame(name):
                checked = tuple(field.checked(name, value) for value in taken)
            setattr(par, name, checked if count is not None else checked[0] if checked else field.default)
        if self.check and (problem := self.check(par)):
            raise cursor.error(label, problem)

    def _peek_count(self, cursor: Cursor, par: Parameters) -> None:
        """The first number of a line may say how many follow it."""
        (name, first), *others = self.fields.items()
        if first.count is None and any(callable(field.count) for _, field in others):
            used = cursor.used
            value = cursor.numbers(self.entry.label, 1, integers=True)[0]
            par.set(name, value, self.entry.label)
            with par.blame(name):
                setattr(par, name, first.checked(name, value))
            cursor.used = used

    def entries(self) -> list[Entry]:
        return [self.entry]


@dataclass(frozen=True)
class File:
    """A file name. It becomes a path once the whole par file is read, or None if it is not `used`.

    The role is "input", "optional" (None if there is no such file), "output", or "ignored". A `store` may name
    a Zarr folder.
    """

    name: str
    example: str
    label: str
    legacy: str = ""
    role: str = "input"
    used: Condition | None = None
    note: str = ""
    store: Condition | None = None

    def read(self, cursor: Cursor, par: Parameters) -> None:
        needed = self.used is None and self.role in ("input", "output")
        par.set(self.name, cursor.file_name(self.label, needed=needed), self.label)
        par._files.append((self, par))

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, self.legacy, self.note)]


class FixedOutput(File):
    """An output that the par file does not name: it is always the example."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        par.set(self.name, self.example, self.label)
        par._files.append((self, par))

    def entries(self) -> list[Entry]:
        return []


@dataclass(frozen=True)
class When:
    """Items that are there only under a condition, which `note` puts in words."""

    condition: Condition
    note: str
    items: Sequence[Item]
    in_template: bool = False

    def read(self, cursor: Cursor, par: Parameters) -> None:
        if self.condition(par):
            for item in self.items:
                item.read(cursor, par)

    def entries(self) -> list[Entry]:
        return _noted(self.items, self.note, self.in_template)


class Unread(When):
    """Items that, unless the condition holds, are passed over unread, a line each."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        super().read(cursor, par)
        for entry in [] if self.condition(par) else self.entries():
            spaced = cursor.used > 1 and not cursor.lines[cursor.used - 2].strip()  # an empty row after every line
            if not cursor.text(entry.label).strip() and spaced:
                cursor.text(entry.label)

    def entries(self) -> list[Entry]:
        return _noted(self.items, self.note, True)


@dataclass(frozen=True)
class Dialect:
    """Items that the older dialect lacks. The lines ahead tell whether they are `present`."""

    present: Callable[[Cursor], object]
    items: Sequence[Item]
    defaults: dict[str, object]

    def read(self, cursor: Cursor, par: Parameters) -> None:
        present = self.present(cursor)
        for item in self.items if present else ():
            item.read(cursor, par)
        for name, value in {} if present else self.defaults.items():
            par.set(name, value, name)

    def entries(self) -> list[Entry]:
        return _noted(self.items, "Not in the older dialect.", True)


@dataclass(frozen=True)
class Repeat:
    """Items that come `count` times, or for None as long as lines of numbers do. Gives a list of `Parameters`."""

    name: str
    count: Condition | None
    note: str
    items: Sequence[Item]
    more: Sequence[str] = ()  # the example lines of the later repeats

    def read(self, cursor: Cursor, par: Parameters) -> None:
        groups: list[Parameters] = []
        line = cursor.used + 1
        while len(groups) < self.count(par) if self.count else leading_numbers(cursor.ahead()):
            groups.append(Parameters(cursor, par._options, par))
            for item in self.items:
                item.read(cursor, groups[-1])
        par.set(self.name, groups, self.name.replace("_", " "), line)

    def entries(self) -> list[Entry]:
        first = _noted(self.items, self.note, True)
        shown = cycle(entry for entry in first if entry.in_template)
        return first + [Entry(line, next(shown).label, in_reference=False) for line in self.more]


def _noted(items: Sequence[Item], note: str, in_template: bool) -> list[Entry]:
    return [
        entry._replace(note=f"{note} {entry.note}".strip(), in_template=in_template and entry.in_template)
        for item in items
        for entry in item.entries()
    ]


@dataclass(frozen=True)
class Schema:
    program: str
    items: Sequence[Item]
    writes: str  # what the output holds, for the reference

    def read(self, path: Path, options: Options) -> Parameters:
        return self.read_from(Cursor(path), options)

    def read_from(self, cursor: Cursor, options: Options) -> Parameters:
        """Read every item, find the inputs, and make sure that no output would destroy one."""
        par, path = Parameters(cursor, options), cursor.path
        for place, item in enumerate(self.items, 1):
            cursor.names_to_come = len(list(takewhile(lambda later: type(later) is File, self.items[place:])))
            item.read(cursor, par)
        taken = [path]
        for file, owner in sorted(par._files, key=lambda pair: pair[0].role == "output"):
            name, found = getattr(owner, file.name), None
            if file.role != "ignored" and (file.used is None or file.used(owner)):
                with owner.blame(file.name):
                    found = (
                        checked_output(name, taken, store=bool(file.store and file.store(owner)))
                        if file.role == "output"
                        else _input(name, file, path.parent)
                    )
            setattr(owner, file.name, found)
            taken += [found] if found else []
        return par

    @property
    def sample(self) -> str:
        """The name of its template in parfiles/."""
        return f"{self.program}.par"

    def entries(self) -> list[Entry]:
        return [entry for item in self.items for entry in item.entries()]

    def template(self) -> str:
        lines = [f"{entry.example:<39}  - {entry.label}" for entry in self.entries() if entry.in_template]
        return "\n".join([f"Parameters for {self.program}", "", "START OF PARAMETERS:", *lines, ""])

    def reference(self) -> str:
        """A Markdown section."""
        rows = [
            f"| `{e.example}` | {e.label}{'. ' if e.note else ''}{e.note} | {e.legacy} |"
            for e in self.entries()
            if e.in_reference
        ]
        head = [f"## {self.program}", "", "| example | meaning | GSLIB's names |", "|---|---|---|"]
        return "\n".join([*head, *rows, "", f"Output: {self.writes}", ""])


def _input(name: str, file: File, beside: Path) -> Path | None:
    found = files.find(name, beside) if name else None
    if found is None and file.role != "optional":
        raise GslibError(f"there is no file {name!r} in the working directory or beside the par file")
    if found is None and file.note and name.lower().split(".")[0] not in ("", "none", "nodata", "nofile"):
        warn(f"there is no file {name!r} ({file.label}). {file.note}")
    return found


def checked_output(name: str, taken: list[Path], *, store: bool = False) -> Path:
    path = files.destination(name)
    try:
        if is_store(path) and not store:
            raise GslibError(f"this run cannot write a Zarr store; choose another name than {name}")
        if not name or (path.is_dir() and not is_store(path)):
            raise GslibError(f"{name!r} is not a name for an output file")
        if not path.parent.is_dir():
            raise GslibError(f"the folder {path.parent} does not exist")
        if dry_run.active():  # a run finds out by trying, which is surer on a network disk
            place = path if path.exists() and not path.is_file() else path.resolve().parent
            if not os.access(place, os.W_OK):
                raise GslibError(f"cannot write {name}: there is no permission to write in {place}")
        for other in taken:
            both = path.is_file() and other.exists()
            # On the systems that old par files come from, names that differ only in case are one file.
            alike = str(path.resolve()).casefold() == str(other.resolve()).casefold()
            if (both and path.samefile(other)) or (alike and not path.is_char_device()):
                raise GslibError(f"writing {name} would destroy {other}, which this run also uses; choose another name")
    except OSError as error:
        raise GslibError(f"cannot write {name}: {error.strerror}") from None
    return path
