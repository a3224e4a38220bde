"""The usual mistakes of estimation, each as a change to a study. sensitivity.py measures what they cost.

They follow Puga Gómez (2021), "Impacto de errores de muestreo y de modelamiento en la estimación mediante kriging",
master's thesis, Universidad de Chile.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.search_ranking import rank_searches
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.model import Model, Structure, structure
from pygslib_lite.search import Search

#: A function that makes a changed study from the base study and a random stream.
Mistake = Callable[[Study, np.random.Generator], Study]

_LABORATORY_ERRORS = (0.05, 0.2)  # the largest relative error of a grade
_HOLES_LEFT_OUT = 0.2  # the share of the holes that preferential drilling lacks
_FEWEST_SAMPLES = 10  # for a domain to be merged, or to have its searches ranked
_DOMAINS_TO_MERGE_AMONG = 4
_MOST_CANDIDATE_DATA = 200
#: A range below this share of the major one marks a structure with no extent in that direction.
_FLAT_RANGE = 1e-10


def mistakes(study: Study, merge: Sequence[str] | None = None) -> Iterator[tuple[str, Mistake]]:
    """Each mistake, with its name. Choices, such as which search is the worst, are made once from this study."""
    for share in _LABORATORY_ERRORS:
        yield f"laboratory error of {share:.0%}", laboratory_error(share)

    pair = merge or most_alike(study)
    names = " and ".join(study.recipes[label].name for label in pair)
    title = f"two domains merged ({names})" if pair else "two domains merged"
    yield title, merged(pair)
    yield "all domains merged", merged(list(study.recipes))
    yield "isotropic model", _in_each_domain(lambda _, recipe: _with_structures_changed(recipe, _isotropic))
    yield "dip reversed", _in_each_domain(lambda _, recipe: _dip_reversed(recipe))
    yield "preferential drilling", preferential_drilling(_HOLES_LEFT_OUT)
    yield "no capping", _in_each_domain(lambda _, recipe: replace(recipe, cap=None))

    worst = {label: _worst_search(study, label) for label in study.recipes}
    yield "poor search", _in_each_domain(lambda label, recipe: _searching_first(recipe, worst[label]))


def laboratory_error(share: float, bias: float = 0.0) -> Mistake:
    """Give each grade a uniform relative error of up to `share` either way, on top of a relative `bias`."""

    def change(study: Study, generator: np.random.Generator) -> Study:
        errors = generator.uniform(-share, share, len(study.samples.grade))
        grades = study.samples.grade * (1 + bias) * (1 + errors)
        return replace(study, samples=study.samples._replace(grade=grades))

    return change


def merged(labels: Sequence[str]) -> Mistake:
    """Merge some domains. The merged one takes the recipe of its best-sampled member, and the highest of the caps."""

    def change(study: Study, _: np.random.Generator) -> Study:
        if len(labels) < 2:
            return study
        kept = max(labels, key=lambda label: np.count_nonzero(study.samples.domain == label))
        caps = [study.recipes[label].cap for label in labels]
        highest_cap = None if None in caps else max(cap for cap in caps if cap is not None)
        recipe = replace(study.recipes[kept], cap=highest_cap, mean=None)
        return merged_into(replace(study, recipes={**study.recipes, kept: recipe}), labels, kept)

    return change


def merged_into(study: Study, labels: Sequence[str], kept: str) -> Study:
    """The study once the domains of `labels` have all become the domain `kept`, and follow its recipe."""
    renamed = dict.fromkeys(labels, kept)
    recipes = {}
    for label, recipe in study.recipes.items():
        if label in labels and label != kept:
            continue
        soft = {renamed.get(other, other): distance for other, distance in recipe.soft.items()}
        soft.pop(label, None)
        recipes[label] = replace(recipe, soft=soft)

    sample_domains = np.where(np.isin(study.samples.domain, labels), kept, study.samples.domain)
    block_domains = np.where(np.isin(study.blocks.domain, labels), kept, study.blocks.domain)
    return Study(study.samples._replace(domain=sample_domains), study.blocks._replace(domain=block_domains), recipes)


def preferential_drilling(share: float) -> Mistake:
    """Leave out this share of the holes, rounded down: those that have the lowest mean grade."""

    def change(study: Study, _: np.random.Generator) -> Study:
        grades = study.samples.grade
        holes = study.samples.holes
        if holes is None:
            raise GslibError("preferential drilling needs holes: name the hole column, or a hole_step to infer them")
        known = ~np.isnan(grades) & (holes > 0)
        hole_numbers, hole_of_sample, sample_counts = np.unique(holes[known], return_inverse=True, return_counts=True)
        mean_grades = np.bincount(hole_of_sample, grades[known]) / sample_counts
        poorest_first = hole_numbers[np.argsort(mean_grades, kind="stable")]
        count = int(round(share * len(hole_numbers), 6))  # Without the rounding, 0.29 of 100 would be 28.
        left_out = np.isin(holes, poorest_first[:count])
        return replace(study, samples=study.samples._replace(grade=np.where(left_out, np.nan, grades)))

    return change


def _in_each_domain(change_recipe: Callable[[str, Recipe], Recipe]) -> Mistake:
    """The mistake that changes every recipe, given a function of a domain's label and its recipe."""

    def change(study: Study, _: np.random.Generator) -> Study:
        recipes = {label: change_recipe(label, recipe) for label, recipe in study.recipes.items()}
        return replace(study, recipes=recipes)

    return change


