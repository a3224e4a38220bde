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
from pygslib_lite.mining.estimation.imok import Imok
from pygslib_lite.mining.estimation.modelling import fitted_model
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.mining.estimation.stored import StoredEstimator, store_within
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

#: The models of each method, by their keys in a plan.
MODELS = {"ordinary": ("model",), "simple": ("model",), "imok": ("indicator_model", "above_model", "below_model")}
#: These columns of an IMOK record describe the indicator, and would mislead beside a grade.
_INDICATOR_COLUMNS = ("variance", "slope", "efficiency")


@dataclass(frozen=True)
class Recipe:
    """How one domain is estimated."""

    name: str
    method: str  # one of the methods of `estimate_blocks`, or "imok"
    passes: Mapping[str, tuple[Search, ...]]  # "passes", and for IMOK perhaps "above_passes" and "below_passes"
    models: Mapping[str, Model | None]  # by the keys of MODELS; None until fitted
    fitted: frozenset[str] = frozenset()  # the keys of the models that are fitted and not given
    cap: float | None = None
    soft: Mapping[str, float] = field(default_factory=dict)  # how far into each other domain samples are taken from
    mean: float | None = None  # of simple kriging
    power: float = 2.0  # of inverse distance
    threshold: float = 0.0  # of IMOK
    below_grade: float | None = None  # of IMOK
    candidates: tuple[Search, ...] = ()  # searches to rank by cross-validation

    def estimator(self, store: Path | None = None) -> Estimator | Imok:
        """The estimator that follows this recipe. Its models must have been fitted."""
        if self.method != "imok":
            model = self.models.get("model")
            return StoredEstimator(self.method, model, self.passes["passes"], self.mean, self.power, store=store)
        below = self._imok_kriging("below", store) if self.below_grade is None else self.below_grade
        return Imok(self.threshold, self._imok_kriging("indicator", store), self._imok_kriging("above", store), below)

    def _imok_kriging(self, part: str, store: Path | None) -> Estimator:
        """One of the three krigings of IMOK: "indicator", "above" or "below"."""
        passes = self.passes.get(f"{part}_passes", self.passes["passes"])
        return StoredEstimator("ordinary", self.models.get(f"{part}_model"), passes, store=store_within(store, part))

    def variable(self, key: str, grades: Floats) -> Floats:
        """The values that the model of this key describes, with NaN for the samples that it does not."""
        if key == "indicator_model":
            return np.where(np.isnan(grades), np.nan, grades >= self.threshold)
        if key == "above_model":
            return np.where(grades >= self.threshold, grades, np.nan)
        if key == "below_model":
            return np.where(grades < self.threshold, grades, np.nan)
        return grades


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

    def estimate(self, client: Client = None, store: Path | None = None) -> dict[str, Any]:
        """The columns of the block model, with an entry for each row of the blocks. One beyond every pass has NaN."""
        size = len(self.blocks.cell)
        columns = {"estimate": np.full(size, np.nan)}
        for number, (label, recipe) in enumerate(self.recipes.items()):
            inside = self.blocks.domain == label
            if not inside.any():
                continue
            grades = self.estimation_grades(label)
            with about(f"domain {recipe.name}"), progress.stage(number, len(self.recipes)):
                if np.isnan(grades).all():
                    warn(f"it has no samples, so its {counted(int(inside.sum()), 'block')} stay unestimated")
                    continue
                targets = Targets(self.blocks.grid).only(self.blocks.mask(label))
                estimator = recipe.estimator(store_within(store, label))
                domain_columns = self._run(estimator, grades, targets, self.blocks.support, client=client)
            for name, values in domain_columns.items():
                column = columns.setdefault(name, np.full(size, np.nan))
                column[inside] = values[self.blocks.cell[inside]]
        return columns

    def cross_validate(self, label: str) -> dict[str, Any]:
        """The domain's recipe at each of its samples, without its hole or, if there are no holes, without itself."""
        targets = Targets(self.samples.xyz).only(~np.isnan(self.domain_grades(label)))
        exclusion = Exclusion(SAME_PLACE, self.samples.holes)
        return self._run(self.recipes[label].estimator(), self.estimation_grades(label), targets, Support(), exclusion)

    def _run(
        self,
        estimator: Estimator | Imok,
        grades: Floats,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        client: Client = None,
    ) -> dict[str, Any]:
        """The columns that an estimator gives at some targets."""
        xyz = self.samples.xyz
        holes = self.samples.holes
        if isinstance(estimator, Estimator):
            if self.samples.duplicates_named:
                grades = _without_duplicates(xyz, grades)
            return estimator.run(xyz, grades, holes, targets, support, exclusion, client=client)._columns()
        estimates, record = estimator.run(xyz, grades, holes, targets, support, exclusion, client=client)
        of_the_search = {name: values for name, values in record._columns().items() if name not in _INDICATOR_COLUMNS}
        return of_the_search | estimates._columns()

    def nearest_neighbour(self) -> Floats:
        """A model to check against: each block takes the nearest sample, in the anisotropy of the last pass."""
        recipes = {}
        for label, recipe in self.recipes.items():
            search = unlimited_search(max_data=1, like=recipe.passes["passes"][-1])
            recipes[label] = replace(recipe, method="nearest", passes={"passes": (search,)}, mean=None)
        return replace(self, recipes=recipes).estimate()["estimate"]


def _without_duplicates(xyz: Floats, grades: Floats) -> Floats:
    """The grades with the mean of each location in its first row alone, so that kriging has none to warn of."""
    rows = np.flatnonzero(~np.isnan(grades))
    first_rows, place = same_places(xyz[rows])
    distinct = np.full(len(grades), np.nan)
    distinct[rows[first_rows]] = np.bincount(place, grades[rows]) / np.bincount(place)
    return distinct
