"""The declarative description of a par file, which drives its reading, its template and its reference.

A program's `Schema` is a list of items, in the order of the file:

    Numbers       a line of numbers, with a `Field` for each
    File          a line with a file name (`FixedOutput` is an output that has no line)
    When          items that are there only under a condition
    Unread        items whose lines are always there, but are read only under a condition
    Dialect       items that older par files lack
    Repeat        items that come several times, such as the structures of a model

Each item can `read` its lines from a `Cursor` (io/parfile.py) into `Parameters`, which the program's `run` receives,
and can list its `entries` for the template and the reference. Any other object with those two methods is an item too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, takewhile
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io import files
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import Options, Table


class Parameters:
    """The values of a par file as attributes, and the line that each came from."""

    def __init__(self, cursor: Cursor, options: Options, parent: Parameters | None = None) -> None:
        """The values of one round of a `Repeat` have a `parent`, in which other names are looked up."""
        self._cursor = cursor
        self._options = options
        self._parent = parent
        #: Whether this run restores GSLIB's faults: see gslib_compat/faults.py.
        self.as_legacy: bool = parent.as_legacy if parent else False
        #: The label and the line number of each value.
        self._sources: dict[str, tuple[str, int]] = {}
        #: Every file item of the par file, with the parameters that hold its name.
        self._files: list[tuple[File, Parameters]] = parent._files if parent else []

    def __getattr__(self, name: str) -> Any:
        # Python comes here only for a name that has no value. If it has a line, that line left it out.
        if name in self._sources:
            raise self.error(name, f"{name.replace('_', ' ')} is left out, by a slash or between commas, but is needed")
        if self._parent is None:
            raise AttributeError(name)
        return getattr(self._parent, name)

    def set(self, name: str, value: object, label: str, line: int | None = None) -> None:
        """Keep a value, with the label and number of its line: by default, the line that was just read."""
        setattr(self, name, value)
        self._sources[name] = (label, line or self._cursor.line)
        self._cursor.took(label, value)

    def error(self, name: str, problem: str) -> GslibError:
        """An error that names the par file and the line of a parameter."""
        if name not in self._sources and self._parent:
            return self._parent.error(name, problem)
        label, line = self._sources[name]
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
        file_name = getattr(self, name)
        return bool(file_name and files.find(file_name, self._cursor.path.parent, quietly=True))

    def table(self, name: str) -> Table:
        """The table in the input file of this name."""
        return read_table(getattr(self, name), self._options)


class Entry(NamedTuple):
    """A line as the template and the reference show it."""

    example: str
    label: str
    gslib_names: str = ""
    note: str = ""
    in_template: bool = True
    in_reference: bool = True


class Item(Protocol):
    """One or more lines of a par file."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        """Read the lines at the cursor, and set their values in `par`."""

    def entries(self) -> list[Entry]:
        """The lines as the template and the reference show them."""


#: A question about the parameters that have been read so far.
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

    def length(self, par: Parameters) -> int:
        """How many numbers the field takes from its line."""
        if self.count is None:
            return 1
        if callable(self.count):
            return self.count(par)
        return self.count

    def checked(self, name: str, value: float) -> float:
        """The value as the field's kind of number. One that breaks a limit is an error."""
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


REAL = Field()
POSITIVE = Field(above=0)
INTEGER = Field(int)
COUNT = Field(int, least=0)
SOME = Field(int, least=1)
FLAG = Field(int, choices=(0, 1))


