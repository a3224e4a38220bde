"""What each mistake costs: against the base estimate, and against the simulated truths of truths.py."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.errors import GslibError, about, quietly, warn
from pygslib_lite.mining.estimation.mistakes import Mistake, mistakes, most_alike
from pygslib_lite.mining.estimation.own_mistakes import OwnMistake
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.mining.estimation.truths import Truths
from pygslib_lite.parallel import cluster
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.simulation.realizations import stream

#: The name of the estimate without a mistake, in the column `mistake`.
BASE = "no mistake"
#: The number in the column `truth` of the rows whose reference is the base estimate. Simulated truths count from 1.
REAL_DEPOSIT = 0
#: A key of the mistakes' random streams, which keeps them apart from those of the truths.
_MISTAKE_STREAM = 2


class Settings(NamedTuple):
    """The [sensitivity] table of a plan."""

    truths: int = 5  # how many deposits to simulate
    seed: int = 1
    refit: bool = False  # whether the models that the plan fits are fitted again for every estimate
    merge: Sequence[str] | None = None  # the two domains to merge; by default the most alike
    usual: bool = True  # whether the mistakes of mistakes.py are made
    own: Sequence[OwnMistake] = ()


class Term(NamedTuple):
    """One grade of the sum that cutoffs apply to. A plain grade is a sum of one term, with a weight of 1."""

    grade: str
    weight: float
    study: Study  # prepared


class _Change(NamedTuple):
    """One mistake in one term."""

    name: str
    make: Mistake
    stream_key: tuple[int, ...]


def _changes(term: Term, term_number: int, merge: Sequence[str], settings: Settings) -> list[_Change]:
    """The usual mistakes in a term, and then the plan's own, which leave the random errors of those as they are."""
    usual = list(mistakes(term.study, merge)) if settings.usual else []
    changes = [_Change(name, make, (term_number * len(usual) + k,)) for k, (name, make) in enumerate(usual)]
    for k, own in enumerate(settings.own):
        if own.name == BASE or own.name in dict(usual):
            raise GslibError(f"[[sensitivity.mistake]] {k + 1}: the name {own.name!r} is in use; choose another")
        changes.append(_Change(own.name, own.of_grade(term.grade), (term_number, k)))
    return changes


def effects_of_mistakes(
    terms: Sequence[Term], cutoffs: Sequence[float], settings: Settings, client: Client = None
) -> Any:
    """A DataFrame with a row of `compare` for each mistake, truth and cutoff. A mistake is made in every term."""
    import pandas as pd

    main = terms[0].study
    merge = settings.merge or most_alike(main)
    tonnes = main.blocks.reported_tonnes
    changes = [_changes(term, t, merge, settings) for t, term in enumerate(terms)]
    truths = []
    if settings.truths:
        truths = [Truths(term.study, settings.seed, t * len(main.recipes)) for t, term in enumerate(terms)]

    def rows_of_deposit(number: int, client: Client = None) -> list[dict[str, Any]]:
        """Estimate one deposit with and without each mistake, and compare the estimates with its reference."""
        estimates: dict[str, Floats] = defaultdict(lambda: np.zeros(len(tonnes)))
        truth = np.zeros(len(tonnes))
        for t, (_, weight, drilled) in enumerate(terms):
            if number != REAL_DEPOSIT:
                drilled, block_grades = truths[t].draw(number)
                drilled = drilled.prepared(refit=settings.refit)
                truth += weight * block_grades
            estimates[BASE] += weight * drilled.estimate(client)["estimate"]
            for k, (name, make, stream_key) in enumerate(changes[t]):
                step = t * len(changes[t]) + k
                with progress.stage(step, len(terms) * len(changes[t])), about(f"the mistake {name!r}"):
                    changed = make(drilled, stream(settings.seed, number, _MISTAKE_STREAM, *stream_key))
                    estimates[name] += weight * changed.prepared(refit=settings.refit).estimate(client)["estimate"]

        reference = estimates[BASE] if number == REAL_DEPOSIT else truth
        rows: list[dict[str, Any]] = []
        for name, estimate in estimates.items():
            for row in compare(estimate, reference, tonnes, cutoffs):
                rows.append({"mistake": name, "truth": number, **row})
        return rows

    with quietly():  # The base estimate has given its warnings.
        if truths:
            deposits = cluster.spread(rows_of_deposit, range(settings.truths + 1), client)
            table = pd.DataFrame([row for rows in deposits for row in rows])
        else:
            table = pd.DataFrame(rows_of_deposit(REAL_DEPOSIT, client))
    _warn_of_lost_blocks(table, settings.own)
    return table


