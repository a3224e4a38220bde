"""The par file of usgsim, which is made of named sections."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from pygslib_lite.io.parfile import Cursor, Seen
from pygslib_lite.programs.common import alberta, par_lines
from pygslib_lite.programs.schema import (
    COUNT,
    FLAG,
    INTEGER,
    REAL,
    SOME,
    Entry,
    Field,
    File,
    Item,
    Numbers,
    Parameters,
    Repeat,
    Schema,
    When,
)

_HEADING = re.compile(r"\s*START\s+OF\s+(?!PARAM)(\w+)", flags=re.IGNORECASE)
_METHODS = {2: "collocated", 4: "full cokriging", 5: "intrinsic collocated", 6: "Bayesian updating"}


class Format(IntEnum):
    """The form of the output."""

    VALUES = 0
    WITH_COORDINATES = 1
    BINARY = 2


class Assignment(IntEnum):
    """How the data in a cell go to its node."""

    NONE = 0
    NEAREST = 1
    AVERAGE = 2


@dataclass(frozen=True)
class _Section:
    """The items after a line `START OF <name>`. An optional section has values for when it is `absent`."""

    name: str
    label: str
    items: Sequence[Item]
    absent: dict[str, object] | None = None
    in_template: bool = True

    def entries(self) -> list[Entry]:
        note = "" if self.absent is None else "Optional."
        entries = [Entry(f"START OF {self.name}", self.label, note=note)]
        entries += [entry for item in self.items for entry in item.entries()]
        return [entry._replace(in_template=self.in_template and entry.in_template) for entry in entries]


@dataclass(frozen=True)
class _Sections:
    """The sections of a file, which may come in any order."""

    sections: Sequence[_Section]

    def read(self, cursor: Cursor, par: Parameters) -> None:
        headings = self._headings(cursor)
        last_used = cursor.used
        for section in self.sections:
            if section.name in headings:
                self._read_section(cursor, par, section, headings)
                last_used = max(last_used, cursor.used)
            elif section.absent is None:
                raise cursor.error(section.label, f"the file has no line START OF {section.name}")
            else:
                vars(par).update(section.absent)
        cursor.used = last_used

    def _headings(self, cursor: Cursor) -> dict[str, int]:
        """The line of each section's heading."""
        known = [section.name for section in self.sections]
        headings: dict[str, int] = {}
        for line, text in enumerate(cursor.lines[cursor.used - 1 :], cursor.used):
            match = _HEADING.match(text)
            if not match:
                continue
            name = match[1].upper()
            if name not in known:
                raise cursor.error("section", alberta.refusal(f"the section {name}", "its layout"), line)
            if name in headings:
                raise cursor.error("section", f"the section {name} is already on line {headings[name]}", line)
            headings[name] = line
        return headings

    def _read_section(self, cursor: Cursor, par: Parameters, section: _Section, headings: dict[str, int]) -> None:
        """Read a section's items, which must end before the next heading."""
        start = headings[section.name]
        cursor.seen[start] = Seen(section.label, ["START", "OF", section.name], numeric=True)
        cursor.used = start
        cursor.names_to_come = 0
        for item in section.items:
            item.read(cursor, par)
            if any(start < line <= cursor.used for line in headings.values()):
                raise cursor.error(section.label, f"the section {section.name} is short of lines")

    def entries(self) -> list[Entry]:
        return [entry for section in self.sections for entry in section.entries()]


def _method_problem(par: Parameters) -> str | None:
    """Refuse every multivariate method but independent simulation."""
    if par.method == 1:
        return None
    return alberta.refusal(f"method {par.method} ({_METHODS.get(par.method, 'unnamed')})", "the rest of its section")