class Numbers:
    """A line of numbers, which may run on to the next lines as it may in GSLIB.

    Args:
        example: The line's numbers in the template.
        label: What they mean, for the template, the reference and errors.
        gslib_names: Their names in GSLIB, for the reference.
        note: More for the reference.
        newer: The fields that the older dialect lacks. They are 0 in a file of that dialect.
        whole_lines: Passed on to `Cursor.numbers`.
        check: Looks at the values once they are read, and returns what is wrong with them, if anything.
        fields: A `Field` for each value, in the line's order, under the name that it gets in `Parameters`.
    """

    def __init__(
        self,
        example: str,
        label: str,
        gslib_names: str = "",
        /,
        *,
        note: str = "",
        newer: Sequence[str] = (),
        whole_lines: bool = False,
        check: Callable[[Parameters], str | None] | None = None,
        **fields: Field,
    ) -> None:
        self.entry = Entry(example, label, gslib_names, note)
        self.fields = fields
        self.newer = newer
        self.whole_lines = whole_lines
        self.check = check

    def read(self, cursor: Cursor, par: Parameters) -> None:
        label = self.entry.label
        fields = self.fields
        if self._is_older_dialect(cursor):
            fields = {name: field for name, field in fields.items() if name not in self.newer}
            for name in self.newer:
                par.set(name, 0, label)
        self._peek_count(cursor, par)

        lengths = {name: field.length(par) for name, field in fields.items()}
        optional = sum(field.default is not None for field in fields.values())
        needed = sum(lengths.values()) - optional
        integers = all(field.kind is int for field in fields.values())
        values = cursor.numbers(label, needed, optional, whole_lines=self.whole_lines, integers=integers)

        start = 0
        for name, field in fields.items():
            stop = start + lengths[name]
            self._set_field(par, name, field, values[start:stop])
            start = stop

        problem = self.check(par) if self.check else None
        if problem:
            raise cursor.error(label, problem)

    def _is_older_dialect(self, cursor: Cursor) -> bool:
        """Whether the line ahead has just as many numbers as the older dialect gives it."""
        if not self.newer:
            return False
        return len(leading_numbers(cursor.ahead())) == len(self.fields) - len(self.newer)

    def _set_field(self, par: Parameters, name: str, field: Field, values: Sequence[float]) -> None:
        """Check the numbers of one field, and keep them. With none, the field keeps its default."""
        par.set(name, field.default, self.entry.label)
        if any(math.isnan(value) for value in values):
            # A slash or two commas left a number out. That is an error only if the program uses it.
            delattr(par, name)
            return
        with par.blame(name):
            checked = tuple(field.checked(name, value) for value in values)
        if field.count is not None:
            setattr(par, name, checked)
        elif checked:
            setattr(par, name, checked[0])

    def _peek_count(self, cursor: Cursor, par: Parameters) -> None:
        """Read the first number of the line ahead of the others, if it may say how many follow it."""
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


#: What users write for an optional file that they leave out on purpose.
_NAMES_FOR_NO_FILE = ("", "none", "nodata", "nofile")


@dataclass(frozen=True)
class File:
    """A file name. It becomes a path once the whole par file is read, or None if it is not `used`.

    Attributes:
        name: Its name in `Parameters`.
        example, label, gslib_names, note: As for `Numbers`. The note of an optional file also goes into the warning
            that it is missing.
        role: "input", "optional" (an input that is None if there is no such file), "output" or "ignored".
        used: Whether this run uses the file. By default it does.
        store: Whether this output may be a Zarr store. By default it may not.
    """

    name: str
    example: str
    label: str
    gslib_names: str = ""
    role: str = "input"
    used: Condition | None = None
    note: str = ""
    store: Condition | None = None

    def read(self, cursor: Cursor, par: Parameters) -> None:
        needed = self.used is None and self.role in ("input", "output")
        par.set(self.name, cursor.file_name(self.label, needed=needed), self.label)
        par._files.append((self, par))

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, self.gslib_names, self.note)]

    def resolve(self, par: Parameters, in_use: list[Path]) -> Path | None:
        """The path for the name that was read. An output may not be one of the files that are `in_use`."""
        name = getattr(par, self.name)
        if self.role == "ignored":
            return None
        if self.used is not None and not self.used(par):
            return None
        with par.blame(self.name):
            if self.role == "output":
                may_be_store = bool(self.store and self.store(par))
                return checked_output(name, in_use, store=may_be_store)
            return self._find_input(name, par._cursor.path.parent)

    def _find_input(self, name: str, par_folder: Path) -> Path | None:
        """Look for an input in the working directory, and then beside the par file."""
        found = files.find(name, par_folder) if name else None
        if found is not None:
            return found
        if self.role != "optional":
            raise GslibError(f"there is no file {name!r} in the working directory or beside the par file")
        stem = name.lower().split(".")[0]
        if self.note and stem not in _NAMES_FOR_NO_FILE:
            warn(f"there is no file {name!r} ({self.label}). {self.note}")
        return None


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
        if self.condition(par):
            super().read(cursor, par)
            return
        for entry in self.entries():
            # Some files have an empty line after every line. There, an empty line is not the one to pass over.
            double_spaced = cursor.used > 1 and not cursor.lines[cursor.used - 2].strip()
            skipped = cursor.text(entry.label)
            if double_spaced and not skipped.strip():
                cursor.text(entry.label)

    def entries(self) -> list[Entry]:
        return _noted(self.items, self.note, in_template=True)


