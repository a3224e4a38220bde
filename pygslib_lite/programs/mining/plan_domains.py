"""Reads the [defaults] and [domain.LABEL] tables of a plan into a recipe for each domain."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.models import model_from, read_model, require_keys
from pygslib_lite.mining.estimation.passes import METHODS
from pygslib_lite.mining.estimation.study import MODELS, Recipe
from pygslib_lite.model import Model
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, checked_text
from pygslib_lite.search import Search

_SEARCH_KEYS = {"angles", "min_data", "max_data", "max_per_octant", "max_per_hole", "min_octants", "min_holes"}
_COMMON_KEYS = {"name", "method", "passes", "cap", "soft", "density", "candidates"}
_METHOD_KEYS = {
    "ordinary": {"model"},
    "simple": {"model", "mean"},
    "inverse_distance": {"power"},
    "nearest": set(),
    "imok": {*MODELS["imok"], "threshold", "below_grade", "above_passes", "below_passes"},
}
_EVERY_KEY = _COMMON_KEYS.union(*_METHOD_KEYS.values())

#: The keys of each domain that is estimated, by its label.
DomainTables = dict[str, dict[str, Any]]


def domain_tables(document: dict[str, Any], sampled: list[str]) -> DomainTables:
    """Each domain's table, completed from [defaults].

    With [defaults], every domain that is `sampled` is estimated; without, only those that have a table.
    """
    has_defaults = "defaults" in document
    defaults = document.get("defaults", {})
    require_keys("[defaults]", defaults, set(), _EVERY_KEY - {"name"})
    given = document.get("domain", {})
    if not isinstance(given, dict) or not (has_defaults or given):
        raise GslibError("the plan needs [defaults], or a [domain.LABEL] table for each domain")

    own_tables = {label_of(label): table for label, table in given.items()}
    if has_defaults:
        for label in sampled:
            own_tables.setdefault(label, {})
    return {label: _with_defaults(label, own, defaults) for label, own in own_tables.items()}


def _with_defaults(label: str, own: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    """A domain's own keys, and those of the defaults that its method takes."""
    require_keys(f"[domain.{label}]", own, set(), _EVERY_KEY)
    method = own.get("method", defaults.get("method", "ordinary"))
    checks.one_of(f"[domain.{label}] method", method, (*METHODS, "imok"))
    allowed = _COMMON_KEYS | _METHOD_KEYS[method]
    inherited = {key: value for key, value in defaults.items() if key in allowed}
    table = {**inherited, **own, "method": method}
    require_keys(f"[domain.{label}], with the method {method!r},", table, {"passes"}, allowed)
    return table


def read_recipes(tables: DomainTables, sampled: list[str], inputs: PlanInputs) -> dict[str, Recipe]:
    """The recipe of each domain."""
    recipes = {}
    for label, table in tables.items():
        with about(f"[domain.{label}]", warnings=False):
            recipes[label] = _recipe(label, table, {*tables, *sampled}, inputs)
    return recipes


def _recipe(label: str, table: dict[str, Any], known_labels: set[str], inputs: PlanInputs) -> Recipe:
    """The recipe that one completed table describes."""
    method = table["method"]
    if method == "imok" and "threshold" not in table:
        raise GslibError("imok needs a threshold")
    soft = _soft_boundaries(label, table.get("soft", {}), known_labels)

    model_keys = list(MODELS.get(method, ()))
    if "below_grade" in table:
        model_keys.remove("below_model")
    models = {key: _model(key, table.get(key, "fit"), inputs) for key in model_keys}

    numbers: dict[str, Any] = {}
    for key in ("mean", "threshold", "below_grade"):
        if key in table:
            numbers[key] = checks.number(key, table[key])
    for key in ("cap", "power"):
        if key in table:
            numbers[key] = checks.number(key, table[key], above=0)

    return Recipe(
        name=checked_text("name", table.get("name", label)),
        method=method,
        passes={key: _searches(key, table[key]) for key in ("passes", "above_passes", "below_passes") if key in table},
        models=models,
        fitted=frozenset(key for key, model in models.items() if model is None),
        soft=soft,
        candidates=_searches("candidates", table["candidates"]) if "candidates" in table else (),
        **numbers,
    )


def _soft_boundaries(label: str, given: Any, known_labels: set[str]) -> dict[str, float]:
    """How far into each other domain a domain takes samples. [defaults] may list the domain itself."""
    if isinstance(given, dict):
        given = {label_of(other): distance for other, distance in given.items()}
    require_keys("soft", given, set(), known_labels)
    return {
        other: checks.number(f"soft.{other}", distance, least=0) for other, distance in given.items() if other != label
    }


def _model(key: str, given: Any, inputs: PlanInputs) -> Model | None:
    """A model from its structures or from its file; None for one that is to be fitted."""
    if given == "fit":
        return None
    with about(key, warnings=False):
        model = read_model(inputs.find(key, given)) if isinstance(given, str) else model_from(given)
        if not isinstance(model, Model) or np.ndim(model.sill):
            raise GslibError("it must be a variogram model of one variable")
        return model


def _searches(key: str, given: Any) -> tuple[Search, ...]:
    """A list of tables, each with the arguments of a `Search`."""
    if not isinstance(given, list) or not given:
        raise GslibError(f"{key} must be a list of searches, such as [{{ radii = [100, 80, 40], max_data = 24 }}]")
    searches = []
    for number, table in enumerate(given, 1):
        require_keys(f"{key} {number}", table, {"radii"}, _SEARCH_KEYS)
        with about(f"{key} {number}", warnings=False):
            searches.append(Search(**table))
    return tuple(searches)
