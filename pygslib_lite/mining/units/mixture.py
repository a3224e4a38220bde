"""Units as a mixture of independent Gaussian fields (Fustos Toribio 2017), sampled by Metropolis chains.

`mixture_chains` runs the chains in the engine, and `mixture_search` burns them in. This module draws from the
posterior, chooses the number of units, and sums the draws up.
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
from pygslib_lite.mining.units.mixture_chains import MEANS, NUGGET, RANGE, Chains, Layout, parameter_count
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


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Result):
    """The units that `mixture_units` found, in ascending order of the first variable's mean.

    Attributes:
        labels: (n,) each row's most probable unit, from 0. It is -1 for a row without a value or coordinates.
        probabilities: (n, units), with NaN in such a row.
        means: The posterior means of the fields' means: (units,), or (units, variables) for a table of values.
        mean_samples: Their posterior draws, chain after chain: (draws, units) or (draws, units, variables).
        variances: The posterior median of each field's total sill, shaped as `means`.
        ranges: (units,) the posterior median of the exponential covariance's practical range along the major axis,
            in the coordinates' units.
        nuggets: (units,) the posterior median of the nugget's share of the sill.
        gelman_rubin: The Gelman-Rubin statistic of each mean, shaped as `means`. Below about 1.1 the chains agree.
        bic: The Bayesian information criterion of this number of units. Lower is better.
        bics: The same for each number of units that was tried.
        seed: The seed that repeats the run.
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

    def _columns(self) -> dict[str, Any]:
        probabilities = {f"probability_{unit}": column for unit, column in enumerate(self.probabilities.T)}
        return {"unit": self.labels} | probabilities


class _Posterior(NamedTuple):
    """The draws for one number of units, of standardized values."""

    probabilities: Floats  # (locations, units)
    parameters: Floats  # (chains, draws, units, parameters)
    log_density: float  # It is the highest drawn, of the labels and the values together.

    def ordered(self) -> _Posterior:
        """The same, with the units in ascending order of the first variable's mean."""
        order = np.argsort(self.parameters[..., MEANS].mean(axis=(0, 1)), kind="stable")
        return _Posterior(self.probabilities[:, order], self.parameters[:, :, order], self.log_density)


@aligned(samples="xyz values", result="samples")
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
) -> Mixture:
    """Find units that are each a Gaussian field with its own mean, variance, nugget and exponential range.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples at one location are averaged.
        values: (n,) or (n, variables), with NaN where missing. Take logarithms of skewed grades first.
        units: The number of units, or several numbers, of which the one with the lowest BIC is kept.
        seed: The same seed gives the same result, whatever the threads. None draws one, which the result holds.
        chains: The number of Markov chains.
        iterations: The length of each chain. The first half are burn-in, and each of the rest gives a draw.
        ranges: Up to three ranges, for the anisotropy of all the units. Only their ratios count.
        angles: The anisotropy's angles in degrees, as a structure's.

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
    unit_counts = _checked_unit_counts(units)
    seed = checked_seed(seed)
    chains = checks.whole("chains", chains, least=1, most=1000)
    iterations = checks.whole("iterations", iterations, least=8, most=10**7)
    anisotropy = metric(checks.triple("angles", angles, 0.0), checks.triple("ranges", ranges, None, positive=True))
    variables = checks.whole("the number of variables", table.shape[1], most=MOST_VARIABLES)
    most_units = unit_counts[-1]
    require_memory("the draws", 16.0 * chains * iterations * most_units * parameter_count(variables))
    checks.warn_of_sentinels("values", table, "make it NaN")
    samples = distinct_samples(checks.in_space(given), table)
    if len(samples.xyz) < _FEWEST_PER_UNIT * most_units:
        raise GslibError(
            f"{counted(len(samples.xyz), 'sample')} cannot give {counted(most_units, 'unit')}; "
            f"each needs at least {_FEWEST_PER_UNIT}"
        )
    require_variation(samples.values)

    centre = np.nanmean(samples.values, axis=0)
    scale = np.nanstd(samples.values, axis=0)
    isotropic_points = (samples.xyz - samples.xyz.mean(axis=0)) @ anisotropy.T
    layout = Layout(isotropic_points, (samples.values - centre) / scale)
    posteriors = _posteriors(layout, unit_counts, chains, iterations, seed)
    bics = {count: _bic(posterior, layout, scale) for count, posterior in posteriors.items()}
    best_count = min(bics, key=lambda count: bics[count])
    posterior = posteriors[best_count].ordered()

    most_probable = posterior.probabilities.argmax(axis=1)
    empty = np.setdiff1d(np.arange(best_count), most_probable)
    if len(empty):
        warn(f"unit {some_of(empty.tolist())} has no sample, so its figures mean little; ask for fewer units")

    standardized_means = posterior.parameters[..., MEANS : MEANS + variables]
    mean_draws = centre + scale * standardized_means
    medians = np.median(posterior.parameters, axis=(0, 1))
    sills = medians[:, MEANS + variables :].reshape(best_count, variables, variables)
    variances = np.diagonal(sills, axis1=1, axis2=2) * scale**2
    shape = (best_count, variables) if np.ndim(values) == 2 else (best_count,)
    location = samples.place
    used = location >= 0
    return Mixture(
        Targets(given),
        labels=np.where(used, most_probable[location], -1),
        probabilities=np.where(used[:, None], posterior.probabilities[location], np.nan),
        means=mean_draws.mean(axis=(0, 1)).reshape(shape),
        mean_samples=mean_draws.reshape(-1, *shape),
        variances=variances.reshape(shape),
        ranges=medians[:, RANGE],
        nuggets=medians[:, NUGGET],
        gelman_rubin=_gelman_rubin(standardized_means).reshape(shape),
        bic=bics[best_count],
        bics=MappingProxyType(bics),
        seed=seed,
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


def _bic(posterior: _Posterior, layout: Layout, scale: Floats) -> float:
    """The Bayesian information criterion of the values as they were before their division by `scale`."""
    count, units = posterior.probabilities.shape
    sills = layout.variables * (layout.variables + 1) // 2
    free_parameters = units * (2 + layout.variables + sills)  # Each unit has a range, a nugget, means and sills.
    if units > 1:
        free_parameters += 1  # The units share one Potts strength.
    log_jacobian = np.count_nonzero(~np.isnan(layout.values), axis=0) @ np.log(scale)
    return float(free_parameters * np.log(count) - 2 * (posterior.log_density - log_jacobian))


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
    choices = patches.choices(generator, chains, draws, _COARSEST_PATCHES, 1)
    for trace in pool.run(patches.divisions, choices, np.ones(draws), exact=True):
        for draw in np.ndindex(trace.labels.shape[:2]):
            labels = trace.labels[draw] - 1
            new_names = _matching(labels, reference, units)
            times_in_unit[np.arange(count), new_names[labels]] += 1
            trace.parameters[draw] = trace.parameters[draw][np.argsort(new_names)]
        parameters.append(trace.parameters)
        without_contrast = trace.densities[..., :2].sum(axis=2)
        highest = max(highest, without_contrast.max())
    return _Posterior(times_in_unit / (chains * draws), np.concatenate(parameters, axis=1), highest)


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
