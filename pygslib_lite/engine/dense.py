"""Large kriging systems, factored once by LAPACK for all the targets that share them.

The method is the engine's careful one. With Q an orthonormal basis of the drift functions, the weights
are a fixed part in Q's span that meets the drift conditions, plus a free part outside it. The free
part's matrix is positive definite for every valid model, power structures included.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, REDUNDANT_DRIFT, STABILISED, Solution, System
from pygslib_lite.errors import GslibError

# The limits of the engine's rank_solver.
_SINGULAR_PIVOT, _DOUBTFUL_PIVOT, _WILD_WEIGHTS, _DEPENDENT_DRIFT = 1e-6, 1e-4, 10.0, 1e-7
_SETS = 8
_PANEL = 256  # columns factored between chances to take Ctrl-C


class DenseSystem:
    def __init__(self, system: System, members: Ints, near: Floats) -> None:
        """The system of the observations `members`, with its drift written about a point `near` them."""
        n = len(members)
        if n > checks.MAX_UNKNOWNS:
            raise GslibError(
                f"one kriging system of {n:,} data is beyond the limit of {checks.MAX_UNKNOWNS:,}; "
                "use a Search with a smaller max_data"
            )
        require_memory(f"a kriging system of {n:,} data", 18.0 * n * n)
        self.system, self.origin = system, near + system.corner
        data = system.data
        self.xyz, self.variable = data.xyz[members], data.variable[members]
        self.values, external = data.values[members], data.external[members]
        self.scale = system.scale[self.variable]
        self.shift = external.mean(axis=0)

        drift = np.hstack(
            [system.means[self.variable], system.monomials(self.xyz - self.origin), external - self.shift]
        )
        drift /= self.scale[:, None]
        lengths = np.linalg.norm(drift, axis=0)
        self.lengths = np.where(lengths > 0, lengths, 1.0)
        basis, sizes, mixes = np.linalg.svd(drift / self.lengths, full_matrices=False)
        kept = sizes > _DEPENDENT_DRIFT
        self.basis, self.sizes, self.mixes = basis[:, kept], sizes[kept], mixes[kept]
        self.status = REDUNDANT_DRIFT if kept.sum() < system.drifts else 0

        matrix = self._matrix()
        self.size = max(matrix.max(), -matrix.min()) or 1.0
        self.on_basis = matrix @ self.basis
        self.pivot = cholesky(self._free(matrix)) / self.size
        self.factor = matrix

    def _matrix(self) -> Floats:
        matrix = np.empty((len(self.xyz),) * 2)
        for start in range(0, len(matrix), _PANEL):
            rows = slice(start, start + _PANEL)
            variable = self.variable[rows]
            table = self.system.covariance.between(self.xyz, self.variable, self.xyz[rows], variable.max() + 1)
            matrix[rows] = table[np.arange(len(variable)), variable] / np.outer(self.scale[rows], self.scale)
        return matrix

    def _free(self, matrix: Floats) -> Floats:
        """In place: the matrix outside the drift's span, and a multiple of the identity inside it."""
        inside = self.basis.T @ self.on_basis + self.size * np.eye(len(self.sizes))
        half = self.on_basis - self.basis @ inside / 2
        left, right = np.hstack([half, self.basis]), np.hstack([self.basis, half])
        for start in range(0, len(matrix), _PANEL):
            matrix[start : start + _PANEL] -= left[start : start + _PANEL] @ right.T
        return matrix

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self._free(self._matrix()))
        return values, vectors

    def _outside(self, columns: Floats) -> Floats:
        return columns - self.basis @ (self.basis.T @ columns)

    def _forward(self, columns: Floats, transposed: bool = False) -> Floats:
        from scipy.linalg import solve_triangular

        return solve_triangular(self.factor, columns, lower=True, trans=int(transposed), check_finite=False)

    @cached_property
    def _whitened_values(self) -> Floats:
        return _by_sets(lambda some: self._forward(self._outside(some)), self.values / self.scale[:, None])

    def solve(self, points: Floats, external: Floats, *, weights: bool = False) -> Solution:
        system, m, n = self.system, len(points), len(self.xyz)
        sides, own = system.sides, np.tile(system.scale[: system.sides], m)
        monomials = system.monomials(points[:, None] + system.offsets - self.origin).mean(axis=1)
        shared = np.repeat(np.hstack([monomials, external - self.shift]), sides, axis=0)
        wanted = (np.hstack([np.tile(system.means[:sides], (m, 1)), shared]) / self.lengths / own[:, None]).T
        fixed = self.mixes @ wanted / self.sizes[:, None]  # in the basis; a column for each target and side
        unmet = np.abs(wanted - self.mixes.T @ (self.mixes @ wanted)).max(axis=0, initial=0)
        feasible = unmet <= 10 * _DEPENDENT_DRIFT * np.linalg.norm(fixed, axis=0)

        c = system.covariance.between(self.xyz, self.variable, points, sides, system.offsets).reshape(-1, n).T
        c *= 0.0 if system.trend else 1 / np.outer(self.scale, own)
        rest = self._outside(c - self.on_basis @ fixed)
        c_fixed = self.basis.T @ c - self.basis.T @ self.on_basis @ fixed / 2
        status = np.full(m, self.status, dtype=np.int8)
        values = self.values / self.scale[:, None]
        if self.pivot > _DOUBTFUL_PIVOT and not weights:  # half the work of finding the weights
            left = right = self._forward(rest)
            estimates = _by_sets(lambda a, b: left.T @ a + fixed.T @ (self.basis.T @ b), self._whitened_values, values)
            w = np.empty((n, 0))
        else:
            left, right = self._free_weights(rest, self.basis @ fixed, status), rest
            w = left + self.basis @ fixed
            estimates = _by_sets(partial(np.matmul, w.T), values)
            w = w * own / self.scale[:, None]

        def products(a: Floats, b: Floats) -> Floats:
            return np.einsum("itu,itv->tuv", a.reshape(len(a), m, sides), b.reshape(len(b), m, sides))

        gain = products(fixed, c_fixed) + products(left, right) / 2
        errors = system.prior - (gain + gain.swapaxes(1, 2)) * np.outer(own[:sides], own[:sides])
        estimates = (estimates * own[:, None]).reshape(m, sides, -1)
        impossible = ~feasible.reshape(m, sides)
        estimates[impossible] = errors[impossible] = errors.swapaxes(1, 2)[impossible] = np.nan
        status[impossible.any(axis=1)] |= IMPOSSIBLE_DRIFT
        return Solution(estimates, errors, w.T.reshape(-1, sides, n), status)

    def _free_weights(self, rest: Floats, fixed: Floats, status: Ints) -> Floats:
        """Exact where that is sane; otherwise without the directions that the data hardly span."""

        def wild(free: Floats) -> Ints:
            sums = np.abs(free + fixed).sum(axis=0).reshape(len(status), -1).max(axis=1)
            return np.flatnonzero(np.repeat(sums > _WILD_WEIGHTS, self.system.sides))

        free = np.zeros_like(rest)
        redo: Ints = np.arange(rest.shape[1])
        if self.pivot > _SINGULAR_PIVOT:
            free = self._forward(self._forward(rest), transposed=True)
            redo = wild(free) if self.pivot < _DOUBTFUL_PIVOT else redo[:0]
        for tolerance in np.geomspace(_SINGULAR_PIVOT, _DOUBTFUL_PIVOT, 3):
            if not len(redo):
                break
            values, vectors = self._spectrum
            kept = np.abs(values) > tolerance * self.size
            free[:, redo] = vectors[:, kept] @ (vectors[:, kept].T @ rest[:, redo] / values[kept, None])
            status[redo // self.system.sides] |= 0 if kept.all() else STABILISED
            redo = wild(free)
        return free

    def leave_out(self, groups: Sequence[Ints]) -> list[tuple[Floats, Floats]] | None:
        """For each group of observations, their estimates and error covariances from all the others.

        This is Dubrule's identity on the inverse of the bordered matrix. It gives None where it would be
        unsound: the system is nearly singular, or its drift cannot do without some group.
        """
        from scipy.linalg.lapack import dpotri

        if self.pivot < _DOUBTFUL_PIVOT or self.status:
            return None
        upper = dpotri(self.factor.T)[0]
        scores = self._forward(self._whitened_values, transposed=True)
        results = []
        for group in groups:
            if np.linalg.svd(self.basis[group], compute_uv=False).max(initial=0) > 1 - 1e-8:
                return None
            block = np.triu(upper[np.ix_(group, group)])
            block += np.triu(block, 1).T - self.basis[group] @ self.basis[group].T / self.size
            errors, scale = np.linalg.inv(block), self.scale[group, None]
            results.append((self.values[group] - scale * (errors @ scores[group]), scale * errors * scale.T))
        return results


def _by_sets(product: Callable[..., Floats], *sets: Floats) -> Floats:
    """A product with columns of values, eight at a time, so that its rounding does not depend on their number."""
    count = sets[0].shape[1]
    padded = [np.pad(columns, ((0, 0), (0, -count % _SETS or _SETS * (not count)))) for columns in sets]
    starts = range(0, padded[0].shape[1], _SETS)
    return np.hstack([product(*(columns[:, k : k + _SETS].copy() for columns in padded)) for k in starts])[:, :count]


def cholesky(matrix: Floats) -> float:
    """Factor the lower triangle in place, a panel at a time. Gives the least pivot, or 0 on failure."""
    from scipy.linalg import solve_triangular

    for start in range(0, len(matrix), _PANEL):
        end = start + _PANEL
        matrix[start:, start:end] -= matrix[start:, :start] @ matrix[start:end, :start].T
        try:
            top = matrix[start:end, start:end] = np.linalg.cholesky(matrix[start:end, start:end])
        except np.linalg.LinAlgError:
            return 0.0
        if end < len(matrix):
            matrix[end:, start:end] = solve_triangular(top, matrix[end:, start:end].T, lower=True, check_finite=False).T
    return float(matrix.diagonal().min() ** 2)
