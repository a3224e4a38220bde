"""Fits the maximum or minimum of Gaussian fields to indicator variograms, by weighted least squares.

Each field has a mean and a deviation for each variable, and its sill matrices are F F' with F triangular, scaled
to sum to a correlation matrix. The minimum is fitted as the maximum at the complementary probabilities.
Noisy variograms do not identify the fields, so the fit is the mode of a posterior, with a prior about a plain model.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints, Triple
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.model import Cubic, Exponential, Gaussian, Model, Nugget, Spherical, structure
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian, maximum_at
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.lag_table import weighted_lags

_KINDS = (Nugget, Spherical, Exponential, Gaussian, Cubic)
_STARTS = 8
# A Gibbs sampler stalls on a field that is nearly constant, or whose variables nearly fix one another.
_RATIO = 20.0  # the most that one field's deviation may be of another's
_CORRELATION = 0.98  # the greatest between two variables in a structure
_NUGGET_SHARE = 0.1  # of each field's variance, in the plain model
# The prior's deviations: of a mean, and of the logs of a field's deviation, a range and a nugget's share.
_MEAN, _SPREAD, _RANGE, _SHARE = 0.5, 0.35, 1.0, 1.0
_INDEPENDENT = 10  # lags share their samples, and a fit absorbs their smooth noise, so all count as this many values
#: Which of the three axes share a range, from the freest choice to isotropy.
_TIES = ((0, 1, 2), (0, 0, 1), (0, 1, 1), (0, 1, 0), (0, 0, 0))


def fit_max_gaussian(
    indicators: Mapping[float, ExperimentalVariogram],
    *,
    fields: int = 2,
    structures: Sequence[Any] = (Nugget, Spherical, Spherical),
    minimum: bool | None = None,
    angles: Sequence[float] | float = (0.0, 0.0, 0.0),
) -> MaxGaussian:
    """Fit a `MaxGaussian` to direct and cross indicator variograms. The same input gives the same model.

    Args:
        indicators: {probability: ExperimentalVariogram}, as from `indicator_variograms`, not standardized.
        fields: their number; 1 gives the best Gaussian model.
        structures: the classes that every field nests, or a list of them for each field: `Nugget`, `Spherical`,
            `Exponential`, `Gaussian` or `Cubic`.
        minimum: whether to take the minimum of the fields; None tries both, and keeps the better.
        angles: of every structure. Axes that the directions cannot tell apart share a range.

    The first field has means of 0 and variances of 1. Quite different parameters give the same variograms, so the
    worse the best fit, the harder a pull towards like means and deviations, 10% nuggets and ranges within the lags.
    A warning tells of deviations 20 times apart, a correlation of 0.98 (both limits), or a range far beyond the lags.

    >>> import pygslib_lite as gs
    >>> lags = [[0, h] for h in range(5, 70, 5)]
    >>> exact = gs.gaussian_indicator_variogram(gs.Model([gs.Spherical(1, 50)]), 0.5, lags)
    >>> known = {0.5: gs.ExperimentalVariogram(None, range(5, 70, 5), exact)}
    >>> round(gs.fit_max_gaussian(known, fields=1, structures=[gs.Spherical]).models[0].structures[0].ranges[0])
    50
    """
    rows = _Rows(indicators)
    kinds = _kinds(structures, checks.whole("fields", fields, least=1, most=10))
    if minimum is not None and not isinstance(minimum, bool | np.bool_):
        raise GslibError(f"minimum must be True, False or None, not {minimum!r}")
    if len(kinds) > 1 and len(indicators) < 2:
        warn("one probability cannot show how low and high values differ; give several, such as the three quartiles")
    if not rows.weight.any(axis=0).all():
        warn("some variables are never sampled together, so their cross sills are guesses")
    axes = _Axes(rows, checks.triple("angles", angles, 0.0))
    sides = (False, True) if minimum is None and len(kinds) > 1 else (bool(minimum),)
    fits = [_Fit(rows, axes, kinds, side) for side in sides]

    def ranked(trials: list[tuple[_Fit, Floats]], pull: float, steps: int) -> list[tuple[_Fit, Floats]]:
        ends = sorted(((fit, fit.descend(x, pull, steps)) for fit, x in trials), key=lambda end: end[1][0])
        return [(fit, x) for fit, (_, x) in ends]

    starts = [(fit, fit.start(number)) for number in range(_STARTS) for fit in fits]
    trials = ranked(ranked(starts, 5e-5, 15)[:3], 5e-6, 40)
    # What a nearly free fit leaves is noise. The plainest starts return, as the free fits may lie far from the prior.
    pull = max(float(np.linalg.norm(trials[0][0].misfits(trials[0][1])[0]) / np.sqrt(_INDEPENDENT)), 1e-7)
    fit, best = ranked(ranked(trials + starts[:4], pull, 15)[:2], pull, 60)[0]
    fit.warn_of_limits(best)
    return fit.model(best)


def misfit(model: MaxGaussian, indicators: Mapping[float, ExperimentalVariogram]) -> float:
    """The root mean square difference of the indicator variograms, with the weights of the fit."""
    rows = _Rows(indicators)
    checks.instance("model", model, MaxGaussian)
    if model.means.shape[1] != rows.size:
        raise GslibError(f"the model is of {model.means.shape[1]} variables, but the variograms are of {rows.size}")
    total = 0.0
    for level, lags, separations in rows.blocks:
        values = model.indicator_variogram(separations.reshape(-1, 3), rows.probabilities[level])
        means = values.reshape(*separations.shape[:2], rows.size, rows.size).mean(axis=1)[:, rows.u, rows.v]
        total += np.sum(rows.weight[lags] * (means - rows.value[lags]) ** 2)
    return float(np.sqrt(total))


def _kinds(structures: Any, fields: int) -> list[list[int]]:
    """The types of each field's structures."""
    given = list(structures) if isinstance(structures, Sequence) else [structures]
    lists = given if given and all(isinstance(item, list | tuple) for item in given) else [given] * fields
    if len(lists) != fields:
        raise GslibError(f"structures has a list for each of {len(lists)} fields, but fields is {fields}")
    if not all(len(own) and all(isinstance(kind, type) and kind in _KINDS for kind in own) for own in lists):
        names = ", ".join(f"gs.{kind.__name__}" for kind in _KINDS)
        raise GslibError(f"structures must be one or more of the classes {names}, not {structures!r}")
    return [[kind._type for kind in own] for own in lists]