def _with_structures_changed(recipe: Recipe, change: Callable[[Structure], Structure]) -> Recipe:
    """Change each structure of a recipe's models. They then count as given, so that no refit undoes the change."""
    models = dict(recipe.models)
    for key, model in recipe.models.items():
        if model is not None:
            models[key] = Model(change(nested) for nested in model.structures)
    return replace(recipe, models=models, fitted=frozenset())


def _isotropic(nested: Structure) -> Structure:
    """The same sill, and the geometric mean of the ranges that are not flat."""
    if len(set(nested.ranges)) == 1:
        return nested
    major = nested.ranges[0]
    if nested._type == StructureType.POWER:
        length = major  # It holds the exponent, which must stay.
    else:
        ranges = [extent for extent in nested.ranges if extent > _FLAT_RANGE * major]
        length = float(np.exp(np.log(ranges).mean()))
    return structure(nested._type, nested.sill, (length, length, length), nested.angles)


def _dip_reversed(recipe: Recipe) -> Recipe:
    """The mirror image in a horizontal plane, of the models and the searches alike."""

    def mirrored(angles: tuple[float, float, float]) -> tuple[float, float, float]:
        azimuth, dip, third_angle = angles
        return azimuth, -dip, -third_angle

    def mirrored_structure(nested: Structure) -> Structure:
        return structure(nested._type, nested.sill, nested.ranges, mirrored(nested.angles))

    passes = {}
    for key, searches in recipe.passes.items():
        passes[key] = tuple(search._with(angles=mirrored(search.angles)) for search in searches)
    wall = None if recipe.wall is None else replace(recipe.wall, mirrored=True)
    return replace(_with_structures_changed(recipe, mirrored_structure), passes=passes, wall=wall)


def most_alike(study: Study) -> Sequence[str]:
    """The two domains whose mean grades are nearest, among the largest that have enough samples; or none."""
    tonnes = {label: study.blocks.reported_tonnes[study.blocks.domain == label].sum() for label in study.recipes}
    largest_first = sorted(tonnes, key=lambda label: tonnes[label], reverse=True)
    sampled = [label for label in largest_first if np.isfinite(study.domain_grades(label)).sum() >= _FEWEST_SAMPLES]
    means = {label: np.nanmean(study.domain_grades(label)) for label in sampled[:_DOMAINS_TO_MERGE_AMONG]}
    return min(combinations(means, 2), key=lambda pair: abs(means[pair[0]] - means[pair[1]]), default=())


def candidates(recipe: Recipe) -> tuple[Search, ...]:
    """The searches to rank: the plan's, or else the last pass with few, its own, and many samples."""
    if recipe.candidates:
        return recipe.candidates
    last = recipe.passes["passes"][-1]
    most = last.max_data
    counts = {min(4, most), min(12, most), most, min(2 * most, _MOST_CANDIDATE_DATA)}
    return tuple(last._without_minimums()._with(min_data=1, max_data=count) for count in sorted(counts))


def ranked_searches(study: Study, label: str) -> Any:
    """The table of `rank_searches` for a domain; None if it has no model of its grade or too few samples."""
    recipe = study.recipes[label]
    grades = study.estimation_grades(label)
    key = "model" if "model" in recipe.models else "indicator_model"
    model = recipe.models.get(key)
    if model is None or np.isfinite(grades).sum() < _FEWEST_SAMPLES:
        return None
    values = recipe.variable(key, grades)
    with quietly():
        return rank_searches(study.samples.xyz, values, model, candidates(recipe), holes=study.samples.holes)


def _worst_search(study: Study, label: str) -> Search | None:
    """The candidate that cross-validates worst in a domain; None if they cannot be ranked."""
    table = ranked_searches(study, label)
    if table is None:
        return None
    return candidates(study.recipes[label])[table.index[-1]]


def _searching_first(recipe: Recipe, search: Search | None) -> Recipe:
    """Put a search before a recipe's passes. Those still follow, so that no block is lost."""
    if search is None:
        return recipe
    return replace(recipe, passes={key: (search, *searches) for key, searches in recipe.passes.items()})
