"""Finds the anisotropy of samples, with no directions or lags to choose.

Directional variograms blur a thin, dipping ellipsoid, since each takes in a wide cone. Here pairs are drawn at every
scale and put in narrow bins of direction and length. The fit is of a *frame*: a symmetric matrix of determinant 1,
after which the variogram is the same in every direction. Its eigenvectors are the axes. The parameters are the entries
of its logarithm, which unlike angles have no poles. For each frame, the isotropic variogram is the best sum of a ladder
of spherical structures, so no shape is assumed. The pairs are then drawn and binned again in the frame that was found.

The values are replaced by their ranks, so that a few high grades do not decide the directions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError

#: Pairs are drawn in shells, each half as wide as the one before.
_MOST_SHELLS = 10
_PAIRS_IN_FIRST_DRAW = 40_000
_PAIRS_IN_SECOND_DRAW = 100_000
_SAMPLES_TO_COUNT_PAIRS = 1000

#: Directions are binned on the faces of a cube, with this many bins along an edge.
_BINS_ALONG_EDGE = 7
_BINS_PER_OCTAVE = 2
#: Further pairs add little to a bin of this many, since they share their samples.
_ENOUGH_PAIRS = 200
_FEWEST_BINS = 10
#: This share of the variance is added to a semivariogram that divides a weight, since it may be 0.
_LEAST_LEVEL = 0.1

_LADDER_STEP = 1.6
#: The weight of the pull towards isotropy, against the misfit of the bins.
_REGULARIZATION = 0.1
#: The logarithm of the frame has entries of at most this size.
_MOST_STRETCH = 2.5
_STARTING_STRETCH = 1.0


class Orientation(NamedTuple):
    """The anisotropy of samples.

    Attributes:
        axes: Unit vectors as rows, from the most continuous direction to the least.
        lengths: The relative range along each. Their product is 1.
        reach: Where the variogram levels off, in a direction whose relative range is 1; or that along each axis.
    """

    axes: Floats
    lengths: Floats
    reach: float | Floats


class _Bins(NamedTuple):
    """The mean separation of each bin's pairs, their semivariogram, and the root of the bin's weight."""

    separations: Floats
    values: Floats
    root_weights: Floats


def find_orientation(points: Floats, values: Floats) -> Orientation:
    """The anisotropy of (n, 2) or (n, 3) points with (n, variables) values. Each point has at least one value."""
    from scipy.stats import rankdata

    ranks = rankdata(values, axis=0, nan_policy="omit")
    if not np.nanstd(ranks, axis=0).all():
        raise GslibError("a variable does not vary, so it has no variogram")
    scores = ranks / np.nanstd(ranks, axis=0)
    random = np.random.default_rng(0)
    basis = _traceless_basis(points.shape[1])
    parameters = np.zeros(len(basis))

    separations, halved_squares = _pairs(points, scores, _frame(parameters, basis), _PAIRS_IN_FIRST_DRAW, random)
    bins = _binned(separations, halved_squares, _frame(parameters, basis))
    starts = [parameters, *(_STARTING_STRETCH * np.eye(len(basis))), *(-_STARTING_STRETCH * np.eye(len(basis)))]
    parameters = _Fit(bins, basis).best(starts)
    bins = _binned(separations, halved_squares, _frame(parameters, basis))
    parameters = _Fit(bins, basis).best([parameters])

    separations, halved_squares = _pairs(points, scores, _frame(parameters, basis), _PAIRS_IN_SECOND_DRAW, random)
    fit = _Fit(_binned(separations, halved_squares, _frame(parameters, basis)), basis)
    parameters = fit.best([parameters])
    stretches, vectors = np.linalg.eigh(_frame(parameters, basis))
    return Orientation(vectors.T, 1 / stretches, fit.reach(parameters))


def _traceless_basis(dimensions: int) -> Floats:
    """An orthonormal basis of the symmetric matrices whose trace is 0."""
    from scipy.linalg import helmert

    basis = [np.diag(contrast) for contrast in helmert(dimensions)]
    for row, column in zip(*np.triu_indices(dimensions, 1), strict=True):
        shear = np.zeros((dimensions, dimensions))
        shear[row, column] = np.sqrt(0.5)
        basis.append(shear + shear.T)
    return np.array(basis)


def _frame(parameters: Floats, basis: Floats) -> Floats:
    """The matrix whose logarithm has these coordinates in the basis."""
    logarithms, vectors = np.linalg.eigh(np.tensordot(parameters, basis, axes=1))
    return (vectors * np.exp(logarithms)) @ vectors.T


def _pairs(
    points: Floats, scores: Floats, frame: Floats, per_shell: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The separations of about equally many pairs in each shell of the frame, and half their squared differences."""
    from scipy.spatial import KDTree
    from scipy.spatial.distance import pdist

    framed = points @ frame
    distances = np.sort(pdist(random.permutation(framed)[:_SAMPLES_TO_COUNT_PAIRS]))
    pair_count = len(points) * (len(points) - 1) / 2
    radius = float(np.median(distances))
    if not radius:
        raise GslibError("most of the samples are at one location, so they have no variogram")
    shells = []
    for _ in range(_MOST_SHELLS):
        # Pairing the samples only within random groups thins the pairs, and still uses every sample.
        expected = pair_count * np.searchsorted(distances, radius, side="right") / len(distances)
        groups = random.integers(1 + int(expected / per_shell), size=len(points))
        tree = KDTree(np.column_stack([framed, 2 * radius * groups]), balanced_tree=False)
        pairs = tree.query_pairs(radius, output_type="ndarray")
        lengths = np.linalg.norm(framed[pairs[:, 0]] - framed[pairs[:, 1]], axis=1)
        shells.append(pairs[lengths > radius / 2])
        radius /= 2
        if not (lengths <= radius).any():
            break
    tails, heads = np.concatenate(shells).T
    squares = (scores[tails] - scores[heads]) ** 2
    variables = np.count_nonzero(~np.isnan(squares), axis=1)
    kept = variables > 0
    return (points[tails] - points[heads])[kept], np.nansum(squares, axis=1)[kept] / variables[kept] / 2