class _Rows:
    """A row for each lag with pairs, and a column for each two variables u <= v. The weights sum to 1."""

    def __init__(self, indicators: Mapping[float, ExperimentalVariogram]) -> None:
        if not isinstance(indicators, Mapping) or not indicators:
            raise GslibError("indicators must be {probability: ExperimentalVariogram}, as indicator_variograms gives")
        self.probabilities = np.array([checks.number("a probability", key) for key in indicators])
        if ((self.probabilities <= 0) | (self.probabilities >= 1)).any():
            raise GslibError("the keys of indicators must be probabilities between 0 and 1, not cutoffs")
        parts = list(indicators.values())
        for part in parts:
            checks.instance("each of the indicators", part, ExperimentalVariogram)
            if (part.value.shape[2:], part.names) != (parts[0].value.shape[2:], parts[0].names):
                raise GslibError("the indicator variograms must be of the same variables")
            if part.measure not in ("semivariogram", "indicator") or (np.abs(part.value) > 0.5 + 1e-9).any():
                raise GslibError("indicators must hold semivariograms of indicators, not standardized: at most 0.5")
        self.plain, self.size = parts[0].value.ndim == 2, (*parts[0].value.shape, 1)[2]
        self.u, self.v = np.triu_indices(self.size)
        #: For each probability and direction: its place, its rows, and the separations that each row averages.
        self.blocks: list[tuple[int, slice, Floats]] = []
        values, weights, count = [], [], 0
        for level, (part, p) in enumerate(zip(parts, self.probabilities, strict=True)):
            found = [weighted_lags(part, d, self.size) for d in range(len(part.directions))]
            totals = np.maximum(sum(weight.sum(axis=0) for _, _, weight, _ in found), 1e-300)
            for _, value, weight, separations in (item for item in found if len(item[0])):
                self.blocks.append((level, slice(count, count := count + len(value)), separations))
                values.append(value[:, self.u, self.v])
                weights.append((weight / totals)[:, self.u, self.v] / (p * (1 - p)) ** 2)  # relative to the sill
        if not count or not np.concatenate(weights).sum(axis=0)[self.u == self.v].all():
            raise GslibError("there is no lag with pairs to fit")
        self.value, self.weight = np.concatenate(values), np.concatenate(weights)
        self.weight /= self.weight.sum()
        if not np.abs(self.value).sum(axis=0)[self.u == self.v].all():
            raise GslibError("a variable does not vary: its indicator variograms are 0 at every lag")


