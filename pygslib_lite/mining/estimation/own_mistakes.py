"""The mistakes that a plan defines for itself, each as a change to a study. mistakes.py has the usual ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pygslib_lite.mining.estimation.mistakes import Mistake, laboratory_error, merged_into, preferential_drilling
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.study import Study

#: Once one of these keys is changed, the base estimate's models of indicators and populations describe other values.
_SPLITTING_KEYS = frozenset({"method", "threshold", "thresholds", "indicator_models"})


class Revision(NamedTuple):
    """A domain's recipe as a mistake has it."""

    recipe: Recipe  # as read, so without any fitted model
    stated: frozenset[str]  # the keys that the mistake gives

    def applied_to(self, base: Recipe) -> Recipe:
        """The recipe, with whatever was worked out for the prepared `base` and is not changed by the mistake."""
        splits_alike = self.stated.isdisjoint(_SPLITTING_KEYS)
        models = dict(self.recipe.models)
        for key in self.recipe.fitted - self.stated:
            if key == "model" or splits_alike:
                models[key] = base.models.get(key)
        recipe = replace(self.recipe, models=models)
        if recipe.mean is None:
            recipe = replace(recipe, mean=base.mean)
        if not recipe.thresholds:
            recipe = replace(recipe, thresholds=base.thresholds)
        return recipe


class OwnMistake(NamedTuple):
    """One [[sensitivity.mistake]] of a plan. All its parts are made together."""

    name: str
    revisions: Mapping[str, Mapping[str, Revision]]  # by grade, and then by the label of the domain
    laboratory_bias: float = 0.0  # the relative error of every grade
    laboratory_error: float = 0.0  # the largest random relative error of a grade
    holes_left_out: float = 0.0  # the share of the holes, from the poorest
    merge: Sequence[str] = ()  # the domains that all become the first of them

    def of_grade(self, grade: str) -> Mistake:
        """The mistake, as it changes the study of one grade."""

        def change(study: Study, generator: np.random.Generator) -> Study:
            study = laboratory_error(self.laboratory_error, self.laboratory_bias)(study, generator)
            if self.holes_left_out:
                study = preferential_drilling(self.holes_left_out)(study, generator)
            recipes = dict(study.recipes)
            for label, revision in self.revisions[grade].items():
                recipes[label] = revision.applied_to(recipes[label])
            if not self.merge:
                return replace(study, recipes=recipes)
            kept = self.merge[0]
            kept_revision = self.revisions[grade].get(kept)
            if kept_revision is None or "mean" not in kept_revision.stated:
                recipes[kept] = replace(recipes[kept], mean=None)  # Simple kriging takes that of the merged domain.
            return merged_into(replace(study, recipes=recipes), self.merge, kept)

        return change
