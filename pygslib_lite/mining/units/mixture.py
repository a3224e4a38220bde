"""Units as a mixture of independent Gaussian fields (Fustos 2017), sampled by Metropolis chains."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import metric
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.mining.units.mixture_chains import MEANS, NUGGET, RANGE, Chains, Layout
from pygslib_lite.mining.units.mixture_search import Patches, burnt_in
from pygslib_lite.results import Result, names_of
from pygslib_lite.simulation.realizations import checked_seed, stream
from pygslib_lite.targets import Targets

MOST_UNITS = MOST_VARIABLES = 32  # as in the engine


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Result):
    """Units in ascending order of the first variable's mean.

    Attributes:
        labels: each row's most probable unit, from 0; -1 for a row without a value or a place.
        probabilities: (n, units); NaN in such a row.
        means: (units,), or (units, variables) for a table of values: the posterior means of the fields' means.
        mean_samples: their posterior draws, (draws, units) or (draws, units, variables), chain after chain.
        variances: each field's total sill, shaped as `means`. This and the next two are posterior medians.
        ranges: (units,), the practical range of the exponential covariance along the major axis.
        nuggets: (units,), the nugget's share of the sill.
        gelman_rubin: of each mean, shaped as `means`; below about 1.1 the chains agree.
        bic: of this number of units; lower is better. `bics` has it for each number tried.
        seed: repeats the run.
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
        return {"unit": self.labels} | {f"probability_{k}": column for k, column in enumerate(self.probabilities.T)}