class _Axes:
    """The ranges that the directions inform, and each distinct separation as squared lengths along them."""

    def __init__(self, rows: _Rows, angles: Triple) -> None:
        self.angles = angles
        lengths = [np.linalg.norm(separations[:, 0], axis=1) for *_, separations in rows.blocks]
        units = [block[2][0] / length[0] for block, length in zip(rows.blocks, lengths, strict=True)]
        shares = [(unit @ principal_axes(angles).T) ** 2 for unit in units]
        design = np.unique(np.round([share.mean(axis=0) for share in shares], 9), axis=0)
        for ties in _TIES:
            merge = np.eye(max(ties) + 1)[list(ties)]
            if np.linalg.matrix_rank(design @ merge, tol=0.1) == merge.shape[1]:
                break
        self.ties, self.count = list(ties), merge.shape[1]
        aimed = np.reshape([unit[0, :2] for unit in units if len(unit) == 1], (-1, 2))
        if ties[0] == ties[1] and len(aimed) and np.linalg.matrix_rank(aimed, tol=0.3) == 2:
            warn("the directions cannot tell the first two axes apart, so those share a range; set angles= along them")
        squares, parts, levels, counts = [], [], [], []
        for (level, *_), length, share in zip(rows.blocks, lengths, shares, strict=True):
            distinct, repeats = np.unique((share @ merge).round(12), axis=0, return_counts=True)
            squares.append((length[:, None, None] ** 2 * distinct).reshape(-1, self.count))
            parts.append(np.tile(repeats / len(share), len(length)))
            levels.append(np.full(len(squares[-1]), level))
            counts.append(np.full(len(length), len(distinct)))
        self.squares, self.parts, self.levels, sizes = map(np.concatenate, (squares, parts, levels, counts))
        self.firsts = np.cumsum(sizes) - sizes
        self.near, self.far = min(map(np.min, lengths)), max(map(np.max, lengths))
        #: How far the lags reach along each range.
        self.reach = np.sqrt(self.squares.max(axis=0))

    def averaged(self, values: Floats) -> Floats:
        """From separations to rows, along the first axis."""
        return values if len(values) == len(self.firsts) else np.add.reduceat((values.T * self.parts).T, self.firsts)


@cache
def _curve(kind: int) -> tuple[Floats, Floats, Floats]:
    """Distances in units of the range, and a structure's correlation and its slope there."""
    r = np.linspace(0, 3, 6001) ** 2
    values = Covariance([Term(kind, np.ones((1, 1)))]).at(np.outer(r, [0, 1, 0]))[:, 0, 0]
    return r, values, np.gradient(values, r)


