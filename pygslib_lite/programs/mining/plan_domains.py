"""Reads the [defaults] and [domain.LABEL] tables of a plan into a recipe for each grade in each domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.io.models import model_from, read_model, require_keys
from pygslib_lite.kriging.indicator import checked_thresholds
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.estimation.own_mistakes import Revision
from pygslib_lite.mining.estimation.recipe import MODELS, OF_THRESHOLD, Recipe, Wall
from pygslib_lite.model import Model
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_grades import Grades
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, checked_flag, checked_text, grade_named
from pygslib_lite.search import Search

_ORIENTATION_KEYS = {"orientation", "orientation_azimuth", "orientation_radius"}
#: These keys describe the rock. Each of the others may be a table by grade.
_ROCK_KEYS = {"name", "solid", "density"}
_COMMON_KEYS = {"method", "passes", "cap", "soft", "candidates", *_ORIENTATION_KEYS, *_ROCK_KEYS}
#: These values are grades, so one that is given for all the grades is not meant for the density.
_GRADE_VALUES = {"cap", "mean", "threshold", "below_grade", "high_grade", "thresholds"}
_METHOD_KEYS = {
    "ordinary": {"model", "high_grade", "correct_negative_weights"},
    "simple": {"model", "mean", "high_grade", "correct_negative_weights"},
    "inverse_distance": {"power", "high_grade"},
    "nearest": {"high_grade"},
    "mik": {"indicator_model", "indicator_models", "thresholds", "correct_negative_weights"},
    "imok": {
        *MODELS["imok"],
        "model",
        "threshold",
        "below_grade",
        "above_passes",
        "below_passes",
        "correct_negative_weights",
    },
}
_EVERY_KEY = set(plan_schema.DOMAIN.keys)
#: Where a table has both, the rival is used in place of the key. So a mistake that gives the key drops the rival.
_RIVAL_KEYS = {"below_model": "below_grade", "indicator_model": "indicator_models"}
#: The keys that a mistake may change. The candidates are left out, since no estimate depends on them.
METHOD_AND_SEARCH_KEYS = _EVERY_KEY - _ROCK_KEYS - {"candidates"}

#: The keys of each domain that is estimated, by its label.
DomainTables = dict[str, dict[str, Any]]


def own_tables(document: dict[str, Any]) -> DomainTables:
    """The [domain.LABEL] tables, in their order."""
    require_keys("[defaults]", document.get("defaults", {}), set(), _EVERY_KEY - {"name", "solid"})
    given = document.get("domain", {})
    if not isinstance(given, dict) or not ("defaults" in document or given):
        raise GslibError("the plan needs [defaults], or a [domain.LABEL] table for each domain")
    return tables_by_label(given, _EVERY_KEY)


def tables_by_label(given: Any, keys: set[str]) -> DomainTables:
    """The tables under `domain`, which may have these keys."""
    if not isinstance(given, dict):
        raise GslibError("domain must hold a table for each label, as in domain.1.cap = 2")
    tables = {}
    for key, table in given.items():
        label = label_of(key)
        require_keys(f"[domain.{label}]", table, set(), keys)
        if label in tables:
            raise GslibError(f"domain {label} has two tables; keep one")
        tables[label] = table
    return tables


def read_solids(tables: DomainTables, inputs: PlanInputs) -> dict[str, Mesh]:
    """The solid of each domain that has one."""
    with_solid = {label: table["solid"] for label, table in tables.items() if "solid" in table}
    return {label: inputs.mesh(f"[domain.{label}] solid", name) for label, name in with_solid.items()}


def estimated_domains(document: dict[str, Any], own: DomainTables, sampled: list[str]) -> DomainTables:
    """The table of each domain that is estimated, with the default density.

    With [defaults], every domain that is `sampled` is estimated; without, only those that have a table.
    """
    if "defaults" not in document:
        return own
    inherited = {key: value for key, value in document["defaults"].items() if key in _ROCK_KEYS}
    return {label: inherited | own.get(label, {}) for label in dict.fromkeys([*own, *sampled])}


@dataclass(frozen=True)
class RecipeReader:
    """Makes the recipes of a plan, and those of its mistakes."""

    tables: DomainTables
    defaults: dict[str, Any]
    grades: Grades
    sampled: list[str]  # the labels of the domains that have samples
    inputs: PlanInputs

    def recipes(self) -> dict[str, dict[str, Recipe]]:
        """For each grade, the recipe of each domain."""
        recipes: dict[str, dict[str, Recipe]] = {grade: {} for grade in self.grades.columns}
        for label, own in self.tables.items():
            for grade, table in _tables_by_grade(f"[domain.{label}]", own, [self.defaults], self.grades).items():
                recipes[grade][label] = self._recipe_of(grade, label, table)
        return recipes

    def revisions(self, for_all: dict[str, Any], by_domain: DomainTables) -> dict[str, dict[str, Revision]]:
        """For each grade, the domains that a mistake changes. Its keys, `for_all` and `by_domain`, beat the plan's."""
        revisions: dict[str, dict[str, Revision]] = {grade: {} for grade in self.grades.columns}
        unused = {*for_all, *(f"domain.{label}.{key}" for label, own in by_domain.items() for key in own)}
        for label, planned in self.tables.items():
            where = f"[domain.{label}]"
            own = by_domain.get(label, {})
            for grade, table in _tables_by_grade(where, own, [self.defaults, planned, for_all], self.grades).items():
                given = _for_grade(where, for_all, grade, self.grades) | _for_grade(where, own, grade, self.grades)
                stated = given.keys() & table.keys()
                if table["method"] == "imok":
                    stated.discard("model")  # It serves only the report's comparison.
                for key, rival in _RIVAL_KEYS.items():
                    if key in stated and rival not in stated:
                        table.pop(rival, None)
                if stated:
                    revisions[grade][label] = Revision(self._recipe_of(grade, label, table), frozenset(stated))
                unused -= {*stated, *(f"domain.{label}.{key}" for key in stated)}
        if unused:
            raise GslibError(f"{min(unused)} would change nothing, since the method of estimation does not use it")
        return revisions

    def _recipe_of(self, grade: str, label: str, table: dict[str, Any]) -> Recipe:
        """The recipe of one grade in one domain, from its completed table."""
        with about(_subject(f"[domain.{label}]", grade, self.grades), warnings=False):
            recipe = _recipe(label, table, {*self.tables, *self.sampled}, self.inputs)
        return _unrestricted(recipe) if grade == self.grades.density else recipe


