"""Reads the tables that ask for more than the estimate: [simulation], [recovery] and [neighbourhood_analysis]."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Triple
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.models import model_from, read_model, require_keys
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.recoverable import units_in_a_block
from pygslib_lite.mining.uncertainty.drill_spacing import Drilling, checked_spacings, checked_volume
from pygslib_lite.mining.uncertainty.settings import SimulationSettings
from pygslib_lite.model import Model
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_blocks import three_counts
from pygslib_lite.programs.mining.plan_domains import read_search
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, grade_named
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.simulation.realizations import checked_count

_DRILLING_KEYS = {"spacings", "length", "tolerance", "truths"}
_MOST_POINTS_ALONG_AN_AXIS = 32
#: The model of a domain that is to be fitted with a maximum of Gaussian fields.
_FIT_MAXIMUM = "max-gaussian"


def read_simulation(table: Any, plan: Plan, inputs: PlanInputs) -> SimulationSettings:
    """The [simulation] table."""
    require_keys("[simulation]", table, set(), plan_schema.SIMULATION.optional)
    with about("[simulation]", warnings=False):
        count = checked_count(checks.whole("realizations", table.get("realizations", 50), least=2))
        discretization = plan.study.blocks.support.counts
        if "discretization" in table:
            discretization = three_counts("discretization", table["discretization"], most=_MOST_POINTS_ALONG_AN_AXIS)
        volume = checked_volume(table.get("production_volume", [1, 1, 1]))
        entries = _model_entries(table.get("model", {}), plan)
        return SimulationSettings(
            realizations=count,
            seed=checks.whole("seed", table.get("seed", 1)),
            discretization=tuple(discretization),
            search=read_search("search", table["search"]) if "search" in table else None,
            models=_models(entries, plan, inputs),
            max_gaussian=frozenset(label for label, entry in entries.items() if entry == _FIT_MAXIMUM),
            production_volume=volume,
            drilling=_drilling(table, volume, plan),
            drilled_truths=checks.whole("truths", table.get("truths", min(count, 10)), least=1, most=count),
        )


def _model_entries(given: Any, plan: Plan) -> dict[str, Any]:
    """What the key `model` says of each domain that it names."""
    if not isinstance(given, dict):
        raise GslibError('model must be a table by domain, as in model = { oxide = "scores.toml" }')
    by_label = {label_of(key): entry for key, entry in given.items()}
    require_keys("model", by_label, set(), set(plan.study.recipes))
    return by_label


def _models(entries: dict[str, Any], plan: Plan, inputs: PlanInputs) -> dict[str, Model | MaxGaussian]:
    """The models of the scores that are given, by domain, with their variables in the order of the plan's grades."""
    grades = [name for name in plan.units if name not in plan.derived]
    models = {}
    for label, entry in entries.items():
        if entry in ("fit", _FIT_MAXIMUM):
            continue
        with about(f"model of {label}", warnings=False):
            model = read_model(inputs.find("model", entry)) if isinstance(entry, str) else model_from(entry)
            names = model._names if isinstance(model, MaxGaussian) else model.names
            if len(names) > 1:
                named = [grade_named("names", name, grades) for name in names]
                if len(named) == len(grades):
                    model = model._reordered([named.index(grade) for grade in grades])
        models[label] = model
    return models


def _drilling(table: dict[str, Any], volume: tuple[int, ...], plan: Plan) -> Drilling | None:
    """The drill-spacing study, if there are spacings."""
    if "spacings" not in table:
        if _DRILLING_KEYS & table.keys():
            raise GslibError("length, tolerance and truths belong to the drill-spacing study, which needs spacings")
        return None
    if "production_volume" not in table:
        raise GslibError("spacings need a production_volume: the blocks along x, y and z that one period mines")
    usual_length = plan.study.blocks.grid.spacing[2] if plan.database is None else plan.database.length
    return Drilling(
        checked_spacings(table["spacings"]),
        checks.number("length", table.get("length", usual_length), above=0),
        volume,
        checks.number("tolerance", table.get("tolerance", 0.15), above=0),
    )


def read_selective_unit(table: Any, plan: Plan) -> Triple:
    """The sides of the selective unit of the [recovery] table."""
    require_keys("[recovery]", table, plan_schema.RECOVERY.required, set())
    with about("[recovery]", warnings=False):
        if np.shape(table["selective_unit"]) != (3,):
            raise GslibError("selective_unit must be three sides, such as [5, 5, 5]")
        sides = checks.triple("selective_unit", table["selective_unit"], None, positive=True)
        block = plan.study.blocks.grid.spacing
        if sides == block or np.greater(sides, block).any():
            raise GslibError(f"selective_unit must be smaller than the blocks, which are {list(block)}")
        if plan.cutoff_on in plan.derived:
            raise GslibError(f"it needs cutoffs on an estimated grade, and {plan.cutoff_on} is a derived one")
        if plan.outputs.files["localized"]:
            units_in_a_block(block, sides)
    return sides


def read_neighbourhood_analysis(table: Any) -> dict[str, Any]:
    """The [neighbourhood_analysis] table, whose keys are arguments of the function of that name."""
    require_keys("[neighbourhood_analysis]", table, set(), plan_schema.NEIGHBOURHOOD_ANALYSIS.optional)
    return dict(table)


def check_what_is_asked(plan: Plan) -> None:
    """Refuse an output or a class that needs a table that the plan lacks."""
    files = plan.outputs.files
    has_mik = any(recipe.method == "mik" for recipe in plan.study.recipes.values())
    if files["uncertainty"] and plan.simulation is None:
        raise GslibError("[output] uncertainty needs a [simulation]")
    if (files["recoverable"] or files["recoverable_blocks"]) and not plan.has_recovery:
        raise GslibError('[output] recoverable needs [recovery], or method = "mik" for the grade of the cutoffs')
    if files["localized"] and (plan.selective_unit is None or has_mik):
        raise GslibError("[output] localized needs [recovery], and uniform conditioning in place of MIK")
    for rule in plan.classes:
        if rule.max_error is not None and plan.simulation is None:
            raise GslibError(f"[[class]] {rule.name}: error needs a [simulation]")