_MAIN: list[Item] = [
    Numbers(
        "4",
        "number of realizations (0: simple kriging)",
        note="Kriging with a transform is refused.",
        realizations=Field(int, least=0, most=10**6),
    ),
    Numbers("1", "number of variables", variables=Field(int, least=1, most=1000)),
    Numbers("0", "number of rock types (0: none)", rock_count=COUNT),
    Numbers("69069", "random seed", seed=Field(int, least=0, most=2**53)),
    par_lines.GridLines(),
    par_lines.output("usgsim.out"),
    Numbers("0", "0 values, 1 with coordinates, 2 GSB", format=Field(int, choices=range(len(Format)))),
    File("imputed", "impute.out", "file of imputed values (not written)", role="ignored"),
    *par_lines.debugging("usgsim"),
]
_SEARCH: list[Item] = [
    Numbers("24", "neighbours for each variable", note="Data and nodes together.", neighbours=par_lines.MOST_DATA),
    par_lines.RADII,
    par_lines.ANGLES,
    Numbers(
        "0",
        "order of the nodes: 0 distance, 1 covariance",
        note="Data that stay in place compete by distance.",
        by_covariance=FLAG,
    ),
    Numbers("0 1 1", "rock type and two variables of the model that orders", ordering=Field(int, count=3)),
]
_MODELS: list[Item] = [
    Numbers("1", "number of models", model_count=SOME),
    Repeat(
        "models",
        lambda par: par.model_count,
        "For each model.",
        [
            Numbers(
                "0 1 1",
                "rock type, two variables",
                note="A rock type is its code (unsure), and is ignored without rock types.",
                rock=INTEGER,
                first=SOME,
                second=SOME,
            ),
            par_lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "200 130 150"), cross=True),
        ],
    ),
]
_DATA: list[Item] = [
    File("data", "unscore.out", "data file"),
    Numbers(
        "2 3 4 0 0", "columns: x, y, z, weight, rock", xyz=Field(int, least=0, count=3), weight=COUNT, data_rock=COUNT
    ),
    Numbers("8", "columns of the variables", columns=Field(int, least=1, count=lambda par: par.variables)),
    Numbers("1", "1 drops the data off the grid", note="With 0 they stay in place.", drop_outside=FLAG),
    Numbers("1", "data to nodes: 0 no, 1 the nearest, 2 their mean", assignment=Field(int, choices=(0, 1, 2))),
    par_lines.TRIMMING,
]
_ROCKS: list[Item] = [
    When(
        lambda par: par.rock_count,
        "Only read with rock types.",
        [
            Numbers("1 2", "the codes", rocks=Field(int, count=lambda par: par.rock_count)),
            File("rock_grid", "rocks.out", "grid file of rock types", note="One grid, or one for each realization."),
            Numbers("1", "its column", rock_column=SOME),
        ],
    )
]
_LIMITS = Numbers("0 1 0 5", "rock type, variable, minimum, maximum", rock=INTEGER, variable=SOME, low=REAL, high=REAL)
_REFERENCE: list[Item] = [
    Numbers("0 1", "rock type, variable", rock=INTEGER, variable=SOME),
    File("reference", "reference.dat", "reference file"),
    Numbers("1 0", "its columns: value, weight", value_column=SOME, weight_column=COUNT),
]
_TRANSFORM: list[Item] = [
    Numbers("0", "1 transforms to normal scores and back", transform=FLAG),
    When(
        lambda par: par.transform,
        "Only read with 1 (unsure).",
        [
            Numbers("0", "quantiles to keep (unused: all are kept)", quantiles=INTEGER),
            Numbers("1", "number of limits", note="The tails are linear out to them.", limit_count=COUNT),
            Repeat("limits", lambda par: par.limit_count, "For each.", [_LIMITS]),
            Numbers("1", "number of reference distributions", reference_count=COUNT),
            Repeat("references", lambda par: par.reference_count, "For each.", _REFERENCE),
        ],
    ),
]
_METHOD = Numbers("1", "method: 1 independent", note="The others are refused.", method=INTEGER, check=_method_problem)

SCHEMA = Schema(
    "usgsim",
    [
        _Sections(
            [
                _Section("MAIN", "main section", _MAIN),
                _Section("SRCH", "section of the search", _SEARCH),
                _Section("VARG", "section of the variograms", _MODELS),
                _Section("DATA", "section of the conditioning data", _DATA, {"data": None}),
                _Section("ROCK", "section of the rock types", _ROCKS, {}, in_template=False),
                _Section("TRAN", "section of the transform", _TRANSFORM, {"transform": 0}),
                _Section("MULT", "section of the multivariate method", [_METHOD], {}, in_template=False),
            ]
        )
    ],
    "a column for each variable, realization after realization; -999 in the cells of other rock types. Line 2 has the "
    "whole grid and the number of realizations. The random numbers are our own.",
)