def _subject(where: str, grade: str, grades: Grades) -> str:
    """A table of the plan in a message, with the grade if there are several."""
    return f"{where} for {grade}" if len(grades.columns) > 1 else where


def _tables_by_grade(
    where: str, own: dict[str, Any], defaults: Sequence[dict[str, Any]], grades: Grades
) -> DomainTables:
    """For each grade, a domain's own keys and those of the defaults that its method takes. Later defaults win."""
    own_by_grade = {grade: _for_grade(where, own, grade, grades) for grade in grades.columns}
    merged: DomainTables = {grade: {} for grade in grades.columns}
    for grade, table in merged.items():
        for layer in defaults:
            table.update(_for_grade("[defaults]", layer, grade, grades))
        table.update(own_by_grade[grade])
    for table in merged.values():
        table["method"] = checks.one_of(f"{where} method", table.get("method", "ordinary"), tuple(_METHOD_KEYS))
    of_any_method = set().union(*(_METHOD_KEYS[table["method"]] for table in merged.values()))

    tables = {}
    for grade, table in merged.items():
        allowed = _COMMON_KEYS | _METHOD_KEYS[table["method"]]
        # A key that is given for all the grades need only suit the method of one.
        stated = {key for key in own_by_grade[grade] if key not in of_any_method or _is_by_grade(key, own[key])}
        tables[grade] = {key: value for key, value in table.items() if key in allowed or key in stated}
        subject = f"{_subject(where, grade, grades)}, with the method {table['method']!r},"
        require_keys(subject, tables[grade], {"passes"}, allowed)
    return tables


def _is_by_grade(key: str, value: Any) -> bool:
    """Whether a key's value is a table by grade. `soft` and `high_grade` are tables even when they are not."""
    if key in _ROCK_KEYS or not isinstance(value, dict):
        return False
    if key == "high_grade" and "threshold" in value:
        return False
    return key != "soft" or any(isinstance(entry, dict) for entry in value.values())


def _for_grade(where: str, table: dict[str, Any], grade: str, grades: Grades) -> dict[str, Any]:
    """The keys of a table as they apply to one grade."""
    chosen = {}
    for key, value in table.items():
        if _is_by_grade(key, value):
            by_grade = {grade_named(f"{where} {key}", name, grades.columns): entry for name, entry in value.items()}
            if grade in by_grade:
                chosen[key] = by_grade[grade]
        elif grade != grades.density or _suits_a_density(key, value):
            chosen[key] = value
    return chosen


def _suits_a_density(key: str, value: Any) -> bool:
    """Whether a value that is given for all the grades holds for the density too."""
    return key not in _GRADE_VALUES and not (key == "method" and value in ("imok", "mik"))