def _binned(separations: Floats, halved_squares: Floats, frame: Floats) -> _Bins:
    """The pairs in bins of their direction and length in the frame."""
    framed = separations @ frame
    lengths = np.linalg.norm(framed, axis=1)
    face = np.abs(framed).argmax(axis=1)
    largest = framed[np.arange(len(framed)), face]
    shells = np.floor(_BINS_PER_OCTAVE * np.log2(lengths.max(initial=0) / lengths)).astype(int)
    keys = shells * len(frame) + face
    for turn in range(1, len(frame)):
        slope = framed[np.arange(len(framed)), (face + turn) % len(frame)] / largest
        keys = keys * _BINS_ALONG_EDGE + np.minimum((slope + 1) / 2 * _BINS_ALONG_EDGE, _BINS_ALONG_EDGE - 1).astype(
            int
        )

    counts = np.bincount(keys)
    used = np.flatnonzero(counts)
    if len(used) < _FEWEST_BINS:
        raise GslibError("the samples give too few different separations for an automatic fit; use fit_model")

    def means(quantity: Floats) -> Floats:
        return np.bincount(keys, quantity)[used] / counts[used]

    # A pair and its reverse are the same, so all are turned to one side of the cube.
    mean_separations = np.column_stack([means(component * np.sign(largest)) for component in separations.T])
    shell_of_bin = used // (len(frame) * _BINS_ALONG_EDGE ** (len(frame) - 1))
    values = means(halved_squares)
    return _Bins(mean_separations, values, np.sqrt(_weights(counts[used], shell_of_bin, values)))


def _weights(counts: Ints, shells: Ints, values: Floats) -> Floats:
    """The weights of the bins, which sum to 1.

    The error of a semivariogram is in proportion to its value. Short pairs get no more weight than that: they
    lie down the holes, or between a few close holes, and would make the holes' own direction the major axis.
    """
    information = counts / (counts + _ENOUGH_PAIRS)
    in_shell = np.bincount(shells, information)[shells]
    level = np.bincount(shells, information * values)[shells] / in_shell
    weights = information / (level + _LEAST_LEVEL) ** 2
    return weights / weights.sum()


class _Fit:
    """The search for the frame that makes some bins most nearly isotropic."""

    def __init__(self, bins: _Bins, basis: Floats) -> None:
        self._bins = bins
        self._basis = basis
        lengths = np.linalg.norm(bins.separations, axis=1)
        steps = np.log(4 * lengths.max() / lengths.min()) / np.log(_LADDER_STEP)
        self._ranges = lengths.min() * _LADDER_STEP ** np.arange(1, steps + 1)

    def _design(self, distances: Floats) -> Floats:
        """The (distances, structures) values of a nugget and of the ladder, with sills of 1."""
        scaled = np.minimum(distances[:, None] / self._ranges, 1)
        return np.column_stack([np.ones(len(distances)), scaled * (1.5 - 0.5 * scaled**2)])

    def _distances(self, parameters: Floats) -> Floats:
        """The length of each bin's separation in a frame."""
        return np.linalg.norm(self._bins.separations @ _frame(parameters, self._basis), axis=1)

    def _sills_and_misfits(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The best sills in a frame, and the weighted misfit of each bin."""
        from scipy.optimize import nnls

        matrix = self._design(self._distances(parameters)) * self._bins.root_weights[:, None]
        wanted = self._bins.values * self._bins.root_weights
        sills, _ = nnls(matrix, wanted, maxiter=1000)
        return sills, matrix @ sills - wanted

    def _residuals(self, parameters: Floats) -> Floats:
        """The misfits, and the pull towards isotropy, which is in proportion to their scatter."""
        _, misfits = self._sills_and_misfits(parameters)
        return np.concatenate([misfits, _REGULARIZATION * np.linalg.norm(misfits) * parameters])

    def best(self, starts: list[Floats]) -> Floats:
        """The parameters at the minimum that is reached from the best of some starts."""
        from scipy.optimize import least_squares

        start = min(starts, key=lambda parameters: float(np.linalg.norm(self._residuals(parameters))))
        found = least_squares(self._residuals, start, bounds=(-_MOST_STRETCH, _MOST_STRETCH), max_nfev=20, ftol=1e-4)
        return np.asarray(found.x)

    def reach(self, parameters: Floats) -> float:
        """The distance in the frame at which the variogram has made 95% of its rise."""
        sills, _ = self._sills_and_misfits(parameters)
        distances = np.sort(self._distances(parameters))
        rise = self._design(distances)[:, 1:] @ sills[1:]
        return float(distances[np.argmax(rise >= 0.95 * rise[-1])])
