"""What each mistake costs: against the base estimate, and against simulated truths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import about, quietly
from pygslib_lite.mining.estimation.mistakes import mistakes
from pygslib_lite.mining.estimation.modelling import fitted_model
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.parallel import cluster
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.simulation.realizations import stream
from pygslib_lite.simulation.turning_bands import Field
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores

BASE = "no mistake"


class Settings(NamedTuple):
    truths: int = 5
    seed: int = 1
    refit: bool = False
    merge: Sequence[str] | None = None


def compare(estimate: Floats, reference: Floats, tonnes: Floats, cutoffs: Sequence[float]) -> list[dict[str, float]]:
    """For each cutoff, a model's totals and its decisions beside a reference. An unestimated block goes to the dump.

    Metal is tonnes times grade. `loss` is the metal beyond the cutoff that wrong destinations give away: the sum over
    misplaced blocks of tonnes times the distance of the reference's grade from the cutoff.
    """
    both = ~np.isnan(estimate + reference) & (tonnes > 0)
    a, b = estimate[both], reference[both]
    spread = a.std() * b.std() if both.any() else 0.0
    r_squared = (np.mean((a - a.mean()) * (b - b.mean())) / spread) ** 2 if spread > 0 else np.nan
    shared = {
        "mean": a.mean() if len(a) else np.nan,
        "deviation": a.std() if len(a) else np.nan,
        "r_squared": r_squared,
    }
    rows = []
    for cutoff in cutoffs:
        plant, ore = estimate >= cutoff, reference >= cutoff
        sent, metal, wanted = tonnes[plant].sum(), (tonnes * estimate)[plant].sum(), (tonnes * reference)[ore].sum()
        totals = {"cutoff": cutoff, "tonnes": sent, "grade": metal / sent if sent else np.nan, "metal": metal}
        destinations = {
            "ore_to_plant": tonnes[plant & ore].sum(),
            "waste_to_plant": tonnes[plant & ~ore].sum(),
            "ore_to_dump": tonnes[~plant & ore].sum(),
            "waste_to_dump": tonnes[~plant & ~ore].sum(),
            "loss": np.nansum((tonnes * np.abs(reference - cutoff))[plant != ore]),
        }
        rows.append(totals | {"metal_change": metal / wanted - 1 if wanted else np.nan} | destinations | shared)
    return rows


class Truths:
    """Deposits like this one: in each domain, a Gaussian field with the declustered histogram of its uncapped grades
    and the variogram of their normal scores. They are not conditioned, so drilling each gives new samples.
    """

    def __init__(self, study: Study, seed: int) -> None:
        (xyz, grades, domains, holes), self.study = study.samples, study
        self.fine = study.blocks.grid._refined(study.blocks.support.counts)
        require_memory(f"a simulated truth of {self.fine.size:,} points", 40.0 * self.fine.size)
        self.fields: dict[str, tuple[Field, NormalScores] | float] = {}
        everywhere = NormalScores(grades).scores
        for number, (label, recipe) in enumerate(study.recipes.items()):
            own = np.where(domains == label, grades, np.nan)
            if len(distinct := np.unique(own[~np.isnan(own)])) < 2:
                self.fields[label] = float(distinct[0]) if len(distinct) else np.nan
                continue
            # A sample that no block is nearest to still belongs to the histogram.
            normal = NormalScores(own, weights=np.maximum(study.weights(label), 1e-3), xyz=xyz)
            with about(f"domain {recipe.name}"):
                model = fitted_model(xyz, normal.scores, holes, everywhere)
            self.fields[label] = Field(model._covariance(), seed, 500, key=(1, number)), normal

    def draw(self, number: int) -> tuple[Study, Floats]:
        """The study drilled in one truth, and that truth's block grades."""
        samples, blocks = self.study.samples, self.study.blocks
        grades, truth = np.full(len(samples.xyz), np.nan), np.full(blocks.grid.size, np.nan)
        for label, source in self.fields.items():
            drilled, inside = (samples.domain == label) & ~np.isnan(samples.grade), blocks.domain == label
            if isinstance(source, float):
                grades[drilled] = truth[inside] = source
                continue
            field, normal = source
            on_grid, at_samples = field.at(number, Targets(self.fine), Targets(samples.xyz[drilled]))
            # The field is scaled to unit variance, which a fitted sill only comes near.
            points, grades[drilled] = (normal.inverse(y[:, 0] / field.covariance.scale) for y in (on_grid, at_samples))
            truth[inside] = blocks.grid._averaged(points, blocks.support.counts)[inside]
        return replace(self.study, samples=samples._replace(grade=grades)), truth


def sensitivity(study: Study, cutoffs: Sequence[float], settings: Settings, client: Client = None) -> Any:
    """A DataFrame with a row for each mistake, reference and cutoff. `truth` is 0 for the base estimate as reference.

    `study` must be prepared. With `refit`, the models that the plan fits are fitted again for every estimate.
    """
    import pandas as pd

    changes, tonnes = list(mistakes(study, settings.merge)), study.blocks.tonnes
    truths = Truths(study, settings.seed) if settings.truths else None

    def against(number: int, client: Client = None) -> list[dict[str, Any]]:
        drilled, truth = truths.draw(number) if truths and number else (study, None)
        drilled = drilled.prepared(refit=settings.refit and number > 0)
        estimates = {BASE: drilled.estimate(client)["estimate"]}
        for k, (name, change) in enumerate(changes):
            with progress.stage(k, len(changes)):
                changed = change(drilled, stream(settings.seed, number, 2, k))
                estimates[name] = changed.prepared(refit=settings.refit).estimate(client)["estimate"]
        return [
            {"mistake": name, "truth": number} | row
            for name, estimate in estimates.items()
            for row in compare(estimate, estimates[BASE] if truth is None else truth, tonnes, cutoffs)
        ]

    with quietly():  # the base estimate has given its warnings
        tables = cluster.spread(against, range(settings.truths + 1), client) if truths else [against(0, client)]
        return pd.DataFrame([row for table in tables for row in table])


def ranking(table: Any, cutoff: float) -> Any:
    """A row for each mistake at one cutoff, by the size of its change in metal against the base estimate.

    With truths: what it adds to the error in metal and to the loss, as a mean with its 90% confidence interval.
    """
    from scipy.stats import t as student

    at = table[table["cutoff"] == cutoff]
    ranked = at[at["truth"] == 0].set_index("mistake").drop(index=BASE, columns=["truth", "cutoff"])
    if count := int(at["truth"].max()):
        for name in ("metal_change", "loss"):
            values = at[at["truth"] > 0].pivot(index="truth", columns="mistake", values=name)
            added = values.sub(values[BASE], axis=0)
            ranked[f"added_{name}"] = added.mean()
            ranked[f"added_{name}_margin"] = added.sem() * student.ppf(0.95, count - 1) if count > 1 else np.nan
    return ranked.iloc[np.argsort(-np.nan_to_num(ranked["metal_change"].abs().to_numpy()), kind="stable")]
