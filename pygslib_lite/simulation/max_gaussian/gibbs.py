"""A Gibbs sampler that draws the Gaussian fields at the data, given that the data are their maximum.

The sweeps themselves are in gibbs.f90. This file prepares its matrices, runs its chains, and judges their mixing.
"""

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

#: Chains whose Gelman-Rubin statistic is at most this have forgotten their start.
MIXED = 1.1

# These keys keep the chains' random streams apart from those of the fields.
_CHAIN_STREAM = 2**20
_PILOT_STREAM = 2**21

_PILOT_CHAINS = 8
_FEWEST_SWEEPS = 100
_MOST_SWEEPS = 1600
_CHAINS_PER_THREAD = 8
#: The engine returns after so many sweeps, which lets Python take Ctrl-C.
_SWEEPS_AT_ONCE = 10
#: A nugget of this share of the variance keeps a smooth or singular model positive definite.
_JITTER = 1e-6

# The last axis of a trace has two statistics of each field: its values at the data, and how many maxima it gives.
_VALUES = 0
_MAXIMA = 1


@dataclass(frozen=True, eq=False, repr=False)
class Mixing(ShortRepr):
    """How well the Gibbs sampler of `maxsim` mixes, from eight pilot chains over the second half of their sweeps.

    Attributes:
        sweeps: The number of sweeps of each chain.
        gelman_rubin: (fields, variables): the larger of the Gelman-Rubin statistics of the field's mean at the data
            and of its `share`. It is near 1 when the chains agree.
        autocorrelation_time: (fields, variables): the number of sweeps between independent draws of that mean.
        share: (fields, variables): the share of the data at which the field is the maximum, from 0 to 1.

    References:
        Gelman, A. and Rubin, D. B. (1992). Inference from iterative simulation using multiple sequences.
    """

    sweeps: int
    gelman_rubin: Floats
    autocorrelation_time: Floats
    share: Floats


class Sampler:
    """Draws the fields at the observations, which are the entries of `maxima` that are not NaN.

    Args:
        xyz: The coordinates of distinct locations.
        maxima: The (locations, variables) data.
        means: The (fields, variables) means.
        models: The variogram model of each field.
        exact_up_to: The most observations for which the precision matrices are exact.

    Attributes:
        variable: The variable of each observation, from 0.
    """

    def __init__(
        self, xyz: Floats, maxima: Floats, means: Floats, models: Sequence[Model], exact_up_to: int = EXACT_UP_TO
    ) -> None:
        present = ~np.isnan(maxima)
        self.means = means
        self.variable = np.nonzero(present)[1]
        observation_numbers = np.zeros(present.shape, dtype=np.int32)
        observation_numbers[present] = np.arange(1, len(self.variable) + 1)

        variances = np.array([np.atleast_2d(model.sill).diagonal() for model in models])
        matrices = []
        for model, own_variances in zip(models, variances, strict=True):
            with_jitter = Model([*model.structures, Nugget(np.diag(_JITTER * own_variances))])
            matrices.append(whitening(with_jitter._covariance(), xyz, observation_numbers, exact_up_to))

        # The engine takes the fields' sparse matrices end to end, by columns.
        column_starts = []
        entry_count = 0
        for matrix in matrices:
            column_starts.append(matrix.indptr.astype(np.int64) + entry_count)
            entry_count += matrix.nnz
        checks.whole("the number of entries in the sampler's matrices", entry_count)
        rows = np.concatenate([matrix.indices + 1 for matrix in matrices], dtype=np.int32)
        entries = np.concatenate([matrix.data for matrix in matrices])
        precisions = np.column_stack([matrix.power(2).sum(axis=0) for matrix in matrices])
        self._engine_arguments = (
            np.array(column_starts, dtype=np.int32).T,
            rows,
            entries,
            precisions.T,
            means,
            np.sqrt(variances),
            maxima[present],
            (self.variable + 1).astype(np.int32),
        )

    def draw(self, seed: int, realizations: range, sweeps: int) -> Floats:
        """The (realizations, observations, fields) values. Each realization is the end of a chain of its own."""
        values = np.empty((len(realizations), len(self.variable), len(self.means)))
        chains_at_once = _CHAINS_PER_THREAD * thread_count()
        for start in range(0, len(realizations), chains_at_once):
            chunk = slice(start, start + chains_at_once)
            states = _generator_states(seed, realizations[chunk], _CHAIN_STREAM)
            self._advance(states, values[chunk], 0, sweeps)
            progress.report(start + len(states), len(realizations))
        return values

    def pilot(self, seed: int, sweeps: int | None) -> Mixing:
        """The mixing after so many sweeps. For None, the sweeps are doubled until the chains agree."""
        states = _generator_states(seed, range(_PILOT_CHAINS), _PILOT_STREAM)
        values = np.empty((_PILOT_CHAINS, len(self.variable), len(self.means)))
        counts = np.bincount(self.variable, minlength=self.means.shape[1])
        trace = self._advance(states, values, 0, sweeps or _FEWEST_SWEEPS)
        mixing = mixing_of(trace, counts)
        while sweeps is None and mixing.sweeps < _MOST_SWEEPS and mixing.gelman_rubin.max() > MIXED:
            continuation = self._advance(states, values, mixing.sweeps, 2 * mixing.sweeps)
            trace = np.concatenate([trace, continuation], axis=1)
            mixing = mixing_of(trace, counts)
        return mixing

    def _advance(self, states: Ints, values: Floats, done: int, until: int) -> Floats:
        """Take chains from sweep `done` to sweep `until`, in place, and return their trace for `mixing_of`."""
        traces = []
        for start in range(done, until, _SWEEPS_AT_ONCE):
            is_fresh = start == 0
            sweeps = min(_SWEEPS_AT_ONCE, until - start)
            trace = loader.fortran.simulation_api.gibbs_sweeps(
                *self._engine_arguments, is_fresh, sweeps, thread_count(), states.T, values.T
            )
            traces.append(trace.T)
        return np.concatenate(traces, axis=1)


def mixing_of(trace: Floats, counts: Ints) -> Mixing:
    """Judge the second half of some chains, by comparing the variance between them with that within them.

    `trace` is (chains, sweeps, variables, fields, 2): the sum of a field's values at the data, and the number of data
    at which it is the maximum. `counts` has the number of data of each variable.
    """
    sweeps = trace.shape[1]
    counts = np.maximum(counts, 1)
    kept = trace[:, sweeps // 2 :] / counts[:, None, None]
    between = kept.mean(axis=1).var(axis=0, ddof=1)
    within = kept.var(axis=1).mean(axis=0)

    # A mean counts as moving by at least its rounding error. A share counts as moving by at least one datum, or else
    # a field that is hardly ever on top would look stuck.
    within[..., _VALUES] += 1e-18 * np.mean(kept[..., _VALUES] ** 2)
    within[..., _MAXIMA] += counts[:, None] ** -2.0
    within += 1e-300

    gelman_rubin = np.sqrt(1 + between / within)
    autocorrelation_time = np.maximum(kept.shape[1] * between / (within + between), 1)
    return Mixing(
        sweeps=sweeps,
        gelman_rubin=gelman_rubin.max(axis=-1).T,
        autocorrelation_time=autocorrelation_time[..., _VALUES].T,
        share=kept[..., _MAXIMA].mean(axis=(0, 1)).T,
    )


def _generator_states(seed: int, chains: range, purpose: int) -> Ints:
    """The four words that start the engine's random generator, for each chain."""
    return np.array([stream(seed, chain, purpose).integers(-(2**63), 2**63, size=4) for chain in chains])
