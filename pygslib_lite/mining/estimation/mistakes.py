"""The usual mistakes of estimation, each as a change to a study (Puga 2021)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.mining.estimation.passes import rank_searches
from pygslib_lite.mining.estimation.study import Recipe, Study
from pygslib_lite.model import Model, Structure, structure
from pygslib_lite.search import Search

#: A changed study, from the base and a random stream.
Mistake = Callable[[Study, np.random.Generator], Study]


def mistakes(study: Study, merge: Sequence[str] | None = None) -> Iterator[tuple[str, Mistake]]:
    """Their names and what they do. Choices, such as which search is the worst, are made once from this study."""
    for share in (0.05, 0.2):
        yield f"laboratory error of {share:.0%}", laboratory_error(share)
    pair = merge or _most_alike(study)
    yield (
        f"two domains merged{' (' + ' and '.join(study.recipes[d].name for d in pair) + ')' if pair else ''}",
        merged(pair),
    )
    yield "all domains merged", merged(list(study.recipes))
    yield "isotropic model", _each_recipe(lambda _, recipe: _reshaped(recipe, _isotropic))
    yield "dip reversed", _each_recipe(lambda _, recipe: _dip_reversed(recipe))
    yield "preferential drilling", preferential_drilling
    yield "no capping", _each_recipe(lambda _, recipe: replace(recipe, cap=None))
    worst = {label: _worst_search(study, label) for label in study.recipes}
    yield "poor search", _each_recipe(lambda label, recipe: _searching_first(recipe, worst[label]))


def laboratory_error(share: float) -> Mistake:
    def change(study: Study, generator: np.random.Generator) -> Study:
        grades = study.samples.grade * (1 + generator.uniform(-share, share, len(study.samples.grade)))
        return replace(study, samples=study.samples._replace(grade=grades))

    return change


def merged(labels: Sequence[str]) -> Mistake:
    """The merged domain takes the recipe of its best-sampled member, and the highest of their caps."""

    def change(study: Study, _: np.random.Generator) -> Study:
        if len(labels) < 2:
            return study
        heir = max(labels, key=lambda label: np.count_nonzero(study.samples.domain == label))
        caps = [study.recipes[label].cap for label in labels]
        recipes = {label: recipe for label, recipe in study.recipes.items() if label == heir or label not in labels}
        recipes[heir] = replace(recipes[heir], cap=None if None in caps else max(filter(None, caps)), mean=None)
        for label, recipe in recipes.items():
            soft = {heir if other in labels else other: reach for other, reach in recipe.soft.items()}
            recipes[label] = replace(recipe, soft={other: reach for other, reach in soft.items() if other != label})
        samples, blocks = (np.where(np.isin(p.domain, labels), heir, p.domain) for p in (study.samples, study.blocks))
        return Study(study.samples._replace(domain=samples), study.blocks._replace(domain=blocks), recipes)

    return change


def preferential_drilling(study: Study, _: np.random.Generator) -> Study:
    """Without the fifth of the holes that have the lowest mean grade."""
    grades, holes = study.samples.grade, study.samples.holes
    if holes is None:
        raise GslibError("preferential drilling needs holes: name the hole column, or a hole_step to infer them")
    known = ~np.isnan(grades) & (holes > 0)
    numbers, which, counts = np.unique(holes[known], return_inverse=True, return_counts=True)
    poorest = numbers[np.argsort(np.bincount(which, grades[known]) / counts, kind="stable")[: len(numbers) // 5]]
    return replace(study, samples=study.samples._replace(grade=np.where(np.isin(holes, poorest), np.nan, grades)))


def _each_recipe(change: Callable[[str, Recipe], Recipe]) -> Mistake:
    return lambda study, _: replace(study, recipes={d: change(d, recipe) for d, recipe in study.recipes.items()})


def _reshaped(recipe: Recipe, change: Callable[[Structure], Structure]) -> Recipe:
    """Its models are changed, and not to be fitted again."""
    models = {key: model and Model(map(change, model.structures)) for key, model in recipe.models.items()}
    return replace(recipe, models=models, fitted=frozenset())


def _isotropic(nested: Structure) -> Structure:
    """The same sill, and the geometric mean of the ranges that are not flat. A power structure keeps its exponent."""
    ranges = np.array([length for length in nested.ranges if length > 1e-10 * nested.ranges[0]])
    if len(set(nested.ranges)) == 1:
        return nested
    length = nested.ranges[0] if nested._type == StructureType.POWER else float(np.exp(np.log(ranges).mean()))
    return structure(nested._type, nested.sill, (length,) * 3, nested.angles)


def _dip_reversed(recipe: Recipe) -> Recipe:
    """The mirror image in a level plane, of the models and the searches alike."""

    def mirrored(angles: tuple[float, float, float]) -> tuple[float, float, float]:
        return angles[0], -angles[1], -angles[2]

    passes = {key: tuple(s._with(angles=mirrored(s.angles)) for s in own) for key, own in recipe.passes.items()}
    return replace(_reshaped(recipe, lambda s: structure(s._type, s.sill, s.ranges, mirrored(s.angles))), passes=passes)


def _most_alike(study: Study) -> Sequence[str]:
    """The two domains whose mean grades are nearest, among the four largest with ten samples or more."""
    tonnes = {label: study.blocks.tonnes[study.blocks.domain == label].sum() for label in study.recipes}
    sampled = [
        label
        for label in sorted(tonnes, key=tonnes.__getitem__, reverse=True)
        if np.isfinite(study.own(label)).sum() >= 10
    ]
    means = {label: np.nanmean(study.own(label)) for label in sampled[:4]}
    return min(combinations(means, 2), key=lambda pair: abs(means[pair[0]] - means[pair[1]]), default=())


def candidates(recipe: Recipe) -> tuple[Search, ...]:
    """The searches to rank: the plan's, or else the last pass with few, its own, and many samples."""
    last = recipe.passes["passes"][-1]
    counts = sorted({min(4, last.max_data), min(12, last.max_data), last.max_data, min(2 * last.max_data, 200)})
    return recipe.candidates or tuple(last._without_minimums()._with(min_data=1, max_data=n) for n in counts)


def ranked_searches(study: Study, label: str) -> Any:
    """The table of `rank_searches` for a domain; None if it has no model of its grade or too few samples."""
    recipe, grades = study.recipes[label], study.used(label)
    model = recipe.models.get("model") or recipe.models.get("indicator_model")
    if model is None or np.isfinite(grades).sum() < 10:
        return None
    values = recipe.variable("model" if "model" in recipe.models else "indicator_model", grades)
    with quietly():
        return rank_searches(study.samples.xyz, values, model, candidates(recipe), holes=study.samples.holes)


def _worst_search(study: Study, label: str) -> Search | None:
    table = ranked_searches(study, label)
    return None if table is None else candidates(study.recipes[label])[table.index[-1]]


def _searching_first(recipe: Recipe, search: Search | None) -> Recipe:
    """The old passes follow, so that no block is lost."""
    return recipe if search is None else replace(recipe, passes={k: (search, *own) for k, own in recipe.passes.items()})
