"""Reads the [[class]] tables of a plan."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.models import require_keys
from pygslib_lite.mining.estimation.classes import ResourceClass
from pygslib_lite.mining.estimation.passes import BlockEstimates
from pygslib_lite.mining.estimation.resource import RESERVED_NAMES
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_blocks import BlockReader
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, checked_text, matching_name

#: The argument of `ResourceClass` for each key that is spelled otherwise.
_ARGUMENTS = {"pass": "max_pass", "slope": "min_slope", "error": "max_error"}


def read_classes(
    tables: Any, study: Study, grades: Collection[str], reader: BlockReader, inputs: PlanInputs
) -> tuple[tuple[ResourceClass, ...], dict[str, Any]]:
    """The classes in order, and the columns of the block file that they test."""
    if not isinstance(tables, list):
        raise GslibError("each class is a table of its own, headed [[class]] with double brackets")
    classes = []
    columns = {}
    for number, table in enumerate(tables, 1):
        require_keys(f"[[class]] {number}", table, plan_schema.CLASS.required, plan_schema.CLASS.optional)
        with about(f"[[class]] {table['name']}", warnings=False):
            arguments = {_ARGUMENTS.get(key, key): value for key, value in table.items()}
            if "solid" in table:
                arguments["solid"] = inputs.mesh("solid", table["solid"])
            rule = ResourceClass(**arguments)
            _check_study(rule, study)
            if rule.column is not None:
                in_file = reader.column(checked_text("column", rule.column))
                if in_file is None:
                    rule = replace(rule, column=_result_column(rule.column, grades))
                else:
                    columns[table["column"]] = in_file
        classes.append(rule)
    return tuple(classes), columns


def _check_study(rule: ResourceClass, study: Study) -> None:
    """Refuse a condition that the study cannot test."""
    if rule.distance is not None and study.samples.holes is None:
        raise GslibError("a distance to holes needs [data] `hole`, or `hole_step` to infer the holes")
    has_slopes = any(recipe.method in ("ordinary", "simple") for recipe in study.recipes.values())
    if rule.min_slope is not None and not has_slopes:
        raise GslibError("only ordinary and simple kriging give a slope of regression")


def _result_column(given: str, grades: Collection[str]) -> str:
    """The spelling of a column of the results."""
    record = [field.name for field in fields(BlockEstimates) if not field.name.startswith("_")]
    of_each_grade = [f"{grade}_{name}" for grade in grades for name in record]
    found = matching_name(given, [*RESERVED_NAMES, "density", *grades, *record, *of_each_grade, "ore_probability"])
    if found is None:
        raise GslibError(f"neither the file of [grid] nor the block model has a column {given!r}")
    return found
