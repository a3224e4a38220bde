"""A plan's IMOK beside ordinary kriging of the same samples, by cutoff and domain, after Rossi and Baudino."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.mining.estimation.statement import derived_grade, resource_table
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


def imok_domains(study: Study) -> list[str]:
    """The labels of the domains that IMOK estimates: those with that method, some blocks and some samples."""
    labels = [label for label, recipe in study.recipes.items() if recipe.method == "imok"]
    with_blocks = [label for label in labels if label in study.blocks.domain]
    return [label for label in with_blocks if not np.isnan(study.estimation_grades(label)).all()]


def against_kriging(resource: Resource) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The resource table of all the classes together, and the same with ordinary kriging wherever IMOK is used.

    Both are indexed by domain and cutoff.
    """
    plan = resource.plan
    blocks = resource.blocks.drop(columns="class", errors="ignore")
    for name, study in plan.studies.items():
        if name != plan.density:
            blocks[name] = _kriged_instead(study, blocks[name].to_numpy())
    for name, weights in plan.derived.items():
        blocks[name] = derived_grade(blocks, weights)
    kriged = resource_table(blocks, plan.units, plan.cutoffs, cutoff_on=plan.cutoff_on)
    as_planned = resource.table[resource.table["class"] == TOTAL]
    return as_planned.set_index(["domain", "cutoff"]), kriged.set_index(["domain", "cutoff"])


def _kriged_instead(study: Study, estimate: Floats) -> Floats:
    """A grade's estimate, with each IMOK domain kriged from the same capped samples, in the passes of its indicator."""
    labels = imok_domains(study)
    recipes = dict(study.recipes)
    for label in labels:
        models = {"model": recipes[label].kriging_model}
        recipes[label] = replace(recipes[label], method="ordinary", models=models, fitted=frozenset(models))
    ordinary = replace(study, recipes=recipes).prepared()

    blocks = study.blocks
    kriged = estimate.copy()
    for label in labels:
        inside = blocks.domain == label
        targets = Targets(blocks.grid).only(blocks.mask(label))
        kriged[inside] = ordinary.run(label, targets, blocks.support)["estimate"][blocks.cell[inside]]
    return kriged