def _joint(h: Floats, k: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """The product of the bivariate cdfs of the fields (the first axis), and its slopes by their h, k and rho."""
    from scipy.special import ndtr

    each = bivariate_cdf(h, k, rho)
    others = np.array([np.delete(each, field, axis=0).prod(axis=0) for field in range(len(each))])
    root = np.sqrt(np.maximum(1 - rho * rho, 1e-12))
    given_h, given_k = (k - rho * h) / root, (h - rho * k) / root
    at_h, at_k, at_given = (np.exp(-x * x / 2) / np.sqrt(2 * np.pi) for x in (h, k, given_h))
    return each[0] * others[0], others * np.array([at_h * ndtr(given_h), at_k * ndtr(given_k), at_h * at_given / root])


class _Fit:
    """The parameters are the means, the log deviations, and for each field its factors and log ranges."""

    def __init__(self, rows: _Rows, axes: _Axes, kinds: list[list[int]], minimum: bool) -> None:
        from scipy.special import ndtri

        self.rows, self.axes, self.kinds, self.minimum = rows, axes, kinds, minimum
        self.scores = ndtri(rows.probabilities)[:, None] * (-1 if minimum else 1)
        self.count = 0
        self.means, self.spreads = (self._slots(len(kinds), rows.size) for _ in range(2))
        self.factors = [self._slots(len(own), len(rows.u)) for own in kinds]
        self.ranges = [self._slots(len(own) - own.count(StructureType.NUGGET), axes.count) for own in kinds]
        self.shrink = np.where(rows.u == rows.v, 1.0, _CORRELATION)

        self.low, self.high = np.full(self.count, -np.inf), np.full(self.count, np.inf)
        self.low[self.means], self.high[self.means] = -_RATIO, _RATIO
        self.low[self.spreads], self.high[self.spreads] = -np.log(_RATIO) / 2, np.log(_RATIO) / 2
        # A pull towards these settles what the variograms leave open, such as the scale of the factors.
        self.plain, self.pulls = np.zeros(self.count), np.ones(self.count)
        for factors, ranges in zip(self.factors, self.ranges, strict=True):
            self.low[ranges], self.high[ranges] = np.log(axes.near / 4), np.log(axes.far * 30)
            self.plain[factors], self.plain[ranges] = (rows.u == rows.v) / np.sqrt(len(factors)), np.log(axes.reach / 2)
            self.pulls[ranges] = 1 / _RANGE
        self.pulls[self.means], self.pulls[self.spreads] = 1 / _MEAN, 1 / _SPREAD
        self.nuggets = [
            (f, np.equal(own, StructureType.NUGGET))
            for f, own in zip(self.factors, kinds, strict=True)
            if StructureType.NUGGET in own
        ]
        for factors, nugget in self.nuggets:
            self.plain[factors[nugget]] /= 2

    def _slots(self, *shape: int) -> Ints:
        first, self.count = self.count, self.count + shape[0] * shape[1]
        return np.arange(first, self.count).reshape(shape)

    def start(self, number: int) -> Floats:
        """A wide field of short ranges, with narrower ones of long ranges; then ever more random ones."""
        rng, x = np.random.default_rng(number), self.plain.copy()
        places = np.linspace(-1, 1, len(self.kinds)) * (len(self.kinds) > 1)
        places = places[::-1] if number % 2 and self.kinds[0] != self.kinds[-1] else places
        noise = min(number / 4, 1.0)
        for k, (place, factors, ranges) in enumerate(zip(places, self.factors, self.ranges, strict=True)):
            x[self.means[k]] = place * (0.5, 0.0, 1.0)[number % 3] + noise * rng.normal(0, 0.4, self.rows.size)
            x[self.spreads[k]] = -place * (0.7, 0.2)[number // 2 % 2] + noise * rng.normal(0, 0.2, self.rows.size)
            x[factors] += noise * rng.normal(0, 0.15, factors.shape) * self.rows.weight.any(axis=0)
            steps = np.arange(len(ranges))[:, None] - (len(ranges) - 1) / 2
            x[ranges] += 0.8 * place + 1.2 * steps + noise * rng.normal(0, 0.5, (len(ranges), 1))
        return np.clip(x, self.low + 1e-3, self.high - 1e-3)

    def _sills(self, entries: Floats) -> tuple[Floats, Floats]:
        """A field's (structures, columns) sills, and their slopes by the (structures, columns) entries of its F."""
        u, v, size = self.rows.u, self.rows.v, self.rows.size
        factors = np.zeros((len(entries), size, size))
        factors[:, v, u] = entries
        norms = np.sqrt(np.sum(factors**2, axis=(0, 2)))
        factors /= norms[:, None]
        sills = np.sum(factors[:, u] * factors[:, v], axis=2) * self.shrink
        # An entry in row v changes its own structure's products, and through the norm all the sills of that variable.
        first, second = (1.0 * (end[:, None] == v) for end in (u, v))
        own = (first * factors[:, v[:, None], u] + second * factors[:, u[:, None], u]) * self.shrink[:, None]
        slopes = np.einsum("st,sce->scte", np.eye(len(entries)), own)
        slopes -= np.einsum("sc,ce,te->scte", sills, first + second, factors[:, v, u])
        return sills, slopes / norms[v]

    def _cuts(self, x: Floats) -> tuple[Floats, Floats]:
        """The (fields, probabilities, variables) quantiles in each field's standard units, and their slopes."""
        from scipy.special import log_ndtr

        means, deviations = x[self.means][:, None], np.exp(x[self.spreads])[:, None]
        cuts = (maximum_at(self.scores, means, deviations) - means) / deviations
        shares = np.exp(-cuts * cuts / 2 - log_ndtr(cuts)) / deviations
        shares /= shares.sum(axis=0)  # of a move of each field's mean, how much the quantile follows
        slopes, variables = np.zeros((*cuts.shape, self.count)), np.arange(self.rows.size)
        for k in range(len(cuts)):
            by_mean = (shares[k] - (np.arange(len(cuts)) == k)[:, None, None]) / deviations
            slopes[:, :, variables, self.means[k]] = by_mean
            slopes[:, :, variables, self.spreads[k]] = by_mean * cuts[k] * deviations[k]
        return cuts, slopes

    def _correlations(self, x: Floats, k: int) -> tuple[Floats, Floats]:
        """A field's (separations, structures) correlations, and the slopes of those with ranges by their logs."""
        values, slopes = np.zeros((len(self.axes.squares), len(self.kinds[k]))), []
        for s, logs in zip(np.flatnonzero(self.kinds[k]), x[self.ranges[k]], strict=True):
            squares = self.axes.squares * np.exp(-2 * logs)
            r, (knots, curve, slope) = np.sqrt(squares.sum(axis=1)), _curve(self.kinds[k][s])
            values[:, s] = np.interp(r, knots, curve)
            slopes.append(-squares * (np.interp(r, knots, slope) / r)[:, None])
        return values, np.reshape(slopes, (len(slopes), *self.axes.squares.shape))

    def misfits(self, x: Floats) -> tuple[Floats, Floats]:
        """The weighted residuals and their Jacobian."""
        rows, levels, (cuts, by_cut) = self.rows, self.axes.levels, self._cuts(x)
        sills = [self._sills(x[factors]) for factors in self.factors]
        curves = [self._correlations(x, k) for k in range(len(sills))]
        h, k = cuts[..., rows.u], cuts[..., rows.v]
        near = np.array([np.where(rows.u == rows.v, 1.0, sill.sum(axis=0)) for sill, _ in sills])[:, None]
        far = np.array([curve @ sill for (curve, _), (sill, _) in zip(curves, sills, strict=True)])
        together, rises = _joint(h, k, near)
        apart, falls = _joint(h[:, levels], k[:, levels], far)
        rises[2] *= rows.u != rows.v
        rises = rises[:, :, levels]

        jacobian = np.zeros((*apart.shape, self.count))
        moments = slice(2 * self.means.size)
        for side, end in enumerate((rows.u, rows.v)):
            moves = by_cut[..., end, moments][:, levels]
            jacobian[..., moments] += np.einsum("krc,krcx->rcx", rises[side] - falls[side], moves)
        for f, ((sill, by_factor), (curve, by_range)) in enumerate(zip(sills, curves, strict=True)):
            by_sill = rises[2, f][..., None] - falls[2, f][..., None] * curve[:, None]
            jacobian[..., self.factors[f]] = np.einsum("rcs,scte->rcte", by_sill, by_factor)
            shaped = sill[np.flatnonzero(self.kinds[f])]
            jacobian[..., self.ranges[f]] = -np.einsum("rc,sc,sra->rcsa", falls[2, f], shaped, by_range)
        root = np.sqrt(rows.weight)
        residuals = root * (self.axes.averaged(together[levels] - apart) - rows.value)
        return residuals.ravel(), (root[..., None] * self.axes.averaged(jacobian)).reshape(-1, self.count)

    def departures(self, x: Floats) -> tuple[Floats, Floats]:
        """How far the parameters and the nuggets are from plain, in the prior's deviations, and the Jacobian.

        Only the part of a nugget that the other variables leave open counts: the Gibbs sampler moves by that.
        """
        u, v, size = self.rows.u, self.rows.v, self.rows.size
        values, slopes = [self.pulls * (x - self.plain)], [np.diag(self.pulls)]
        for factors, nugget in self.nuggets:
            sill, by_factor = (part[nugget].sum(axis=0) for part in self._sills(x[factors]))
            matrix = np.zeros((size, size))
            matrix[u, v] = matrix[v, u] = sill
            inverse = np.linalg.inv(matrix + 1e-4 * np.eye(size))  # keeps the log finite
            by_sill = inverse[:, u] * inverse[:, v] * np.where(u == v, 1, 2) / inverse.diagonal()[:, None]
            values.append(-np.log(inverse.diagonal() * _NUGGET_SHARE) / _SHARE)
            slopes.append(np.zeros((size, self.count)))
            slopes[-1][:, factors] = np.tensordot(by_sill, by_factor, 1) / _SHARE
        return np.concatenate(values), np.concatenate(slopes)

    def descend(self, start: Floats, pull: float, steps: int) -> tuple[float, Floats]:
        """The cost and the parameters after some steps.

        MINPACK has no bounds, so a sine keeps them. SciPy's bounded solver takes an SVD at each step, whose
        threads make it ten times slower on a busy machine.
        """
        from scipy.optimize import least_squares

        held = np.isfinite(self.low)
        middle, half = (self.high[held] + self.low[held]) / 2, (self.high[held] - self.low[held]) / 2

        def bounded(free: Floats) -> tuple[Floats, Floats]:
            x, slopes = free.copy(), np.ones(self.count)
            x[held], slopes[held] = middle + half * np.sin(free[held] / half), np.cos(free[held] / half)
            return x, slopes

        @lru_cache(maxsize=1)
        def system(free: bytes) -> tuple[Floats, Floats]:
            x, slopes = bounded(np.frombuffer(free))
            (residuals, jacobian), (departures, by_x) = self.misfits(x), self.departures(x)
            return np.r_[residuals, pull * departures], np.r_[jacobian, pull * by_x] * slopes

        first = start.copy()
        first[held] = half * np.arcsin(np.clip((start[held] - middle) / half, -0.9999, 0.9999))
        options = {"method": "lm", "x_scale": 1.0, "max_nfev": steps, "ftol": 1e-5}
        end = least_squares(lambda x: system(x.tobytes())[0], first, lambda x: system(x.tobytes())[1], **options)
        return end.cost, bounded(end.x)[0]

    def warn_of_limits(self, x: Floats) -> None:
        sills, direct = [self._sills(x[factors])[0] for factors in self.factors], self.rows.u == self.rows.v
        if np.ptp(x[self.spreads], axis=0).max() > np.log(0.9 * _RATIO):
            warn("a fitted field is nearly constant, which may bias a simulation; jack-knife it, or fit fewer fields")
        large = [s[np.flatnonzero(own)][:, direct].max(axis=1) > 0.1 for s, own in zip(sills, self.kinds, strict=True)]
        longest = np.exp(x[np.concatenate(self.ranges)[np.concatenate(large)]]).max(initial=0)
        if longest > 10 * self.axes.far:
            warn(f"a fitted range is {longest:.4g}, but the lags end at {self.axes.far:.4g}; add lags, or detrend")
        if any((np.abs(sill.sum(axis=0)[~direct]) > _CORRELATION - 0.002).any() for sill in sills):
            warn(f"a fitted correlation is at its limit, {_CORRELATION}; if a variable follows from another, drop it")

    def model(self, x: Floats) -> MaxGaussian:
        rows, means, deviations = self.rows, x[self.means], np.exp(x[self.spreads])
        order = np.arange(len(means))
        if all(own == self.kinds[0] for own in self.kinds):
            order = np.argsort(-deviations.prod(axis=1), kind="stable")
        means, deviations = (means - means[order[0]]) / deviations[order[0]], deviations / deviations[order[0]]
        models = []
        for k in order:
            sills = np.zeros((len(self.kinds[k]), rows.size, rows.size))
            sills[:, rows.u, rows.v] = sills[:, rows.v, rows.u] = self._sills(x[self.factors[k]])[0]
            sills *= np.outer(deviations[k], deviations[k])
            ranges = np.ones((len(sills), 3))
            ranges[np.flatnonzero(self.kinds[k])] = np.exp(x[self.ranges[k]])[:, self.axes.ties]
            models.append(
                Model(
                    structure(kind, sill.item() if rows.plain else sill, tuple(own), self.axes.angles)
                    for kind, sill, own in zip(self.kinds[k], sills, ranges, strict=True)
                )
            )
        return MaxGaussian(means[order] * (-1 if self.minimum else 1), models, minimum=self.minimum)