class _Posterior(NamedTuple):
    probabilities: Floats  # (places, units)
    parameters: Floats  # (chains, draws, units, parameters)
    density: float  # the logarithm of the highest drawn, of labels and standardised values together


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
        values: (n,) or (n, variables), with NaN where missing. Take logarithms of skewed grades first.
        units: their number, or several numbers, of which the one with the lowest BIC is kept.
        iterations: of each chain. The first half are burn-in, and each of the rest gives a draw.
        ranges, angles: the anisotropy of all the units, as a structure's. Only the ratios of the ranges count.

    >>> import pygslib_lite as gs
    >>> line, grades = [[x, 0] for x in range(12)], [5, 5.1, 5.3, 5.2, 5, 4.9, 1, 1.2, 1.1, 0.9, 0.8, 1]
    >>> gs.mixture_units(line, grades, units=2, seed=1).labels.tolist()
    [1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0]
    """
    given = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    table = checks.columns("values", values, len(given))
    numbers, seed = _checked_numbers(units), checked_seed(seed)
    chains = checks.whole("chains", chains, least=1, most=1000)
    iterations = checks.whole("iterations", iterations, least=8, most=10**7)
    frame = metric(checks.triple("angles", angles, 0.0), checks.triple("ranges", ranges, None, positive=True))
    p = checks.whole("the number of variables", table.shape[1], most=MOST_VARIABLES)
    require_memory("the draws", 16.0 * chains * iterations * numbers[-1] * (MEANS + p + p * p))
    checks.warn_of_sentinels("values", table, "make it NaN")
    samples = distinct_samples(checks.in_space(given), table)
    if (n := len(samples.xyz)) < 3 * numbers[-1]:
        raise GslibError(f"{counted(n, 'sample')} cannot give {counted(numbers[-1], 'unit')}; each needs at least 3")
    if len(flat := np.flatnonzero(~(np.fmax.reduce(samples.values) > np.fmin.reduce(samples.values)))):
        raise GslibError(f"variable {flat[0] + 1} does not vary; leave it out")

    centre, scale = np.nanmean(samples.values, axis=0), np.nanstd(samples.values, axis=0)
    layout = Layout((samples.xyz - samples.xyz.mean(axis=0)) @ frame.T, (samples.values - centre) / scale)
    patches, found, bics = Patches(layout, stream(seed, 0)), {}, {}
    jacobian = np.count_nonzero(~np.isnan(samples.values), axis=0) @ np.log(scale)
    for stage, count in enumerate(numbers):
        generator = stream(seed, count)
        with progress.stage(2 * stage, 2 * len(numbers)):
            pool = burnt_in(layout, patches, count, chains, iterations // 2, generator)
        with progress.stage(2 * stage + 1, 2 * len(numbers)):
            found[count] = _sampled(pool, patches, iterations - iterations // 2, generator)
        free = count * (2 + p + p * (p + 1) // 2) + (count > 1)
        bics[count] = float(free * np.log(n) - 2 * (found[count].density - jacobian))

    best = min(bics, key=bics.__getitem__)
    order = np.argsort(found[best].parameters[..., MEANS].mean(axis=(0, 1)), kind="stable")
    parameters, shares = found[best].parameters[:, :, order], found[best].probabilities[:, order]
    if len(empty := np.setdiff1d(np.arange(best), shares.argmax(axis=1))):
        warn(f"unit {some_of(empty.tolist())} has no sample, so its figures mean little; ask for fewer units")
    means = centre + scale * parameters[..., MEANS : MEANS + p]
    medians, used = np.median(parameters, axis=(0, 1)), samples.place >= 0
    shape = (best, p) if np.ndim(values) == 2 else (best,)
    return Mixture(
        Targets(given),
        labels=np.where(used, shares.argmax(axis=1)[samples.place], -1),
        probabilities=np.where(used[:, None], shares[samples.place], np.nan),
        means=means.mean(axis=(0, 1)).reshape(shape),
        mean_samples=means.reshape(-1, *shape),
        variances=(medians[:, MEANS + p :: p + 1] * scale**2).reshape(shape),
        ranges=medians[:, RANGE],
        nuggets=medians[:, NUGGET],
        gelman_rubin=_gelman_rubin(parameters[..., MEANS : MEANS + p]).reshape(shape),
        bic=bics[best],
        bics=MappingProxyType(bics),
        seed=seed,
        _names=names_of(values, p),
    )


def _checked_numbers(units: Any) -> list[int]:
    given = np.atleast_1d(checks.floats("units", units))
    if given.ndim != 1 or not len(given):
        raise GslibError(f"units must be a number, or a sequence of numbers to choose from, not {units!r}")
    return sorted({checks.whole("units", count, least=1, most=MOST_UNITS) for count in given.tolist()})


def _sampled(pool: Chains, patches: Patches, draws: int, generator: np.random.Generator) -> _Posterior:
    """The units of every draw are renamed to agree best with the first chain's at the start."""
    (chains, n), units = pool.labels.shape, pool.parameters.shape[1]
    reference, counts, parameters, density = pool.labels[0] - 1, np.zeros((n, units)), [], -np.inf
    choices = patches.choices(generator, chains, draws, 0.3, 1)
    for trace in pool.run(patches.divisions, choices, np.ones(draws), exact=True):
        for draw in np.ndindex(trace.labels.shape[:2]):
            names = matching(own := trace.labels[draw] - 1, reference, units)
            counts[np.arange(n), names[own]] += 1
            trace.parameters[draw] = trace.parameters[draw][np.argsort(names)]
        parameters.append(trace.parameters)
        density = max(density, trace.densities[..., :2].sum(axis=2).max())
    return _Posterior(counts / (chains * draws), np.concatenate(parameters, axis=1), density)


def matching(labels: Ints, reference: Ints, units: int) -> Ints:
    """For each unit, the name under which the most samples agree with the reference."""
    from scipy.optimize import linear_sum_assignment

    shared = np.bincount(labels.astype(int) * units + reference, minlength=units**2).reshape(units, units)
    return linear_sum_assignment(shared, maximize=True)[1]


def _gelman_rubin(draws: Floats) -> Floats:
    """Of (chains, draws, ...). Each chain counts as two halves, so that a drift shows even in a single one."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)