def _recipe(label: str, table: dict[str, Any], known_labels: set[str], inputs: PlanInputs) -> Recipe:
    """The recipe that one completed table describes."""
    method = table["method"]
    if method == "imok" and "threshold" not in table:
        raise GslibError("imok needs a threshold")
    soft = _soft_boundaries(label, table.get("soft", {}), known_labels)

    thresholds = checked_thresholds(table["thresholds"], categorical=False) if "thresholds" in table else np.empty(0)
    models = {key: _model(key, given, inputs) for key, given in _given_models(table, len(thresholds)).items()}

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
        passes=_passes(table, numbers.get("cap")),
        models=models,
        fitted=frozenset(key for key, model in models.items() if model is None),
        soft=soft,
        kriging_model=_model("model", table.get("model", "fit"), inputs) if method == "imok" else None,
        candidates=_searches("candidates", table["candidates"]) if "candidates" in table else (),
        thresholds=tuple(thresholds.tolist()),
        correct_negative_weights=checked_flag("correct_negative_weights", table.get("correct_negative_weights", False)),
        wall=_wall(table, inputs),
        **numbers,
    )


def _given_models(table: dict[str, Any], threshold_count: int) -> dict[str, Any]:
    """What the table says of each model that its method needs."""
    if "indicator_models" in table:
        listed = table["indicator_models"]
        if not isinstance(listed, list) or len(listed) != threshold_count or not listed:
            raise GslibError(
                f"indicator_models must be a list with a model for each of the thresholds, and there are "
                f"{counted(threshold_count, 'threshold')}"
            )
        return {f"{OF_THRESHOLD}{number}": given for number, given in enumerate(listed, 1)}
    keys = list(MODELS.get(table["method"], ()))
    if "below_grade" in table:
        keys.remove("below_model")
    return {key: table.get(key, "fit") for key in keys}


def _passes(table: dict[str, Any], cap: float | None) -> dict[str, tuple[Search, ...]]:
    """Each list of passes. A pass without a `high_grade` of its own takes the domain's."""
    passes: dict[str, tuple[Search, ...]] = {}
    for key in ("passes", "above_passes", "below_passes"):
        if key not in table:
            continue
        passes[key] = _searches(key, table[key], table.get("high_grade"))
        thresholds = [search.high_grade[0] for search in passes[key] if search.high_grade]
        if thresholds and key == "passes" and table["method"] in ("imok", "mik"):
            raise GslibError("indicators have no high grades to restrict; IMOK takes high_grade in above_passes")
        if thresholds and cap is not None and max(thresholds) >= cap:
            warn(f"high_grade restricts nothing, since no grade is above {max(thresholds):g} after the cap of {cap:g}")
    return passes


def _unrestricted(recipe: Recipe) -> Recipe:
    """A density's recipe, without the thresholds of grade in the passes that it shares with the grades."""
    passes = {key: tuple(one._with(high_grade=None) for one in searches) for key, searches in recipe.passes.items()}
    return replace(recipe, passes=passes)


def _wall(table: dict[str, Any], inputs: PlanInputs) -> Wall | None:
    """The surface of dynamic anisotropy, if there is one."""
    if "orientation" not in table:
        if _ORIENTATION_KEYS & table.keys():
            raise GslibError(
                'orientation_azimuth and orientation_radius need a surface, as in orientation = "wall.obj"'
            )
        return None
    options: dict[str, Any] = {}
    if "orientation_azimuth" in table:
        options["azimuth"] = checks.number("orientation_azimuth", table["orientation_azimuth"])
    if "orientation_radius" in table:
        options["radius"] = checks.number("orientation_radius", table["orientation_radius"], above=0)
    return Wall(inputs.mesh("orientation", table["orientation"]), **options)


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


def _searches(key: str, given: Any, high_grade: Any = None) -> tuple[Search, ...]:
    """A list of tables, each with the arguments of a `Search`."""
    if not isinstance(given, list) or not given:
        raise GslibError(f"{key} must be a list of searches, such as [{{ radii = [100, 80, 40], max_data = 24 }}]")
    return tuple(read_search(f"{key} {number}", table, high_grade) for number, table in enumerate(given, 1))


def read_search(where: str, table: Any, high_grade: Any = None) -> Search:
    """A table with the arguments of a `Search`. `high_grade` is its restriction, unless it has one of its own."""
    require_keys(where, table, plan_schema.SEARCH.required, plan_schema.SEARCH.optional)
    with about(where, warnings=False):
        restriction = table.get("high_grade", high_grade)
        if isinstance(restriction, dict):
            require_keys("high_grade", restriction, {"threshold", "radii"}, set())
            restriction = (restriction["threshold"], restriction["radii"])
        return Search(**(table | {"high_grade": restriction}))
