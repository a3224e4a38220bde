"""The estimate of one grade by domains: its samples, its blocks, and the recipe of each domain.

A plan has a `Study` for each grade. `prepared` fits its models, and `estimate` then makes the block model.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels
from pygslib_lite.base.rotation import turned
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.kriging.job import SAME_PLACE
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.estimation.blocks import Blocks, volume_shares
from pygslib_lite.mining.estimation.mik import GradeClasses, Mik, default_thresholds
from pygslib_lite.mining.estimation.modelling import fitted_model
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.stored import store_within
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.search import unlimited_search
from pygslib_lite.targets import Targets

#: These columns of the record of IMOK and MIK describe an indicator, and would mislead beside a grade.
_INDICATOR_COLUMNS = ("variance", "slope", "efficiency")
#: MIK's columns of probabilities are this, and a threshold's number from 0. They stay out of the block model.
PROBABILITY = "_probability_"


class Samples(NamedTuple):
    """The samples of all the domains, in the order of their file."""

    xyz: Floats
    grade: Floats  # uncapped; NaN for a sample that is not used
    domain: Labels
    holes: Ints | None  # numbers from 1; 0 for a sample of no hole
    duplicates_named: bool = False  # whether a warning has named the samples that share a location

    def sampled_domains(self) -> list[str]:
        """The labels of the domains that have a sample in use, sorted as text."""
        return np.unique(self.domain[~np.isnan(self.grade)]).tolist()


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that an estimate needs. A selection of grades has an entry for every sample, with NaN if left out."""

    samples: Samples
    blocks: Blocks
    recipes: Mapping[str, Recipe]  # by the label of the domain
    #: The declustering weights that have been worked out. Studies with the same coordinates and blocks may share it.
    known_weights: dict[tuple[bytes, bytes], Floats] = field(default_factory=dict, repr=False)

    def capped(self) -> Floats:
        """Each sample's grade under its own domain's cap."""
        grades = self.samples.grade.copy()
        for label, recipe in self.recipes.items():
            if recipe.cap is not None:
                in_domain = self.samples.domain == label
                grades[in_domain] = np.minimum(grades[in_domain], recipe.cap)
        return grades

    def domain_grades(self, label: str) -> Floats:
        """The capped grades of a domain's own samples."""
        return np.where(self.samples.domain == label, self.capped(), np.nan)

    def weights(self, label: str) -> Floats:
        """Declustering weights of a domain's samples: the shares of its volume that are nearest to each."""
        own = (self.samples.domain == label) & ~np.isnan(self.samples.grade)
        inside = self.blocks.domain == label
        weights = np.where(own, 1.0, np.nan)
        if inside.any() and own.sum() > 1:
            key = (np.packbits(own).tobytes(), np.packbits(inside).tobytes())
            if key not in self.known_weights:
                self.known_weights[key] = volume_shares(self.samples.xyz[own], self.blocks, inside)
            weights[own] = self.known_weights[key]
        return weights

    def estimation_grades(self, label: str) -> Floats:
        """The grades that estimate a domain: its own, and those near it across a soft boundary, under both caps."""
        taken = (self.samples.domain == label) | self._across_soft_boundaries(label)
        grades = np.where(taken, self.capped(), np.nan)
        cap = self.recipes[label].cap
        return grades if cap is None else np.minimum(grades, cap)

    def _across_soft_boundaries(self, label: str) -> Flags:
        """Which samples of other domains are close enough to this domain's blocks to be used in it."""
        soft = self.recipes[label].soft
        taken = np.zeros(len(self.samples.xyz), dtype=bool)
        if not soft or label not in self.blocks.domain:
            return taken
        from scipy.spatial import KDTree

        rows = np.flatnonzero(np.isin(self.samples.domain, list(soft)))
        xyz = self.samples.xyz[rows]
        centres = self.blocks.centres[self.blocks.domain == label]
        _, nearest = KDTree(centres).query(xyz)
        half_block = np.divide(self.blocks.grid.spacing, 2)
        along_grid_axes = turned(xyz - centres[nearest], -self.blocks.grid.azimuth)
        beyond_faces = np.maximum(np.abs(along_grid_axes) - half_block, 0)
        allowed = np.array([soft[other] for other in self.samples.domain[rows]])
        taken[rows] = np.linalg.norm(beyond_faces, axis=1) <= allowed
        return taken

    def prepared(self, *, refit: bool = False) -> Study:
        """The study with its fitted models and its means of simple kriging filled in. `refit` fits them anew."""
        recipes = {}
        for label, recipe in self.recipes.items():
            with about(f"domain {recipe.name}"):
                recipes[label] = self._prepared_recipe(label, refit)
        return replace(self, recipes=recipes)

    def _prepared_recipe(self, label: str, refit: bool) -> Recipe:
        """One domain's part of `prepared`. A domain without samples stays as it is."""
        recipe = self.recipes[label]
        if np.isnan(self.estimation_grades(label)).all():
            return recipe
        grades = self.domain_grades(label)
        if recipe.method == "mik":
            recipe = self._with_thresholds(label)

        models = dict(recipe.models)
        for key in sorted(recipe.fitted):
            if refit or models[key] is None:
                values = recipe.variable(key, grades)
                models[key] = fitted_model(self.samples.xyz, values, self.samples.holes, self.capped())

        mean = recipe.mean
        if recipe.method == "simple" and mean is None:
            if np.isnan(grades).all():
                raise GslibError("it has no samples of its own, so simple kriging needs a mean")
            weights = self.weights(label)
            mean = float(np.nansum(grades * weights) / np.nansum(weights))
        return replace(recipe, models=models, mean=mean)

    def _with_thresholds(self, label: str) -> Recipe:
        """A recipe of MIK with its default thresholds, and the one among them that best halves the samples."""
        recipe = self.recipes[label]
        grades = self.domain_grades(label)
        if np.isnan(grades).all():
            raise GslibError("it has no samples of its own, and MIK needs their histogram")
        thresholds = recipe.thresholds or tuple(default_thresholds(grades, self.weights(label)).tolist())
        known = grades[~np.isnan(grades)]
        median = min(thresholds, key=lambda threshold: abs(np.mean(known <= threshold) - 0.5))
        return replace(recipe, thresholds=thresholds, threshold=median)

    def grade_classes(self, label: str) -> GradeClasses:
        """The histogram of a domain that MIK estimates."""
        thresholds = np.array(self.recipes[label].thresholds)
        return GradeClasses(self.estimation_grades(label), self.weights(label), thresholds)

    def estimate(self, client: Client = None, store: Path | None = None) -> dict[str, Any]:
        """The columns of the block model, with an entry for each row of the blocks. One beyond every pass has NaN."""
        size = len(self.blocks.cell)
        columns = {"estimate": np.full(size, np.nan)}
        for number, (label, recipe) in enumerate(self.recipes.items()):
            inside = self.blocks.domain == label
            if not inside.any():
                continue
            with about(f"domain {recipe.name}"), progress.stage(number, len(self.recipes)):
                if np.isnan(self.estimation_grades(label)).all():
                    warn(f"it has no samples, so its {counted(int(inside.sum()), 'block')} stay unestimated")
                    continue
                targets = Targets(self.blocks.grid).only(self.blocks.mask(label))
                domain_store = store_within(store, label)
                domain_columns = self.run(label, targets, self.blocks.support, client=client, store=domain_store)
            for name, values in domain_columns.items():
                column = columns.setdefault(name, np.full(size, np.nan))
                column[inside] = values[self.blocks.cell[inside]]
        return columns

    def cross_validate(self, label: str) -> dict[str, Any]:
        """The domain's recipe at each of its samples, without its hole or, if there are no holes, without itself."""
        targets = Targets(self.samples.xyz).only(~np.isnan(self.domain_grades(label)))
        exclusion = Exclusion(SAME_PLACE, self.samples.holes)
        return self.run(label, targets, Support(), exclusion)

    def run(
        self,
        label: str,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        client: Client = None,
        store: Path | None = None,
    ) -> dict[str, Any]:
        """The columns that a domain's recipe gives at some targets."""
        recipe = self.recipes[label]
        estimator = recipe.estimator(store)
        grades = self.estimation_grades(label)
        if self.samples.duplicates_named and isinstance(estimator, Estimator):
            grades = without_duplicates(self.samples.xyz, grades)
        arguments = (self.samples.xyz, grades, self.samples.holes, targets, support, exclusion)
        orientation = None if recipe.wall is None else recipe.wall.angles(targets)
        if isinstance(estimator, Estimator):
            return estimator.run(*arguments, orientation=orientation, client=client)._columns()

        if isinstance(estimator, Mik):
            probabilities, record = estimator.run(*arguments, orientation=orientation, client=client)
            columns = {f"{PROBABILITY}{number}": column for number, column in enumerate(probabilities.T)}
            columns["estimate"] = self.grade_classes(label).mean(probabilities)
        else:
            estimates, record = estimator.run(*arguments, orientation=orientation, client=client)
            columns = estimates._columns()
        of_the_search = {name: values for name, values in record._columns().items() if name not in _INDICATOR_COLUMNS}
        return of_the_search | columns

    def nearest_neighbour(self) -> Floats:
        """A model to check against: each block takes the nearest sample, in the anisotropy of the last pass."""
        recipes = {}
        for label, recipe in self.recipes.items():
            search = unlimited_search(max_data=1, like=recipe.passes["passes"][-1])
            recipes[label] = Recipe(
                recipe.name, "nearest", {"passes": (search,)}, {}, cap=recipe.cap, soft=recipe.soft, wall=recipe.wall
            )
        return replace(self, recipes=recipes).estimate()["estimate"]


def without_duplicates(xyz: Floats, grades: Floats) -> Floats:
    """The grades with the mean of each location in its first row alone, so that kriging has none to warn of."""
    rows = np.flatnonzero(~np.isnan(grades))
    first_rows, place = same_places(xyz[rows])
    distinct = np.full(len(grades), np.nan)
    distinct[rows[first_rows]] = np.bincount(place, grades[rows]) / np.bincount(place)
    return distinct
