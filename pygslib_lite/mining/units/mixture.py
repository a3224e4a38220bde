"""Units as a mixture of independent Gaussian fields (Fustos Toribio 2017), sampled by Metropolis chains.

`mixture_chains` runs the chains in the engine, and `mixture_search` burns them in. This module draws from the
posterior and sums the draws up. `mixture_covariates` standardizes the samples, `mixture_scores` chooses the number of
units, and `mixture_calibration` turns the draws into probabilities.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import metric
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.mining.units.mixture_calibration import calibrated
from pygslib_lite.mining.units.mixture_chains import MEANS, NUGGET, RANGE, Chains, Layout, parameter_count
from pygslib_lite.mining.units.mixture_covariates import Standardized, checked_covariates, standardized
from pygslib_lite.mining.units.mixture_scores import Draw, bic, chosen, left_out_scores
from pygslib_lite.mining.units.mixture_search import Patches, burnt_in
from pygslib_lite.mining.units.variables import require_variation
from pygslib_lite.results import Result, names_of
from pygslib_lite.simulation.realizations import checked_seed, stream
from pygslib_lite.targets import Targets

# These two limits are the engine's.
MOST_UNITS = 32
MOST_VARIABLES = 32

_FEWEST_PER_UNIT = 3
_COARSEST_PATCHES = 0.3  # After the burn-in, this share of the divisions is too coarse to be worth proposing.
_SCORED_DRAWS = 20  # The leave-one-out score is averaged over this many draws.


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Result):
    """The units that `mixture_units` found, in ascending order of the first variable's mean.

    Attributes:
        labels: (n,) each row's most probable unit, from 0. It is -1 for a row without a value or coordinates.
        probabilities: (n, units) the calibrated probability of each unit, with NaN in such a row.
        means: The posterior means of the fields' means: (units,), or (units, variables) for a table of values.
            With covariates, they hold where each covariate has its average over all the samples.
        mean_samples: Their posterior draws, chain after chain: (draws, units) or (draws, units, variables).
        variances: The posterior median of each field's total sill, shaped as `means`.
        ranges: (units,) the posterior median of the exponential covariance's practical range along the major axis,
            in the coordinates' units.
        nuggets: (units,) the posterior median of the nugget's share of the sill.
        gelman_rubin: The Gelman-Rubin statistic of each mean, shaped as `means`. Below about 1.1 the chains agree.
        bic: The Bayesian information criterion of this number of units. Lower is better.
        bics: The same for each number of units that was tried.
        seed: The seed that repeats the run.
        scores: The leave-one-out score of each number of units that was tried. The highest was kept.
        score_errors: For each number tried, the standard error of its score's difference from the highest.
        near_ties: The other numbers of units whose scores are within that standard error of the highest. The data
            hardly tell them from the number kept.
        variance_samples: The posterior draws of `variances`, shaped as `mean_samples`.
        range_samples: (draws, units) the posterior draws of `ranges`.
        coefficients: The posterior mean of the change in each field's mean for a rise of 1 in each covariate:
            (units, covariates), or (units, covariates, variables) for a table of values. By default it is empty.
        coefficient_samples: Their posterior draws, with an axis of draws first.
    """

    labels: Ints
    probabilities: Floats
    means: Floats
    mean_samples: Floats
    variances: Floats
    ranges: Floats
    nuggets: Floats
    gelman_rubin: Floats
    bic: float
    bics: Mapping[int, float]
    seed: int
    scores: Mapping[int, float]
    score_errors: Mapping[int, float]
    near_ties: tuple[int, ...]
    variance_samples: Floats
    range_samples: Floats
    coefficients: Floats
    coefficient_samples: Floats

    def _columns(self) -> dict[str, Any]:
        probabilities = {f"probability_{unit}": column for unit, column in enumerate(self.probabilities.T)}
        return {"unit": self.labels} | probabilities


class _Posterior(NamedTuple):
    """The draws for one number of units, of standardized values."""

    frequencies: Floats  # (locations, units): the share of the draws in each unit
    parameters: Floats  # (chains, draws, units, parameters)
    log_density: float  # It is the highest drawn, of the labels and the values together.
    scored_draws: list[Draw]  # These are spread evenly over the chains, and their units are in no set order.

    def ordered(self) -> _Posterior:
        """The same, with the units in ascending order of the first variable's mean."""
        order = np.argsort(self.parameters[..., MEANS].mean(axis=(0, 1)), kind="stable")
        return self._replace(frequencies=self.frequencies[:, order], parameters=self.parameters[:, :, order])


