"""Reads the [data] table of a plan: a file of samples, or drill-hole tables that plan_holes.py composites."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.axes import warn_of_names
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.labels import Labels, labels
from pygslib_lite.base.missing_codes import codes_among
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.io.models import require_keys
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.domains.flagging import flag_domains
from pygslib_lite.mining.drill_holes.inference import infer_holes
from pygslib_lite.mining.drill_holes.length_units import agreed_unit
from pygslib_lite.mining.estimation.grade_units import check_header
from pygslib_lite.mining.estimation.plan import Database
from pygslib_lite.mining.estimation.resource import DENSITY_LIMIT
from pygslib_lite.mining.estimation.study import Samples
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_grades import Grades
from pygslib_lite.programs.mining.plan_holes import read_composites, warn_of_twins
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, PlanTable


class PlanSamples(NamedTuple):
    """What [data] describes."""

    by_grade: dict[str, Samples]
    table: Any  # as `Plan.samples`
    database: Database | None

    def used(self) -> Any:
        """Which samples have any grade in use."""
        return np.any([~np.isnan(samples.grade) for samples in self.by_grade.values()], axis=0)

    def sampled_domains(self) -> list[str]:
        """The labels of the domains that have a sample in use, sorted as text."""
        return sorted(set(self.table["domain"][self.used()]))


def check_data_keys(data: Any) -> None:
    """Refuse a [data] table that has an unknown key, or lacks a needed one."""
    source = plan_schema.DRILL_HOLES if isinstance(data, dict) and "assays" in data else plan_schema.POINTS
    require_keys("[data]", data, source.required, plan_schema.DATA.optional | source.optional)


def read_samples(
    data: dict[str, Any], grades: Grades, solids: dict[str, Any], rest: str, length_unit: str, inputs: PlanInputs
) -> PlanSamples:
    """The samples of a plan, with a row for each record of their file or for each composite.

    Without a domain column, those outside every solid have the label `rest`, which may be "".
    """
    database = None
    if "assays" in data:
        table, database = read_composites(data, grades, solids, length_unit, inputs)
    else:
        table = _file_of_samples(data, grades, solids, length_unit, inputs)
    if "domain" not in data:
        for frame in [table] if database is None else [table, database.intervals]:
            frame["domain"] = frame["domain"].replace("", rest)

    xyz = checks.coordinates("[data]", table[["x", "y", "z"]]).copy()
    domain: Labels = table["domain"].to_numpy(dtype=str)
    located = ~np.isnan(xyz).any(axis=1)
    usable = located & (domain != "")
    has_grade = table[list(grades.columns)].notna().any(axis=1).to_numpy()
    # Where solids make the domains, it is no mistake that some samples lie outside them.
    lost = int(np.count_nonzero(has_grade & ~(located if solids else usable)))
    if lost:
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate or domain")
    values = {name: _usable_grades(name, table[name].to_numpy(), usable, grades, solids) for name in grades.columns}
    # Unused rows stay, with borrowed coordinates, so that messages count records as the file does.
    xyz[~located] = xyz[located][0]

    holes = None
    if "hole" in table:
        with quietly():  # Reading the labels has given their warnings.
            holes = hole_codes(table["hole"], len(table))
    elif "hole_step" in data:
        holes = infer_holes(xyz, data["hole_step"])
        table.insert(0, "hole", holes)
    if database is not None:
        warn_of_twins(table[usable])
    by_grade = {name: Samples(xyz, grade, domain, holes, database is not None) for name, grade in values.items()}
    return PlanSamples(by_grade, table, database)


def _file_of_samples(
    data: dict[str, Any], grades: Grades, solids: dict[str, Any], length_unit: str, inputs: PlanInputs
) -> Any:
    """The columns of a file of samples, under the names that composites have."""
    import pandas as pd

    file = inputs.table("file", data["file"], data)
    columns: dict[str, Any] = {}
    if "hole" in data:
        header = file.name("[data] hole", data["hole"])
        columns["hole"] = file.labels(header, grades.codes_of_labels)
        labels(columns["hole"], name=f"{file.path}, column {header!r}")  # This warns of DH1 beside dh1.

    headers = {axis: file.name(f"[data] {axis}", data[axis]) for axis in "xyz"}
    if len(set(headers.values())) < 3:
        raise GslibError("[data] x, y and z must be three different columns")
    warn_of_names("[data]", list(headers.values()))
    agreed_unit([(file.path, header) for header in headers.values()], length_unit)
    for axis, header in headers.items():
        columns[axis] = file.numbers(header)
        checks.warn_of_sentinels(f"{file.path}, column {header!r},", columns[axis], "leave the cell empty")

    domain = np.full(len(file), "" if solids else WHOLE)
    if "domain" in data:
        header = file.name("[data] domain", data["domain"])
        domain = labels(file.labels(header, grades.codes_of_labels), name=f"{file.path}, column {header!r}")
    if solids:
        flagged = flag_domains(np.column_stack([columns[axis] for axis in "xyz"]), solids)
        logged = np.where(np.isin(domain, list(solids)), "", domain)
        domain = np.where(flagged == "", logged, flagged)
    columns["domain"] = domain

    for name, given in grades.columns.items():
        header = file.name("[data] grade", given)
        if name in grades.units:
            check_header(header, grades.units[name])
        columns[name] = _grades_in_a_file(file, header, grades)
    return pd.DataFrame(columns)


def _grades_in_a_file(file: PlanTable, header: str, grades: Grades) -> Floats:
    """A column of grades, after a warning of codes and of negative ones."""
    subject = f"column {header!r} of {file.path}"
    values = grades.rules.grades(file.cells(header), subject, file.line)
    checks.warn_of_sentinels(subject, values, "set [data] missing")
    negative = np.flatnonzero((values < 0) & ~np.isin(values, list(codes_among(values))))
    if len(negative):
        warn(
            f"{subject} has {counted(len(negative), 'grade')} below 0, from {file.line(negative[0])}, taken as data; "
            "if that is a missing value, set [data] missing"
        )
    return values


def _usable_grades(name: str, values: Floats, usable: Any, grades: Grades, solids: dict[str, Any]) -> Floats:
    """A variable with NaN for the samples that are not usable. Some must be left."""
    if solids and not usable.any():
        raise GslibError("no sample lies in any solid; are the solids in the coordinates and the unit of the holes?")
    values = np.where(usable, values, np.nan)
    if np.isnan(values).all():
        raise GslibError(f"[data] has no sample with a grade of {name}, coordinates and a domain")
    impossible = values[(values <= 0) | (values >= DENSITY_LIMIT)]
    if name == grades.density and len(impossible):
        raise GslibError(
            f"the density {name} must be in t/m3, but cannot be in {counted(len(impossible), 'sample')}, "
            f"such as {impossible[0]:g}; convert it, or list a code in [data] missing"
        )
    return values
