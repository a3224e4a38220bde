"""Gaussian fields at the data, given their maximum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.model import Model, Nugget
from pygslib_lite.simulation.realizations import stream
from pygslib_lite.simulation.whitening import EXACT_UP_TO, whitening

MIXED = 1.1  # the Gelman-Rubin statistic of chains that have forgotten their start
_CHAINS, _PILOTS = 1 << 20, 1 << 21  # keys of their streams, apart from those of the fields
_PILOT_CHAINS, _FEWEST, _MOST = 8, 100, 1600
_AT_ONCE = 10  # sweeps between chances to take Ctrl-C
_JITTER = 1e-6  # a nugget that keeps a smooth or singular model positive definite


@dataclass(frozen=True, eq=False, repr=False)
class Mixing(ShortRepr):
    """From eight pilot chains over the second half of their `sweeps`, for each field and variable.

    `gelman_rubin` is the worse of those of the field's mean at the data and of its `share` of the maxima; near 1 the
    chains agree. `autocorrelation_time` is the number of sweeps between independent draws of that mean.
    """

    sweeps: int
    gelman_rubin: Floats
    autocorrelation_time: Floats
    share: Floats


class Sampler:
    def __init__(
        self, xyz: Floats, maxima: Floats, means: Floats, models: Sequence[Model], exact_up_to: int = EXACT_UP_TO
    ) -> None:
        """`maxima` is (distinct places, variables), with NaN where missing; the others are the observations."""
        present = ~np.isnan(maxima)
        numbers = np.where(present, np.cumsum(present).reshape(present.shape), 0).astype(np.int32)
        variances = np.array([np.atleast_2d(model.sill).diagonal() for model in models])
        steadied = (
            Model([*model.structures, Nugget(np.diag(_JITTER * own))])._covariance()
            for model, own in zip(models, variances, strict=True)
        )
        matrices = [whitening(covariance, xyz, numbers, exact_up_to) for covariance in steadied]
        before = np.cumsum([0] + [matrix.nnz for matrix in matrices])
        checks.whole("the number of entries in the sampler's matrices", before[-1])
        self.means, self.variable = means, np.nonzero(present)[1]
        self._arguments = (
            np.array([matrix.indptr + first for matrix, first in zip(matrices, before, strict=False)], np.int32).T,
            np.concatenate([matrix.indices + 1 for matrix in matrices], dtype=np.int32),
            np.concatenate([matrix.data for matrix in matrices]),
            np.column_stack([matrix.power(2).sum(axis=0) for matrix in matrices]).T,
            means,
            np.sqrt(variances),
            maxima[present],
            (self.variable + 1).astype(np.int32),
        )

    def draw(self, seed: int, realizations: range, sweeps: int) -> Floats:
        """(realizations, observations, fields): the end of a chain of its own for each realization."""
        values = np.empty((len(realizations), len(self.variable), len(self.means)))
        for first in range(0, len(realizations), each := 8 * thread_count()):
            states = _states(seed, realizations[first : first + each], _CHAINS)
            self._advance(states, values[first : first + each], 0, sweeps)
            progress.report(first + len(states), len(realizations))
        return values

    def pilot(self, seed: int, sweeps: int | None) -> Mixing:
        """The mixing after so many sweeps; for None, after as many doublings as it takes the chains to agree."""
        states = _states(seed, range(_PILOT_CHAINS), _PILOTS)
        values = np.empty((_PILOT_CHAINS, len(self.variable), len(self.means)))
        trace = self._advance(states, values, 0, sweeps or _FEWEST)
        while sweeps is None and (done := trace.shape[1]) < _MOST and self._mixing(trace).gelman_rubin.max() > MIXED:
            trace = np.concatenate([trace, self._advance(states, values, done, 2 * done)], axis=1)
        return self._mixing(trace)

    def _advance(self, states: Ints, values: Floats, done: int, until: int) -> Floats:
        """Gives (chains, sweeps, variables, fields, 2): the sums of the values, and the numbers of maxima."""
        traces = [
            loader.fortran.simulation_api.gibbs_sweeps(
                *self._arguments, start == 0, min(_AT_ONCE, until - start), thread_count(), states.T, values.T
            ).T
            for start in range(done, until, _AT_ONCE)
        ]
        return np.concatenate(traces, axis=1)

    def _mixing(self, trace: Floats) -> Mixing:
        counts = np.bincount(self.variable, minlength=self.means.shape[1])
        kept = trace[:, trace.shape[1] // 2 :] / np.maximum(counts, 1)[:, None, None]
        # A share counts as moving by at least one observation, lest a field that is hardly ever on top look stuck.
        floor = np.stack(np.broadcast_arrays(1e-18 * np.mean(kept[..., 0] ** 2), counts.clip(1)[:, None] ** -2.0), -1)
        within, between = kept.var(axis=1).mean(axis=0) + floor + 1e-300, kept.mean(axis=1).var(axis=0, ddof=1)
        time = np.maximum(kept.shape[1] * between / (within + between), 1)
        agreement = np.sqrt(1 + between / within).max(axis=-1)
        return Mixing(trace.shape[1], agreement.T, time[..., 0].T, kept[..., 1].mean(axis=(0, 1)).T)


def _states(seed: int, chains: range, purpose: int) -> Ints:
    return np.array([stream(seed, k, purpose).integers(-(2**63), 2**63, size=4) for k in chains])