@aligned(samples="xyz values covariates", result="samples")
def mixture_units(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    units: int | Sequence[int],
    seed: int | None = None,
    chains: int = 4,
    iterations: int = 200,
    ranges: ArrayLike = 1.0,
    angles: ArrayLike = 0.0,
    covariates: ArrayLike | None = None,
) -> Mixture:
    """Find units that are each a Gaussian field with its own mean, variance, nugget and exponential range.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples at one location are averaged.
        values: (n,) or (n, variables), with NaN where missing. Take logarithms of skewed grades first.
        units: The number of units, or several numbers, of which the one with the best leave-one-out score is kept.
        seed: The same seed gives the same result, whatever the threads. None draws one, which the result holds.
        chains: The number of Markov chains.
        iterations: The length of each chain. The first half are burn-in, and each of the rest gives a draw.
        ranges: Up to three ranges, for the anisotropy of all the units. Only their ratios count.
        angles: The anisotropy's angles in degrees, as a structure's.
        covariates: (n,) or (n, covariates), up to 8, such as depth. Each unit's mean is then a linear function of them,
            with coefficients of its own. A row that lacks one gets no unit.

    Returns:
        Each sample's unit and probabilities, each unit's parameters, and the diagnostics of the chains.

    References:
        Fustos Toribio (2017), Descubrimiento de unidades geometalúrgicas por medio de análisis de conglomerados
        geoestadístico. Doctoral thesis, Universidad de Chile.
        Vecchia (1988), Estimation and model identification for continuous spatial processes.
        Gelman and Rubin (1992), Inference from iterative simulation using multiple sequences.

    >>> import pygslib_lite as gs
    >>> line = [[x, 0] for x in range(12)]
    >>> grades = [5, 5.1, 5.3, 5.2, 5, 4.9, 1, 1.2, 1.1, 0.9, 0.8, 1]
    >>> gs.mixture_units(line, grades, units=2, seed=1).labels.tolist()
    [1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0]
    """
    given = checks.coordinates("xyz", xyz)
    table = checks.columns("values", values, len(given))
    covariate_table, table = checked_covariates(covariates, table)
    unit_counts = _checked_unit_counts(units)
    seed = checked_seed(seed)
    chains = checks.whole("chains", chains, least=1, most=1000)
    iterations = checks.whole("iterations", iterations, least=8, most=10**7)
    anisotropy = metric(checks.triple("angles", angles, 0.0), checks.triple("ranges", ranges, None, positive=True))
    variables = checks.whole("the number of variables", table.shape[1], most=MOST_VARIABLES)
    most_units = unit_counts[-1]
    parameters_per_draw = most_units * parameter_count(variables, covariate_table.shape[1])
    require_memory("the draws", 16.0 * chains * iterations * parameters_per_draw)
    checks.warn_of_sentinels("values", table, "make it NaN")
    samples = distinct_samples(checks.in_space(given), table, covariate_table)
    if len(samples.xyz) < _FEWEST_PER_UNIT * most_units:
        raise GslibError(
            f"{counted(len(samples.xyz), 'sample')} cannot give {counted(most_units, 'unit')}; "
            f"each needs at least {_FEWEST_PER_UNIT}"
        )
    require_variation(samples.values)

    isotropic_points = (samples.xyz - samples.xyz.mean(axis=0)) @ anisotropy.T
    standard = standardized(isotropic_points, samples.values, samples.external)
    layout = Layout(isotropic_points, standard.residuals, standard.covariates)
    posteriors = _posteriors(layout, unit_counts, chains, iterations, seed)
    bics = {}
    score_parts = {}
    for count, posterior in posteriors.items():
        bics[count] = bic(layout, count, posterior.log_density, standard.scale)
        score_parts[count] = left_out_scores(layout, posterior.scored_draws, standard.scale)
    choice = chosen(score_parts)
    posterior = posteriors[choice.best].ordered()

    probabilities = calibrated(layout, posterior.frequencies)
    most_probable = probabilities.argmax(axis=1)
    empty = np.setdiff1d(np.arange(choice.best), most_probable)
    if len(empty):
        warn(f"unit {some_of(empty.tolist())} has no sample, so its figures mean little; ask for fewer units")

    draws = posterior.parameters.reshape(-1, *posterior.parameters.shape[2:])
    mean_draws, coefficient_draws, variance_draws = _in_given_units(draws, layout, standard)
    if np.ndim(values) < 2:
        mean_draws = mean_draws[..., 0]
        coefficient_draws = coefficient_draws[..., 0]
        variance_draws = variance_draws[..., 0]
    location = samples.place
    used = location >= 0
    return Mixture(
        Targets(given),
        labels=np.where(used, most_probable[location], -1),
        probabilities=np.where(used[:, None], probabilities[location], np.nan),
        means=mean_draws.mean(axis=0),
        mean_samples=mean_draws,
        variances=np.median(variance_draws, axis=0),
        ranges=np.median(draws[..., RANGE], axis=0),
        nuggets=np.median(draws[..., NUGGET], axis=0),
        gelman_rubin=_gelman_rubin(mean_draws.reshape(chains, -1, *mean_draws.shape[1:])),
        bic=bics[choice.best],
        bics=MappingProxyType(bics),
        seed=seed,
        scores=MappingProxyType(choice.scores),
        score_errors=MappingProxyType(choice.errors),
        near_ties=choice.near_ties,
        variance_samples=variance_draws,
        range_samples=draws[..., RANGE].copy(),
        coefficients=coefficient_draws.mean(axis=0),
        coefficient_samples=coefficient_draws,
        _names=names_of(values, variables),
    )


