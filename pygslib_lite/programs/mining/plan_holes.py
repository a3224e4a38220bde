"""Reads the drill-hole tables that a plan's [data] names, checks them, and composites them."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.labels import labels
from pygslib_lite.errors import GslibError, counted, quietly, some_of, warn
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.drill_holes.assays import blank_grades
from pygslib_lite.mining.drill_holes.compositing import checked_length, composites_of
from pygslib_lite.mining.drill_holes.core import POSITION_COLUMNS, read_core
from pygslib_lite.mining.drill_holes.faults import fault_table, faults_in_words
from pygslib_lite.mining.drill_holes.tables import FILE_LINE, HoleTable, checked_user_names, hole_tables
from pygslib_lite.mining.estimation.grade_units import check_header
from pygslib_lite.mining.estimation.plan import Database
from pygslib_lite.programs.mining.plan_grades import Grades
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, PlanTable, as_list, grade_named, matching_name

_COLLAR_ROLES = ("x", "y", "z", "azimuth", "dip", "final_depth")
_SURVEY_ROLES = ("depth", "azimuth", "dip")
_LOG_ROLES = ("from", "to")
#: The faults of `check_holes` that compositing neither refuses nor warns of, and that change the grades.
_SERIOUS_FAULTS = ("impossible grade",)
_EXAMPLES_IN_A_MESSAGE = 2


def read_composites(
    data: dict[str, Any], grades: Grades, solids: dict[str, Any], length_unit: str, inputs: PlanInputs
) -> tuple[Any, Database]:
    """The composites, with the plan's names for the grades and a column `domain`; and the database behind them."""
    logs = [inputs.table("assays", data["assays"], data)]
    logs += [inputs.table("intervals", name, data) for name in as_list(data.get("intervals", []))]
    sources = {name: _source_of("[data] grade", given, logs) for name, given in grades.columns.items()}
    domain_source = _source_of("[data] domain", data["domain"], logs) if "domain" in data else None
    header_of = {name: header for name, (_, header) in sources.items()}
    for name, unit in grades.units.items():
        check_header(header_of[name], unit)

    log_frames = []
    for log in logs:
        frame = _frame("intervals", log, _LOG_ROLES, data, grades)
        for source, header in sources.values():
            if source is log:
                frame[header] = log.cells(header).to_numpy()
        if domain_source is not None and domain_source[0] is log:
            frame[domain_source[1]] = log.labels(domain_source[1], grades.codes_of_labels)
        log_frames.append(frame)
    collars = _frame("collars", inputs.table("collars", data["collars"], data), _COLLAR_ROLES, data, grades)
    surveys = None
    if "surveys" in data:
        surveys = _frame("surveys", inputs.table("surveys", data["surveys"], data), _SURVEY_ROLES, data, grades)
    tables = hole_tables(
        collars, surveys, log_frames[0], log_frames[1:], columns=data.get("columns"), length_unit=length_unit
    )

    with quietly():  # Compositing gives the same warnings.
        units = {header_of[name]: unit for name, unit in grades.units.items()}
        faults = fault_table(tables, units, data.get("down"), grades.rules)
    _tell_of_faults(faults, logs[0])

    length = checked_length(data["length"])
    unassayed = _unassayed_by_header(data.get("unassayed"), grades, header_of)
    core = read_core(
        tables,
        length=length,
        variables=list(header_of.values()),
        domain=None if domain_source is None else domain_source[1],
        down=data.get("down"),
        rules=grades.rules,
        unassayed=unassayed,
        solids=solids,
    )
    # A density is measured on short pieces of core, so any length of it stands for its composite.
    recovery = {
        header: data.get("min_recovery", 0.5) if name in grades.units else 0 for name, header in header_of.items()
    }
    residual = data.get("residual", "keep")
    composites = _renamed(composites_of(core, length, recovery, residual), header_of, core.domain_column)
    intervals = _renamed(core.to_frame(), header_of, core.domain_column)

    blanks = blank_grades(unassayed, list(header_of.values()))
    blank_of_grade = {}
    for name, header in header_of.items():
        blank = blanks[header]
        blank_of_grade[name] = np.nan if blank is None else blank
    return composites, Database(faults, intervals, core.traces(), length, residual, blank_of_grade)