def _warn_of_lost_blocks(table: Any, own: Sequence[OwnMistake]) -> None:
    """Warn of each of the plan's own mistakes that estimates fewer tonnes than the base, and so seems to lose metal."""
    unestimated = table[table["truth"] == REAL_DEPOSIT].groupby("mistake")["unestimated"].first()
    for mistake in own:
        lost = unestimated[mistake.name] - unestimated[BASE]
        if lost > 0:
            warn(f"the mistake {mistake.name!r} leaves {lost:,.0f} t more unestimated, which count as waste")


def compare(estimate: Floats, reference: Floats, tonnes: Floats, cutoffs: Sequence[float]) -> list[dict[str, float]]:
    """For each cutoff, a model's totals and its decisions beside a reference. An unestimated block goes to the dump.

    Metal is tonnes times grade. `loss` is the metal beyond the cutoff that wrong destinations give away: the sum over
    misclassified blocks of tonnes times the distance of the reference's grade from the cutoff.
    """
    in_both = ~np.isnan(estimate + reference) & (tonnes > 0)
    statistics = _block_statistics(estimate[in_both], reference[in_both])
    statistics["unestimated"] = tonnes[np.isnan(estimate)].sum()
    rows = []
    for cutoff, least_ore in zip(cutoffs, least_ore_grades(cutoffs), strict=True):
        to_plant = estimate >= least_ore
        is_ore = reference >= least_ore
        plant_tonnes = tonnes[to_plant].sum()
        metal = (tonnes * estimate)[to_plant].sum()
        reference_metal = (tonnes * reference)[is_ore].sum()
        loss_if_misclassified = tonnes * np.abs(reference - cutoff)
        row = {
            "cutoff": cutoff,
            "tonnes": plant_tonnes,
            "grade": metal / plant_tonnes if plant_tonnes else np.nan,
            "metal": metal,
            "metal_change": metal / reference_metal - 1 if reference_metal else np.nan,
            "ore_to_plant": tonnes[to_plant & is_ore].sum(),
            "waste_to_plant": tonnes[to_plant & ~is_ore].sum(),
            "ore_to_dump": tonnes[~to_plant & is_ore].sum(),
            "waste_to_dump": tonnes[~to_plant & ~is_ore].sum(),
            "loss": np.nansum(loss_if_misclassified[to_plant != is_ore]),
        }
        rows.append(row | statistics)
    return rows


def _block_statistics(estimate: Floats, reference: Floats) -> dict[str, float]:
    """The mean and standard deviation of the estimates, and their squared correlation with the reference."""
    if not len(estimate):
        return {"mean": np.nan, "deviation": np.nan, "r_squared": np.nan}
    covariance = np.mean((estimate - estimate.mean()) * (reference - reference.mean()))
    scale = estimate.std() * reference.std()
    r_squared = (covariance / scale) ** 2 if scale > 0 else np.nan
    return {"mean": estimate.mean(), "deviation": estimate.std(), "r_squared": r_squared}


def ranking(table: Any, cutoff: float) -> Any:
    """A row for each mistake at one cutoff, by the size of its change in metal against the base estimate.

    With truths, the row also has what the mistake adds to the error in metal and to the loss. Each is a mean over the
    truths, with the margin of its 90% confidence interval.
    """
    from scipy.stats import t as student

    at_cutoff = table[table["cutoff"] == cutoff]
    real = at_cutoff[at_cutoff["truth"] == REAL_DEPOSIT]
    simulated = at_cutoff[at_cutoff["truth"] != REAL_DEPOSIT]
    ranked = real.set_index("mistake").drop(index=BASE, columns=["truth", "cutoff"])

    truth_count = simulated["truth"].nunique()
    if truth_count:
        standard_errors_in_margin = student.ppf(0.95, truth_count - 1) if truth_count > 1 else np.nan
        for name in ("metal_change", "loss"):
            by_truth = simulated.pivot(index="truth", columns="mistake", values=name)
            added = by_truth.sub(by_truth[BASE], axis=0)
            ranked[f"added_{name}"] = added.mean()
            ranked[f"added_{name}_margin"] = added.sem() * standard_errors_in_margin

    size_of_change = np.nan_to_num(ranked["metal_change"].abs().to_numpy())
    return ranked.iloc[np.argsort(-size_of_change, kind="stable")]
