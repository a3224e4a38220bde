"""A resource estimate by domains: its samples, its blocks, and the recipe of each domain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import Labels
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import SAME_PLACE
from pygslib_lite.mining.estimation.imok import Imok
from pygslib_lite.mining.estimation.modelling import fitted_model
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.declustering import decluster

#: The models of each method, by their keys in a plan.
MODELS = {"ordinary": ("model",), "simple": ("model",), "imok": ("indicator_model", "above_model", "below_model")}


@dataclass(frozen=True)
class Recipe:
    """How one domain is estimated."""

    name: str
    method: str
    passes: Mapping[str, tuple[Search, ...]]  # "passes", and for IMOK perhaps "above_passes" and "below_passes"
    models: Mapping[str, Model | None]  # None until fitted
    fitted: frozenset[str] = frozenset()
    cap: float | None = None
    soft: Mapping[str, float] = field(default_factory=dict)  # how far into each other domain samples are taken from
    mean: float | None = None
    power: float = 2.0
    threshold: float = 0.0
    below_grade: float | None = None
    candidates: tuple[Search, ...] = ()

    def estimator(self) -> Estimator | Imok:
        passes = self.passes["passes"]
        if self.method != "imok":
            return Estimator(self.method, self.models.get("model"), passes, self.mean, self.power)
        indicator, above, below = (
            Estimator("ordinary", self.models.get(f"{part}_model"), self.passes.get(f"{part}_passes", passes))
            for part in ("indicator", "above", "below")
        )
        return Imok(self.threshold, indicator, above, below if self.below_grade is None else self.below_grade)

    def variable(self, key: str, grades: Floats) -> Floats:
        """What the model of this key is a model of."""
        if key == "indicator_model":
            return np.where(np.isnan(grades), np.nan, grades >= self.threshold)
        return (
            grades if key == "model" else np.where((grades >= self.threshold) == (key == "above_model"), grades, np.nan)
        )


class Samples(NamedTuple):
    xyz: Floats
    grade: Floats  # NaN for one that is not used
    domain: Labels
    holes: Ints | None


class Blocks(NamedTuple):
    grid: Grid
    support: Support
    domain: Labels  # "" outside every domain
    fraction: Floats
    density: Floats

    @property
    def tonnes(self) -> Floats:
        return np.where(self.domain == "", 0.0, np.prod(self.grid.spacing) * self.fraction * self.density)


@dataclass(frozen=True, eq=False)
class Study:
    samples: Samples
    blocks: Blocks
    recipes: Mapping[str, Recipe]

    def capped(self) -> Floats:
        """Each sample under its own domain's cap."""
        grades = self.samples.grade.copy()
        for label, recipe in self.recipes.items():
            if recipe.cap is not None:
                np.minimum(grades, recipe.cap, out=grades, where=self.samples.domain == label)
        return grades

    def own(self, label: str) -> Floats:
        """The capped grades of a domain's samples; NaN for the others."""
        return np.where(self.samples.domain == label, self.capped(), np.nan)

    def weights(self, label: str) -> Floats:
        """Declustering weights of a domain's samples: their nearest-neighbour shares of its blocks."""
        grades, inside = self.own(label), self.blocks.domain == label
        if not inside.any() or np.isfinite(grades).sum() < 2:
            return np.where(np.isnan(grades), np.nan, 1.0)
        return decluster(self.samples.xyz, grades, method="nearest", grid=self.blocks.grid, mask=inside).weights

    def used(self, label: str) -> Floats:
        """The grades that estimate a domain: its own, and those near it across a soft boundary, under both caps."""
        recipe, (xyz, _, domains, _), grid = self.recipes[label], self.samples, self.blocks.grid
        taken = domains == label
        if recipe.soft and len(inside := np.flatnonzero(self.blocks.domain == label)):
            from scipy.spatial import KDTree

            others, centres = np.flatnonzero(np.isin(domains, list(recipe.soft))), grid._centres(inside)
            nearest = centres[KDTree(centres).query(xyz[others])[1]]
            gaps = np.linalg.norm(np.maximum(np.abs(xyz[others] - nearest) - np.divide(grid.spacing, 2), 0), axis=1)
            taken[others] = gaps <= np.array([recipe.soft[other] for other in domains[others]])
        return np.where(taken, np.minimum(self.capped(), np.inf if recipe.cap is None else recipe.cap), np.nan)

    def prepared(self, *, refit: bool = False) -> Study:
        """With the models that are to be fitted, and the means of simple kriging, filled in."""
        recipes = dict(self.recipes)
        for label, recipe in self.recipes.items():
            grades = self.own(label)
            with about(f"domain {recipe.name}"):
                if np.isnan(self.used(label)).all():
                    continue
                models = {
                    key: fitted_model(self.samples.xyz, recipe.variable(key, grades), self.samples.holes, self.capped())
                    for key in sorted(recipe.fitted)
                    if refit or recipe.models[key] is None
                }
                mean = recipe.mean
                if recipe.method == "simple" and mean is None:
                    if np.isnan(grades).all():
                        raise GslibError("it has no samples of its own, so simple kriging needs a mean")
                    mean = float(np.nansum(grades * self.weights(label)) / np.nansum(self.weights(label)))
                recipes[label] = replace(recipe, models={**recipe.models, **models}, mean=mean)
        return replace(self, recipes=recipes)

    def estimate(self, client: Client = None) -> dict[str, Any]:
        """Columns of the block model. A block outside every domain, or out of reach of every pass, has NaN."""
        size, columns = self.blocks.grid.size, {"estimate": np.full(self.blocks.grid.size, np.nan)}
        for number, (label, recipe) in enumerate(self.recipes.items()):
            inside, grades = (self.blocks.domain == label) & (self.blocks.fraction > 0), self.used(label)
            if not inside.any():
                continue
            with about(f"domain {recipe.name}"), progress.stage(number, len(self.recipes)):
                if np.isnan(grades).all():
                    warn(f"it has no samples, so its {counted(int(inside.sum()), 'block')} stay unestimated")
                    continue
                found = self._run(
                    recipe, grades, Targets(self.blocks.grid).only(inside), self.blocks.support, client=client
                )
            for name, values in found.items():
                columns.setdefault(name, np.full(size, np.nan))[inside] = values[inside]
        return columns

    def cross_validate(self, label: str) -> dict[str, Any]:
        """The domain's recipe at each of its samples, without its hole or, if there are no holes, without itself."""
        places = Targets(self.samples.xyz).only(~np.isnan(self.own(label)))
        return self._run(
            self.recipes[label], self.used(label), places, Support(), Exclusion(SAME_PLACE, self.samples.holes)
        )

    def _run(
        self,
        recipe: Recipe,
        grades: Floats,
        places: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        client: Client = None,
    ) -> dict[str, Any]:
        found = recipe.estimator().run(
            self.samples.xyz, grades, self.samples.holes, places, support, exclusion, client=client
        )
        if not isinstance(found, tuple):
            return found._columns()
        of_indicator = ("variance", "slope", "efficiency")
        return {name: v for name, v in found[1]._columns().items() if name not in of_indicator} | found[0]._columns()

    def nearest_neighbour(self) -> Floats:
        """A model to check against: each block takes the nearest sample, in the metric of the last pass."""
        recipes = {}
        for label, recipe in self.recipes.items():
            last = recipe.passes["passes"][-1]
            search = unlimited_search(max_data=1, like=last)
            recipes[label] = replace(recipe, method="nearest", passes={"passes": (search,)}, mean=None)
        return replace(self, recipes=recipes).estimate()["estimate"]
