"""Reads the [data] table of a plan: a file of samples, or drill-hole tables to composite."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.axes import warn_of_names
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.io.models import require_keys
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.drill_holes.inference import infer_holes
from pygslib_lite.mining.estimation.study import Samples
from pygslib_lite.programs.common.inputs import labels_in_a_file
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, column_of, numbers_of

_OPTIONAL_KEYS = {"domain", "missing", "below_detection", "decimal"}


def read_samples(data: Any, inputs: PlanInputs) -> Samples:
    """The samples of a plan, with a row for each record of their file."""
    if isinstance(data, dict) and "assays" in data:
        frame, columns = _composites(data, inputs)
    else:
        require_keys("[data]", data, {"file", "x", "y", "z", "grade", "unit"}, _OPTIONAL_KEYS | {"hole", "hole_step"})
        frame = inputs.frame("file", data)
        columns = data

    coordinate_names = {column_of(frame, f"[data] {axis}", columns[axis]).name for axis in "xyz"}
    if len(coordinate_names) < 3:
        raise GslibError("[data] x, y and z must be three different columns")
    x, y, z, grade = (numbers_of(frame, f"[data] {key}", columns[key]) for key in ("x", "y", "z", "grade"))
    warn_of_names("[data]", [str(column_of(frame, f"[data] {axis}", columns[axis]).name) for axis in "xyz"])
    xyz = checks.coordinates("[data]", np.column_stack([x, y, z]))
    if "domain" in columns:
        domain = labels_in_a_file(column_of(frame, "[data] domain", columns["domain"]))
    else:
        domain = np.full(len(frame), WHOLE)

    located = ~np.isnan(xyz).any(axis=1)
    grade = _usable_grades(grade, located & (domain != ""))
    # Unused rows stay, with borrowed coordinates, so that messages count records as the file does.
    xyz[~located] = xyz[located][0]

    holes = None
    if "hole" in columns:
        holes = hole_codes(column_of(frame, "[data] hole", columns["hole"]), len(frame))
    elif "hole_step" in columns:
        holes = infer_holes(xyz, columns["hole_step"])
    return Samples(xyz, grade, domain, holes)


def _composites(data: dict[str, Any], inputs: PlanInputs) -> tuple[Any, dict[str, Any]]:
    """The composites of the drill-hole tables, and their columns under the keys that a file of samples has."""
    from pygslib_lite.mining.drill_holes.compositing import composite

    needed = {"collars", "surveys", "assays", "length", "grade", "unit"}
    require_keys("[data]", data, needed, _OPTIONAL_KEYS | {"min_recovery", "columns", "down"})
    collars = inputs.frame("collars", data)
    surveys = inputs.frame("surveys", data)
    assays = inputs.frame("assays", data)
    names: dict[str, Any] = {
        key: column_of(assays, f"[data] {key}", data[key]).name for key in ("grade", "domain") if key in data
    }
    options = {key: data[key] for key in ("length", "min_recovery", "columns", "down") if key in data}
    frame = composite(collars, surveys, assays, variables=[names["grade"]], domain=names.get("domain"), **options)
    return frame, {"x": "x", "y": "y", "z": "z", "hole": "hole", **names}


def _usable_grades(grades: Floats, usable: Flags) -> Floats:
    """The grades with NaN for the samples that are not usable, after a warning of those and of negative grades."""
    lost = int(np.count_nonzero(~np.isnan(grades) & ~usable))
    if lost:
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate or domain")
    grades = np.where(usable, grades, np.nan)
    if np.isnan(grades).all():
        raise GslibError("[data] has no sample with a grade, coordinates and a domain")
    negative = int(np.count_nonzero(grades < 0))
    if negative:
        warn(f"{counted(negative, 'grade')} below 0, taken as data; if that is a missing value, set [data] missing")
    return grades
