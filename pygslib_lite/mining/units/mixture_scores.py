"""Scores that compare mixtures with different numbers of units: a leave-one-out score, and BIC."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.mining.units.mixture_chains import VOTERS, Layout, vote_weights

#: This limit is the engine's.
_MOST_POTTS_STRENGTH = 20.0
#: A unit of one variable without covariates has a mean, a sill, a nugget and a range.
_FEWEST_PARAMETERS = 4


class Draw(NamedTuple):
    """One state of one chain."""

    labels: Any  # (samples,), from 1
    parameters: Floats  # (units, parameters)


class Choice(NamedTuple):
    """The numbers of units, compared by their leave-one-out scores."""

    best: int
    scores: dict[int, float]
    errors: dict[int, float]  # the standard error of each score's difference from the best
    near_ties: tuple[int, ...]


def left_out_scores(layout: Layout, draws: list[Draw], scale: Floats) -> Floats:
    """(n,) each sample's part of the leave-one-out score, of the values as they were before their division by `scale`.

    It is the log density of the sample's values given its neighbours, averaged over the draws, less its share of a
    penalty. The penalty is needed because the parameters and the neighbours' units were drawn with the sample in.
    """
    count = len(layout.points)
    votes = vote_weights(layout.points, layout.nearest[:, :VOTERS])
    log_densities = np.mean([_left_out_log_densities(layout, draw, votes) for draw in draws], axis=0)
    further_parameters = _parameters_per_unit(layout) - _FEWEST_PARAMETERS
    penalty = len(draws[0].parameters) * (np.log(count) + further_parameters)
    return log_densities - _log_jacobians(layout, scale) - penalty / count


def _left_out_log_densities(layout: Layout, draw: Draw, votes: Floats) -> Floats:
    """(n,) log of the sum over the units of P(unit | the neighbours' units) p(values | the neighbours in that unit)."""
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax, logsumexp

    by_unit = loader.fortran.mixture_api.mixture_left_out(
        layout.points.T, layout.values.T, layout.design.T, layout.nearest.T + 1, draw.labels, draw.parameters.T
    )
    voters_units = draw.labels[layout.nearest[:, :VOTERS]] - 1
    support = np.array([(votes * (voters_units == unit)).sum(axis=1) for unit in range(len(by_unit))])

    def log_densities(strength: float) -> Floats:
        return logsumexp(log_softmax(strength * support, axis=0) + by_unit, axis=0)

    # The chains' Potts strength is for the earlier neighbours alone, so this one is fitted afresh.
    fit = minimize_scalar(
        lambda strength: -log_densities(strength).sum(), bounds=(0, _MOST_POTTS_STRENGTH), options={"xatol": 0.01}
    )
    return log_densities(fit.x)


def chosen(parts: Mapping[int, Floats]) -> Choice:
    """Compare the `left_out_scores` of each number of units. Those within one standard error of the best nearly tie."""
    scores = {units: float(part.sum()) for units, part in parts.items()}
    best = max(scores, key=lambda units: scores[units])
    errors = {units: float((part - parts[best]).std() * len(part) ** 0.5) for units, part in parts.items()}
    near_ties = tuple(units for units in parts if units != best and scores[best] - scores[units] <= errors[units])
    return Choice(best, scores, errors, near_ties)


def bic(layout: Layout, units: int, log_density: float, scale: Floats) -> float:
    """The Bayesian information criterion of the values as they were before their division by `scale`."""
    free_parameters = units * _parameters_per_unit(layout)
    if units > 1:
        free_parameters += 1  # The units share one Potts strength.
    log_density -= _log_jacobians(layout, scale).sum()
    return float(free_parameters * np.log(len(layout.points)) - 2 * log_density)


def _parameters_per_unit(layout: Layout) -> int:
    """Each unit has a range, a nugget, the coefficients of its means, and a symmetric matrix of sills."""
    coefficients = layout.variables * layout.design.shape[1]
    sills = layout.variables * (layout.variables + 1) // 2
    return 2 + coefficients + sills


def _log_jacobians(layout: Layout, scale: Floats) -> Floats:
    """(n,) what the division of the values by `scale` added to each sample's log density."""
    return ~np.isnan(layout.values) @ np.log(scale)
