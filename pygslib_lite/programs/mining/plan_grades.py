"""Reads the grades of a plan: their columns and units in [data], how their cells are read, and [derived]."""

from __future__ import annotations

from typing import Any, NamedTuple

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError
from pygslib_lite.io.writing import MISSING
from pygslib_lite.mining.drill_holes.assays import AssayRules
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.resource import RESERVED_NAMES
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, grade_named, matching_name

_DENSITY_UNITS = ("t/m3", "t/m³", "g/cm3")
#: A code up to this one cannot be an angle or a domain, so it marks a missing one too.
_HIGHEST_GENERAL_CODE = -99


class Grades(NamedTuple):
    """The variables that a plan estimates, by its own names for them."""

    columns: dict[str, Any]  # the name or number of each one's column, the density's too
    units: dict[str, str]  # of the grades alone
    density: str | None
    rules: AssayRules

    @property
    def codes_of_labels(self) -> list[float]:
        """The codes that mark a missing domain. A code of 0 or more is only for grades."""
        return [MISSING, *(code for code in self.rules.numeric_codes if code < 0)]

    @property
    def codes_of_angles(self) -> list[float]:
        """The codes that mark a missing azimuth or dip."""
        return [MISSING, *(code for code in self.rules.numeric_codes if code <= _HIGHEST_GENERAL_CODE)]


def read_grades(data: dict[str, Any], grid: dict[str, Any], inputs: PlanInputs) -> Grades:
    """The variables of `grade` and `unit`, or of `grades`. [grid] may name a further column as the density."""
    if "grades" in data:
        units = _several_grades(data)
        columns: dict[str, Any] = {name: name for name in units}
    else:
        for key in ("grade", "unit"):
            if key not in data:
                raise GslibError(f'[data] lacks the key {key!r}; give grade and unit, or grades = {{ CU = "%" }}')
        name = _free_name(str(data["grade"]))
        units = {name: checks.one_of("[data] unit", data["unit"], tuple(UNITS))}
        columns = {name: data["grade"]}

    densities = [name for name, unit in units.items() if unit in _DENSITY_UNITS]
    named = grid.get("density")
    if isinstance(named, str) and "file" not in grid and matching_name(named, columns) is None:
        densities.append(named)
        columns[named] = named
    units = {name: unit for name, unit in units.items() if name not in densities}
    if len(densities) > 1 or not units:
        raise GslibError("[data] grades needs at least one grade, and takes at most one density")

    below_detection = inputs.options_of(data).below_detection
    rules = AssayRules.of(data.get("missing", MISSING), below_detection, data.get("above_detection", "error"))
    return Grades(columns, units, next(iter(densities), None), rules)


def _free_name(name: str) -> str:
    """The name of a lone grade, changed if the tables of results have a column of that name."""
    return f"{name}_grade" if name in (*RESERVED_NAMES, "density") else name


def _several_grades(data: dict[str, Any]) -> dict[str, str]:
    """The value of `grades`, checked."""
    units = data["grades"]
    if "grade" in data or "unit" in data:
        raise GslibError("[data] takes either grades, or grade and unit")
    if not isinstance(units, dict):
        raise GslibError(f'[data] grades must be a table of units, such as {{ CU = "%", AU = "g/t" }}, not {units!r}')
    for name, unit in units.items():
        checks.one_of(f"[data] the unit of {name}", unit, (*UNITS, *_DENSITY_UNITS))
        if _free_name(name) != name and unit not in _DENSITY_UNITS:
            raise GslibError(f"[data] a grade cannot be named {name!r}, as a column of the results is")
    return dict(units)


def read_derived(table: Any, grades: Grades) -> tuple[dict[str, dict[str, float]], dict[str, str]]:
    """The weights of each derived grade; and its unit, which is that of its grade of weight 1, or else of its first."""
    if not isinstance(table, dict):
        raise GslibError("[derived] must be a table")
    derived = {}
    units = {}
    for name, given in table.items():
        key = f"[derived] {name}"
        if name in grades.columns or _free_name(name) != name:
            raise GslibError(f"{key}: that name is taken by a grade, or by a column of the results")
        if not isinstance(given, dict) or not given:
            raise GslibError(f"{key} must be a table of weights, such as {{ CU = 1, NI = 2.3 }}")
        weights = {grade_named(key, term, grades.units): checks.number(key, weight) for term, weight in given.items()}
        leading = next((term for term, weight in weights.items() if weight == 1), next(iter(weights)))
        derived[name] = {leading: weights[leading]} | weights
        units[name] = grades.units[leading]
    return derived, units