def _checked_unit_counts(units: Any) -> list[int]:
    """The distinct numbers of units to try, in ascending order."""
    given = np.atleast_1d(checks.floats("units", units))
    if given.ndim != 1 or not len(given):
        raise GslibError(f"units must be a number, or a sequence of numbers to choose from, not {units!r}")
    return sorted({checks.whole("units", count, least=1, most=MOST_UNITS) for count in given.tolist()})


def _posteriors(
    layout: Layout, unit_counts: list[int], chains: int, iterations: int, seed: int
) -> dict[int, _Posterior]:
    """Burn in and sample for each number of units. Each has its own random stream, so the others do not affect it."""
    patches = Patches(layout, stream(seed, 0))
    burn_in = iterations // 2
    stages = 2 * len(unit_counts)
    posteriors = {}
    for index, units in enumerate(unit_counts):
        generator = stream(seed, units)
        with progress.stage(2 * index, stages):
            pool = burnt_in(layout, patches, units, chains, burn_in, generator)
        with progress.stage(2 * index + 1, stages):
            posteriors[units] = _sampled(pool, patches, iterations - burn_in, generator)
    return posteriors


def _in_given_units(draws: Floats, layout: Layout, standard: Standardized) -> tuple[Floats, Floats, Floats]:
    """The means, the covariates' coefficients and the variances in (draws, units, parameters), each by variable."""
    variables = layout.variables
    draws_and_units = draws.shape[:2]
    coefficients = draws[..., MEANS : layout.first_sill].reshape(*draws_and_units, -1, variables)
    sills = draws[..., layout.first_sill :].reshape(*draws_and_units, variables, variables)
    means = standard.centre + standard.scale * coefficients[:, :, 0]
    variances = standard.scale**2 * np.diagonal(sills, axis1=2, axis2=3)
    return means, standard.coefficients(coefficients[:, :, 1:]), variances


def _sampled(pool: Chains, patches: Patches, draws: int, generator: np.random.Generator) -> _Posterior:
    """Draw from the posterior.

    To undo label switching, the units of every draw are renamed to agree best with the first chain's at the start.
    """
    chains, count = pool.labels.shape
    units = pool.parameters.shape[1]
    reference = pool.labels[0] - 1
    times_in_unit = np.zeros((count, units))
    parameters = []
    highest = -np.inf
    scored = np.zeros((chains, draws), dtype=bool)
    scored.flat[np.linspace(0, scored.size - 1, _SCORED_DRAWS).astype(int)] = True
    scored_draws = {}
    done = 0
    choices = patches.choices(generator, chains, draws, _COARSEST_PATCHES, 1)
    for trace in pool.run(patches.divisions, choices, np.ones(draws), exact=True):
        steps = trace.labels.shape[1]
        for chain, step in np.argwhere(scored[:, done : done + steps]):
            state = Draw(trace.labels[chain, step].copy(), trace.parameters[chain, step].copy())
            scored_draws[chain, done + step] = state
        done += steps

        for draw in np.ndindex(chains, steps):
            labels = trace.labels[draw] - 1
            new_names = _matching(labels, reference, units)
            times_in_unit[np.arange(count), new_names[labels]] += 1
            trace.parameters[draw] = trace.parameters[draw][np.argsort(new_names)]
        parameters.append(trace.parameters)
        without_contrast = trace.densities[..., :2].sum(axis=2)
        highest = max(highest, without_contrast.max())
    in_order = [scored_draws[key] for key in sorted(scored_draws)]  # The chunks must not affect the rounding.
    return _Posterior(times_in_unit / (chains * draws), np.concatenate(parameters, axis=1), highest, in_order)


def _matching(labels: Ints, reference: Ints, units: int) -> Ints:
    """For each unit, the name under which the most samples agree with the reference."""
    from scipy.optimize import linear_sum_assignment

    cells = labels.astype(int) * units + reference
    confusion = np.bincount(cells, minlength=units**2).reshape(units, units)
    _, names = linear_sum_assignment(confusion, maximize=True)
    return names


def _gelman_rubin(draws: Floats) -> Floats:
    """The Gelman-Rubin statistic of (chains, draws, ...).

    Each chain counts as two halves, so that a drift shows even in a single one.
    """
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)
