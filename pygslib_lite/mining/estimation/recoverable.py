"""What could be recovered by selecting units smaller than the blocks: uniform conditioning and MIK in a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, quietly, warn
from pygslib_lite.mining.estimation.blocks import block_geometry
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.modelling import FEWEST_FOR_A_VARIOGRAM
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.statement import groups_of
from pygslib_lite.mining.estimation.study import PROBABILITY, Study
from pygslib_lite.model import Model, structure
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.postprocess.panels import UniformConditioning, localized_uniform_conditioning, uniform_conditioning
from pygslib_lite.targets import Targets
from pygslib_lite.variography.theoretical import gammabar

if TYPE_CHECKING:
    import pandas as pd

_POINTS_OF_A_UNIT = (2, 2, 1)
_POINTS_FOR_GAMMABAR = (6, 6, 6)


class Recovery(NamedTuple):
    """The recoverable resource of a plan, as `Resource` describes its parts."""

    table: pd.DataFrame
    blocks: pd.DataFrame
    localized: pd.DataFrame | None


def support_model(study: Study, label: str) -> Model | None:
    """The model of a domain's grades along the grid's axes, if it and the samples allow a change of support."""
    model = study.recipes[label].models.get("model")
    grades = study.domain_grades(label)
    known = grades[~np.isnan(grades)]
    if model is None or not model._covariance().bounded or len(known) < FEWEST_FOR_A_VARIOGRAM or not np.ptp(known):
        return None
    return _along_the_grid(model, study, label)


def _along_the_grid(model: Model, study: Study, label: str) -> Model:
    """A model as the blocks see it. Under dynamic anisotropy, it has the angles of a block of middling dip."""
    blocks = study.blocks
    wall = study.recipes[label].wall
    typical_angles = None
    if wall is not None and label in blocks.domain:
        angles = wall.angles(Targets(blocks.grid).only(blocks.mask(label)))[blocks.mask(label)]
        typical_angles = angles[np.argsort(angles[:, 1])[len(angles) // 2]]
    structures = []
    for nested in model.structures:
        angles = np.array(nested.angles if typical_angles is None else typical_angles) - (blocks.grid.azimuth, 0, 0)
        structures.append(structure(nested._type, nested.sill, nested.ranges, tuple(angles.tolist())))
    return Model(structures)


def recovery_of(plan: Plan, blocks: pd.DataFrame, record: Mapping[str, Floats]) -> Recovery | None:
    """The recoverable resource of the main grade, if the plan has selective units or MIK.

    `record` is that grade's result of `Study.estimate`.
    """
    import pandas as pd

    study = plan.study
    if not plan.has_recovery:
        return None
    cutoffs = np.array(plan.cutoffs)
    estimate = record["estimate"]
    tonnage = np.where(np.isnan(estimate[:, None]), np.nan, estimate[:, None] >= least_ore_grades(cutoffs))
    metal = tonnage * estimate[:, None]
    localized = []
    for label, recipe in study.recipes.items():
        rows = (study.blocks.domain == label) & ~np.isnan(estimate)
        if not rows.any():
            continue
        with about(f"the recovery of domain {recipe.name}"):
            if recipe.method == "mik":
                columns = [record[f"{PROBABILITY}{number}"][rows] for number in range(len(recipe.thresholds))]
                classes = study.grade_classes(label)
                variance_ratio = _variance_ratio(plan, label)
                tonnage[rows], metal[rows] = classes.recovered(np.column_stack(columns), cutoffs, variance_ratio)
                continue
            conditioned = _uniformly_conditioned(plan, label, estimate, rows)
            if conditioned is not None:
                tonnage[rows] = conditioned.tonnage
                metal[rows] = conditioned.metal
            if plan.outputs.files["localized"]:
                localized.append(_localized(plan, label, blocks[rows], conditioned))

    by_block = blocks[[name for name in ("x", "y", "z", "domain", "class", "tonnes", "within") if name in blocks]]
    curves = {}
    for cutoff, share, own_metal in zip(cutoffs, tonnage.T, metal.T, strict=True):
        curves[f"tonnage_{cutoff:.12g}"] = share
        curves[f"grade_{cutoff:.12g}"] = ratio(own_metal, share)
    by_block = pd.concat([by_block, pd.DataFrame(curves, index=blocks.index)], axis=1)
    units = pd.concat(localized, ignore_index=True) if localized else None
    return Recovery(_table(plan, blocks, tonnage, metal), by_block, units)


def _variance_ratio(plan: Plan, label: str) -> float:
    """The variance of selective units within a block over that of points within it, by an indicator's model."""
    if plan.selective_unit is None:
        return 1.0
    recipe = plan.study.recipes[label]
    models = [model for model in recipe.models.values() if model is not None]
    of_the_median = models[recipe.thresholds.index(recipe.threshold)] if len(models) > 1 else models[0]
    model = _along_the_grid(of_the_median, plan.study, label)
    within_a_unit = float(gammabar(model, plan.selective_unit, _POINTS_FOR_GAMMABAR))
    within_a_block = float(gammabar(model, plan.study.blocks.grid.spacing, _POINTS_FOR_GAMMABAR))
    return max(1 - within_a_unit / within_a_block, 1e-12)


