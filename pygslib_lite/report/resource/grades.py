"""What the sections of the report need to know of each estimated grade."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.mining.estimation.study import Study


class Domain(NamedTuple):
    """One grade in one domain that has samples of it."""

    label: str
    name: str
    title: str  # the name, with the grade's if the plan has several
    capped: Floats  # for every sample of the plan, with NaN outside the domain
    weights: Floats  # the same, of declustering


class Grade(NamedTuple):
    """One estimated grade, or the density."""

    name: str
    axis_label: str
    study: Study
    domains: list[Domain]
    estimate: Floats  # for each row of the blocks
    record: dict[str, Floats]  # the other columns of the estimate, such as `slope`

    def tonnes_in(self, label: str) -> Floats:
        """The reported tonnes of each row of the blocks, with 0 outside one domain."""
        blocks = self.study.blocks
        return blocks.reported_tonnes * (blocks.domain == label)


def grades_of(resource: Resource) -> list[Grade]:
    """The grades of a plan, with the main one first."""
    plan = resource.plan
    return [_grade(resource, name) for name in dict.fromkeys([plan.main_grade, *plan.studies])]


def domain_names(resource: Resource) -> dict[str, str]:
    """The name of each domain, by its label."""
    return {label: recipe.name for label, recipe in resource.plan.study.recipes.items()}


def _grade(resource: Resource, name: str) -> Grade:
    """One grade of a plan."""
    plan = resource.plan
    study = plan.studies[name]
    domains = []
    for label, recipe in study.recipes.items():
        capped = study.domain_grades(label)
        if not np.isnan(capped).all():
            title = f"{name} in {recipe.name}" if len(plan.studies) > 1 else recipe.name
            domains.append(Domain(label, recipe.name, title, capped, study.weights(label)))

    is_density = name == plan.density
    unit = "t/m³" if is_density else plan.units[name]
    estimate = resource.blocks["density" if is_density else name].to_numpy()
    prefix = f"{name}_"
    record = {
        column.removeprefix(prefix): resource.blocks[column].to_numpy()
        for column in resource.blocks.columns
        if column.startswith(prefix)
    }
    return Grade(name, f"{name} ({unit})", study, domains, estimate, record)
