"""Standardizes the values of a mixture, and takes out the trend on the covariates that all the units share.

The starts, the patches and the contrast weight all compare values between samples, and would mistake a trend for a
change of unit. So they work on residuals from one pooled regression. The engine draws each unit's departure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.mining.units.mixture_chains import nearest_others

#: This limit is the engine's.
MOST_COVARIATES = 8

_PAIRS_PER_SAMPLE = 6
_REWEIGHTINGS = 20
#: A difference of this many times the median size has half the weight in the pooled regression.
_HALF_WEIGHT = 2.0
#: A spread below this share of another is taken for rounding.
_NEGLIGIBLE = 1e-6


def checked_covariates(covariates: ArrayLike | None, values: Floats) -> tuple[Floats, Floats]:
    """The (rows, covariates) table, and the values with NaN in each row that lacks a covariate."""
    if covariates is None:
        return np.empty((len(values), 0)), values
    table = checks.columns("covariates", covariates, len(values))
    checks.whole("the number of covariates", table.shape[1], most=MOST_COVARIATES)
    checks.warn_of_sentinels("covariates", table, "make it NaN")

    has_value = ~np.isnan(values).all(axis=1)
    incomplete = np.isnan(table.sum(axis=1))
    if has_value.any() and incomplete[has_value].all():
        raise GslibError("no sample has both a value and all the covariates")
    lost = np.flatnonzero(incomplete & has_value)
    if len(lost):
        records = some_of((lost + 1).tolist())
        warn(f"a missing covariate leaves {counted(len(lost), 'sample')} without a unit: record {records}")
    return table, np.where(incomplete[:, None], np.nan, values)


class Standardized(NamedTuple):
    """The samples on the engine's scale: a value is `centre + covariates @ pooled_slopes + scale * residual`."""

    residuals: Floats  # (samples, variables), with mean 0 and variance 1
    covariates: Floats  # (samples, covariates), with mean 0 and variance 1
    centre: Floats  # (variables,)
    scale: Floats  # (variables,)
    pooled_slopes: Floats  # (covariates, variables)
    covariate_scale: Floats  # (covariates,) their standard deviations as they were given

    def coefficients(self, departures: Floats) -> Floats:
        """The engine's (..., covariates, variables) coefficients, as slopes in the units that the user gave."""
        return (self.pooled_slopes + self.scale * departures) / self.covariate_scale[:, None]


def standardized(points: Floats, values: Floats, covariates: Floats) -> Standardized:
    """Standardize the covariates, and the values' residuals from them. `points` are distinct, in an isotropic frame."""
    constant = np.flatnonzero(np.ptp(covariates, axis=0) == 0)
    if len(constant):
        raise GslibError(f"covariate {constant[0] + 1} does not vary; leave it out")
    covariate_scale = covariates.std(axis=0)
    covariates = (covariates - covariates.mean(axis=0)) / covariate_scale

    slopes = np.zeros((covariates.shape[1], values.shape[1]))
    if covariates.size:
        for variable, column in enumerate(values.T):
            known = ~np.isnan(column)
            _require_independence(covariates[known], column[known], variable)
            slopes[:, variable] = _pooled_slopes(points[known], column[known], covariates[known])

    residuals = values - covariates @ slopes
    centre = np.nanmean(residuals, axis=0)
    scale = np.nanstd(residuals, axis=0)
    return Standardized((residuals - centre) / scale, covariates, centre, scale, slopes, covariate_scale)


def _require_independence(covariates: Floats, values: Floats, variable: int) -> None:
    """Refuse covariates whose slopes cannot be told apart, or that leave nothing of a variable to explain."""
    table = np.column_stack([covariates, values / values.std()])
    table -= table.mean(axis=0)
    tolerance = _NEGLIGIBLE * len(table) ** 0.5
    for count in range(1, table.shape[1] + 1):
        if np.linalg.matrix_rank(table[:, :count], tol=tolerance) == count:
            continue
        if count > covariates.shape[1]:
            raise GslibError(f"variable {variable + 1} is a linear function of the covariates; leave one of them out")
        raise GslibError(
            f"covariate {count} is constant, or a linear function of those before it, at the samples of variable "
            f"{variable + 1}; leave it out"
        )


def _pooled_slopes(points: Floats, values: Floats, covariates: Floats) -> Floats:
    """One variable's slopes within the units, from the differences between near samples.

    A unit's mean cancels in a difference. The few pairs that straddle a contact get little weight, by Cauchy's loss.
    """
    nearest = nearest_others(points, _PAIRS_PER_SAMPLE)
    jumps = (values[nearest] - values[:, None]).ravel()
    steps = (covariates[nearest] - covariates[:, None]).reshape(len(jumps), -1)
    root_weights = np.ones(len(jumps))
    for _ in range(_REWEIGHTINGS):
        slopes, *_ = np.linalg.lstsq(steps * root_weights[:, None], jumps * root_weights, rcond=None)
        misfits = np.abs(jumps - steps @ slopes)
        usual_misfit = max(np.median(misfits), _NEGLIGIBLE * values.std())
        root_weights = 1 / np.hypot(1, misfits / (_HALF_WEIGHT * usual_misfit))
    return slopes.astype(float)