@dataclass(frozen=True)
class Dialect:
    """Items that the older dialect lacks. The lines ahead tell whether they are `present`."""

    present: Callable[[Cursor], object]
    items: Sequence[Item]
    defaults: dict[str, object]

    def read(self, cursor: Cursor, par: Parameters) -> None:
        if self.present(cursor):
            for item in self.items:
                item.read(cursor, par)
        else:
            for name, value in self.defaults.items():
                par.set(name, value, name)

    def entries(self) -> list[Entry]:
        return _noted(self.items, "Not in the older dialect.", in_template=True)


@dataclass(frozen=True)
class Repeat:
    """Items that come `count` times, or for None as long as lines of numbers follow.

    The value under `name` is a list, with `Parameters` for each round.
    """

    name: str
    count: Condition | None
    note: str
    items: Sequence[Item]
    more: Sequence[str] = ()  # The template's lines for the rounds after the first.

    def read(self, cursor: Cursor, par: Parameters) -> None:
        rounds: list[Parameters] = []
        first_line = cursor.used + 1
        while self._has_more(cursor, par, len(rounds)):
            values = Parameters(cursor, par._options, par)
            for item in self.items:
                item.read(cursor, values)
            rounds.append(values)
        par.set(self.name, rounds, self.name.replace("_", " "), first_line)

    def _has_more(self, cursor: Cursor, par: Parameters, done: int) -> bool:
        """Whether another round follows the `done` that have been read."""
        if self.count is None:
            return bool(leading_numbers(cursor.ahead()))
        return done < self.count(par)

    def entries(self) -> list[Entry]:
        first_round = _noted(self.items, self.note, in_template=True)
        labels = cycle(entry.label for entry in first_round if entry.in_template)
        later_rounds = [Entry(example, next(labels), in_reference=False) for example in self.more]
        return first_round + later_rounds


def _noted(items: Sequence[Item], note: str, in_template: bool) -> list[Entry]:
    """The entries of a group's items, each with the group's note before its own."""
    entries = []
    for item in items:
        for entry in item.entries():
            both_notes = f"{note} {entry.note}".strip()
            entries.append(entry._replace(note=both_notes, in_template=in_template and entry.in_template))
    return entries


@dataclass(frozen=True)
class Schema:
    """The par file of one program."""

    program: str
    items: Sequence[Item]
    writes: str  # What the output holds, for the reference.

    def read(self, path: Path, options: Options, *, as_legacy: bool = False) -> Parameters:
        """Read the par file at a path. The `options` are for the tables that it names."""
        return self.read_from(Cursor(path, options.encoding), options, as_legacy=as_legacy)

    def read_lines(self, cursor: Cursor, options: Options, *, as_legacy: bool = False) -> Parameters:
        """Read every item. The files stay names, which have not been looked for."""
        par = Parameters(cursor, options)
        par.as_legacy = as_legacy
        for index, item in enumerate(self.items):
            later_items = self.items[index + 1 :]
            next_files = list(takewhile(lambda later: type(later) is File, later_items))
            cursor.names_to_come = len(next_files)
            item.read(cursor, par)
        return par

    def read_from(self, cursor: Cursor, options: Options, *, as_legacy: bool = False) -> Parameters:
        """Read every item, and find the files."""
        par = self.read_lines(cursor, options, as_legacy=as_legacy)
        self.find_files(par)
        return par

    def find_files(self, par: Parameters) -> None:
        """Turn the file names into paths: find the inputs, and make sure that no output would destroy one."""
        inputs = [(file, owner) for file, owner in par._files if file.role != "output"]
        outputs = [(file, owner) for file, owner in par._files if file.role == "output"]
        in_use = [par._cursor.path]
        for file, owner in inputs + outputs:
            path = file.resolve(owner, in_use)
            setattr(owner, file.name, path)
            if path is not None:
                in_use.append(path)

    @property
    def sample(self) -> str:
        """The name of its template in parfiles/."""
        return f"{self.program}.par"

    def entries(self) -> list[Entry]:
        """The lines of all the items."""
        return [entry for item in self.items for entry in item.entries()]

    def template(self) -> str:
        """A commented par file, which runs on the sample data."""
        lines = [f"{entry.example:<39}  - {entry.label}" for entry in self.entries() if entry.in_template]
        return "\n".join([f"Parameters for {self.program}", "", "START OF PARAMETERS:", *lines, ""])

    def reference(self) -> str:
        """The program's section of docs/par-reference.md."""
        lines = [f"## {self.program}", "", "| example | meaning | GSLIB's names |", "|---|---|---|"]
        for entry in self.entries():
            if entry.in_reference:
                meaning = f"{entry.label}. {entry.note}" if entry.note else entry.label
                lines.append(f"| `{entry.example}` | {meaning} | {entry.gslib_names} |")
        return "\n".join([*lines, "", f"Output: {self.writes}", ""])