def _source_of(key: str, given: Any, logs: list[PlanTable]) -> tuple[PlanTable, str]:
    """The interval table that has a column, and the column's name there. A number counts in the assays."""
    having = [log for log in logs if matching_name(given, log.names) is not None]
    if len(having) > 1:
        raise GslibError(f"{key}: {having[0].path} and {having[1].path} both have a column {given!r}; rename one")
    log = having[0] if having else logs[0]
    return log, log.name(key, given)


def _frame(title: str, table: PlanTable, roles: tuple[str, ...], data: dict[str, Any], grades: Grades) -> Any:
    """The columns of a file that could be the hole or have one of these roles, indexed by their lines."""
    import pandas as pd

    def indexed(columns: Any, lines: Any) -> Any:
        frame = pd.DataFrame(columns, index=pd.Index(lines, name=FILE_LINE))
        frame.attrs["path"] = str(table.path)
        return frame

    headers = HoleTable(
        f"the {title}", indexed({name: [] for name in table.names}, []), checked_user_names(data.get("columns"))
    )
    hole = headers.column_for("hole")
    columns = {hole: table.labels(hole)}
    for role in roles:
        is_optional = roles is _COLLAR_ROLES and role not in ("x", "y", "z")
        names = headers.columns_for(role) if is_optional else [headers.column_for(role)]
        for name in names:
            if role == "final_depth":  # Only the audit reads it, so text in it must not stop the run.
                columns[name] = table.cells(name).to_numpy()
            elif role in ("azimuth", "dip"):
                columns[name] = table.numbers(name, grades.codes_of_angles)
            else:
                columns[name] = table.numbers(name)
    return indexed(columns, table.table.lines)


def _unassayed_by_header(given: Any, grades: Grades, header_of: dict[str, str]) -> dict[str, Any]:
    """The policy for each column. One for all the grades leaves out the density, which is never 0."""
    if isinstance(given, dict):
        policies = {grade_named("[data] unassayed", name, header_of): policy for name, policy in given.items()}
    else:
        policies = dict.fromkeys(grades.units, given)
    if grades.density is not None:
        policies.setdefault(grades.density, "ignore")
    return {header_of[name]: policy for name, policy in policies.items()}


def _tell_of_faults(faults: Any, assays: PlanTable) -> None:
    """Give `check` the table of faults before one of them can stop it, and warn of those that nothing else tells of."""
    findings = dry_run.findings.get()
    if findings is not None:
        findings[assays.path, 0] = faults_in_words(faults)
    for fault in _SERIOUS_FAULTS:
        found = faults[faults["fault"] == fault]
        if len(found):
            examples = [f"hole {row.hole} at {row.depth:g}: {row.detail}" for row in found.itertuples()]
            warn(f"{counted(len(found), fault)}, taken as data: {some_of(examples, separator='; ')}")


def _renamed(frame: Any, header_of: dict[str, str], domain_column: Any) -> Any:
    """A table of core or of composites under the plan's names, with the labels of its domains as text."""
    renamed = frame[list(POSITION_COLUMNS)].copy()
    with quietly():
        renamed["domain"] = WHOLE if domain_column is None else labels(frame[domain_column])
    for name, header in header_of.items():
        renamed[name] = frame[header]
        if f"{header}_length" in frame:
            renamed[f"{name}_length"] = frame[f"{header}_length"]
    return renamed


def warn_of_twins(composites: Any) -> None:
    """Name the composites that lie at one place, as those of a wedge and of its parent hole do."""
    _, place = same_places(composites[["x", "y", "z"]].to_numpy())
    shared = np.flatnonzero(np.bincount(place) > 1)
    if not len(shared):
        return
    examples = []
    for number in shared[:_EXAMPLES_IN_A_MESSAGE]:
        twins = composites[place == number]
        names = labels(twins["hole"])
        spans = zip(names, twins["from"], twins["to"], strict=True)
        examples.append(" and ".join(f"hole {hole} from {top:.6g} to {bottom:.6g}" for hole, top, bottom in spans))
    warn(
        f"duplicate composites at {counted(len(shared), 'location')} were averaged, and count as part of the first "
        f"hole: {some_of(examples, len(shared), '; ')}. If a wedge repeats its parent's assays, start it at the wedge"
    )