def _uniformly_conditioned(plan: Plan, label: str, estimate: Floats, rows: Flags) -> UniformConditioning | None:
    """The curves of the selective units within some blocks; None if the domain's blocks are to be selected whole."""
    study = plan.study
    if plan.selective_unit is None:
        return None
    model = support_model(study, label)
    if model is None:
        warn(
            "its blocks are selected whole, since uniform conditioning needs ordinary or simple kriging, a model with "
            f"a sill, and {FEWEST_FOR_A_VARIOGRAM} samples that vary"
        )
        return None
    tonnes = study.blocks.tonnes[rows]
    mean = np.average(estimate[rows], weights=tonnes)
    return uniform_conditioning(
        study.domain_grades(label),
        model,
        plan.selective_unit,
        plan.cutoffs,
        estimate[rows],
        weights=study.weights(label),
        panel_variance=float(np.average((estimate[rows] - mean) ** 2, weights=tonnes)),
    )


def units_in_a_block(block_size: Any, selective_unit: Any) -> list[int]:
    """The number of selective units along each side of a block, which they must divide."""
    counts = np.divide(block_size, selective_unit)
    if not np.allclose(counts, counts.round(), rtol=1e-6):
        raise GslibError("a localized model needs a selective_unit that divides the blocks")
    return [round(count) for count in counts]


def _localized(plan: Plan, label: str, parents: pd.DataFrame, conditioned: UniformConditioning | None) -> pd.DataFrame:
    """The selective units of one domain's blocks, each with an equal share of its block's tonnes."""
    import pandas as pd

    grid = plan.study.blocks.grid
    counts = units_in_a_block(grid.spacing, plan.selective_unit)
    fine = grid._refined(counts)
    steps = np.indices(counts).reshape(3, -1).T
    indices = (parents[["ix", "iy", "iz"]].to_numpy()[:, None] * counts + steps).reshape(-1, 3)
    cells = np.ravel_multi_index(tuple(indices.T), fine.shape, order="F")
    parent = np.repeat(np.arange(len(parents)), len(steps))
    grades = parents[plan.main_grade].to_numpy()[parent]
    if conditioned is not None:
        # Kriging only ranks the units. One that no pass reaches ranks as its block's estimate does.
        support = Support.of(_POINTS_OF_A_UNIT, None, fine.spacing, fine.azimuth)
        with quietly():
            kriged = plan.study.run(label, Targets(fine._centres(cells)), support)["estimate"]
        ranking = np.where(np.isnan(kriged), grades, kriged)
        grades = localized_uniform_conditioning(conditioned, ranking, panel_of_block=parent)

    inherited = [name for name in ("domain", "class", "fraction", "density", "tonnes", "within") if name in parents]
    units = pd.DataFrame(block_geometry(fine, cells)).drop(columns="block")
    units = pd.concat([units, parents[inherited].iloc[parent].reset_index(drop=True)], axis=1)
    return units.assign(tonnes=units["tonnes"] / len(steps), **{plan.main_grade: grades})


def _table(plan: Plan, blocks: pd.DataFrame, tonnage: Floats, metal: Floats) -> pd.DataFrame:
    """The recoverable tonnes, grade and metal, in the layout of the resource table."""
    import pandas as pd

    name = plan.main_grade
    reported = plan.study.blocks.reported_tonnes
    estimated = ~np.isnan(tonnage[:, 0])
    by_domain = groups_of(blocks, "domain", estimated, ())
    parts = []
    for class_name, in_class in groups_of(blocks, "class", estimated, [rule.name for rule in plan.classes]).items():
        for domain, in_domain in by_domain.items():
            rows = in_class & in_domain
            tonnes = reported[rows] @ tonnage[rows]
            grade_tonnes = reported[rows] @ metal[rows]
            figures = {name: ratio(grade_tonnes, tonnes), f"{name}_metal": grade_tonnes * UNITS[plan.unit].metal}
            keys = {"class": class_name, "domain": domain, "cutoff": plan.cutoffs}
            parts.append(pd.DataFrame({**keys, "tonnes": tonnes, **figures}))
    return pd.concat(parts, ignore_index=True)
