"""`fit_max_gaussian_likelihood`: fits the maximum, or minimum, of two Gaussian fields to samples, and checks the fit.

The likelihood itself is in simulation/max_gaussian. This file prepares the samples, chooses the side, and asks two
questions of the result: whether a Gaussian model would do as well, and whether it predicts withheld holes without bias.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress, variables
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.errors import GslibError, about, quietly, warn
from pygslib_lite.kriging.samples import averaged_in_place, distinct_samples
from pygslib_lite.mining.drill_holes.inference import infer_holes
from pygslib_lite.model import Model
from pygslib_lite.postprocess.accuracy import jackknife
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.search import Search
from pygslib_lite.simulation.max_gaussian.cosimulation import maxsim
from pygslib_lite.simulation.max_gaussian.likelihood import Combination, Fit, Likelihood
from pygslib_lite.simulation.max_gaussian.likelihood_pairs import Pairs, choose_pairs
from pygslib_lite.simulation.max_gaussian.likelihood_parameters import Frame, Layout
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.simulation.turning_bands import tbsim
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.variography.automatic import FEWEST_SAMPLES, oriented

#: The side is undecided if the other one is within this much log likelihood.
_DECISIVE_MARGIN = 2.0
#: Data that gain more than this many Gaussian replicates do are not Gaussian, at the level of 5%.
_REPLICATES = 19
#: Fewer replicates will do if the data's gain is so many of their standard deviations above their mean.
_FEWEST_REPLICATES = 6
_FAR_ABOVE = 6.0
_LINES = 200

# The jack-knife looks only for a mean error, which takes few realizations.
_FOLDS = 4
_REALIZATIONS = 8
_SWEEPS = 100
_NEIGHBOURS = 16
_MOST_SAMPLES_TO_JACKKNIFE = 3000
#: Without labels, a hole is a chain of samples that are within so many times the usual distance to the nearest one.
_STEP_IN_A_HOLE = 1.1
#: A chain with more than this share of the samples is a regular pattern, and no hole.
_LARGEST_HOLE = 0.1


class _Problem(NamedTuple):
    """The samples that are in some pair, and how they are fitted."""

    xyz: Floats
    scores: Floats  # (samples, variables)
    frame: Frame
    pairs: list[Pairs]
    layout: Layout
    sides: tuple[Combination, ...]


@aligned(samples="xyz values weights holes", variables="values weights")
def fit_max_gaussian_likelihood(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    angles: Sequence[float] | float | None = None,
    minimum: bool | None = None,
    check: bool = True,
) -> MaxGaussian:
    """Fit the maximum, or minimum, of two Gaussian fields to samples, by the likelihood of pairs of them.

    Each field has a nugget and a spherical structure, whose ranges the variables share. The same samples in the same
    order always give the same model. There is a warning if the samples do not decide between the maximum and the
    minimum, if a Gaussian model is enough for them, and if the model is biased on withheld holes.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples.
        values: (n,) or (n, variables) grades, with NaN where missing. Each variable needs 30.
        weights: (n,) or (n, variables) declustering weights, as they will be given to `maxsim`.
        holes: (n,) drill-hole labels of any kind, for the check of bias. By default a hole is a chain of close samples.
        angles: The azimuth, dip and plunge of the fields' axes, in degrees. By default they are found as
            `auto_fit_model` finds them.
        minimum: Whether to take the minimum of the fields. None tries both, and keeps the more likely.
        check: Whether to test against the Gaussian model, and for bias. The tests take longer than the fit.

    Returns:
        The model. Its first field has means of 0 and variances of 1, which sets its units. So give `maxsim`
        the grades with `grades=True`.

    References:
        Prado Flores, E. A. (2009). Cosimulación de leyes de cobre y arsénico.

    >>> import pygslib_lite as gs
    >>> fields = [gs.Model([gs.Spherical(16, 40)]), gs.Model([gs.Spherical(1, 400)])]
    >>> xy = np.random.default_rng(1).uniform(0, 400, (400, 2))
    >>> lows = gs.maxsim(None, None, xy, gs.MaxGaussian([0, 0], fields, minimum=True), seed=1).values[0]
    >>> gs.fit_max_gaussian_likelihood(xy, lows, check=False).minimum
    True
    """
    if minimum is not None and not isinstance(minimum, bool | np.bool_):
        raise GslibError(f"minimum must be True, False or None, not {minimum!r}")
    points = checks.in_space(checks.coordinates("xyz", xyz))
    grades = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", grades, "replace it with NaN")
    names = names_of(values, grades.shape[1])
    weight_table = None if weights is None else _weight_table(weights, grades)
    hole_numbers = None if holes is None else hole_codes(holes, len(points))
    sides: tuple[Combination, ...] = ("maximum", "minimum")
    if minimum is not None:
        sides = ("minimum",) if minimum else ("maximum",)

    samples = distinct_samples(points, _scores(points, grades, weight_table, names))
    _require_enough(samples.values, grades, names)
    progress.begin_long_step()
    problem = _problem(samples.xyz, samples.values, angles, sides)
    likelihood = Likelihood(problem.scores, problem.pairs, problem.layout)
    best, *others = sorted(map(likelihood.best, sides), key=lambda fit: -fit.objective)
    model = _model(problem, best, matrices=np.ndim(values) == 2)

    for other in others:
        if best.objective - other.objective < _DECISIVE_MARGIN:
            warn(
                f"the side is undecided: the {best.combination} was kept, but its log likelihood is only "
                f"{best.objective - other.objective:.1f} above the {other.combination}'s; jack-knife both"
            )
    if check:
        _warn_if_gaussian(problem, best, likelihood.best("sum"))
        _warn_if_biased(model, points, grades, weight_table, hole_numbers, names)
    return model._named(variables.for_a_model(names if hasattr(values, "columns") else ()))


def _weight_table(weights: ArrayLike, grades: Floats) -> Floats:
    """The weights, with a column for each variable."""
    table = checks.columns("weights", weights, len(grades))
    if table.shape[1] not in (1, grades.shape[1]):
        raise GslibError(f"weights must have one column, or one for each variable, not {table.shape[1]}")
    return np.broadcast_to(table, grades.shape)


def _scores(xyz: Floats, grades: Floats, weights: Floats | None, names: Sequence[str]) -> Floats:
    """The normal scores that `maxsim` will give the grades."""
    columns = []
    for variable, column in enumerate(averaged_in_place(xyz, grades).T):
        with about(f"variable {names[variable]}"):
            own_weights = None if weights is None else weights[:, variable]
            columns.append(NormalScores(column, weights=own_weights, xyz=xyz).scores)
    return np.column_stack(columns)


def _require_enough(scores: Floats, grades: Floats, names: Sequence[str]) -> None:
    """Refuse a variable that has too few distinct samples, or only one value."""
    for name, own_scores, own_grades in zip(names, scores.T, grades.T, strict=True):
        count = np.count_nonzero(~np.isnan(own_scores))
        if count < FEWEST_SAMPLES:
            raise GslibError(
                f"the fit needs {FEWEST_SAMPLES} samples of each variable, and variable {name} has {count}"
            )
        if np.nanmin(own_grades) == np.nanmax(own_grades):
            raise GslibError(f"variable {name} does not vary, so there is nothing to fit")


def _problem(
    xyz: Floats, scores: Floats, angles: Sequence[float] | float | None, sides: tuple[Combination, ...]
) -> _Problem:
    """Choose the axes and the pairs of distinct samples."""
    local = xyz - xyz[0]
    if angles is None:
        found_angles, orientation = oriented(local, scores)
        frame = Frame(found_angles, orientation.lengths)
    else:
        given = checks.triple("angles", angles, 0.0)
        is_level = not np.ptp(local[:, 2]) and not any(given[1:])
        frame = Frame(given, np.ones(2 if is_level else 3))
    axes = principal_axes(frame.angles)[: len(frame.units)]
    pairs = choose_pairs(local @ axes.T / frame.units, ~np.isnan(scores))

    paired = np.unique(np.concatenate([own.samples for own in pairs]))
    pairs = [own._replace(samples=np.searchsorted(paired, own.samples)) for own in pairs]
    return _Problem(xyz[paired], scores[paired], frame, pairs, Layout(scores.shape[1], pairs), sides)


def _model(problem: _Problem, fit: Fit, *, matrices: bool) -> MaxGaussian:
    """The model of a fit. A minimum was fitted as the maximum of the negated scores."""
    is_minimum = fit.combination == "minimum"
    second_means = fit.parameters[problem.layout.means]
    means = [np.zeros_like(second_means), -second_means if is_minimum else second_means]
    models = problem.layout.models(fit.parameters, problem.frame, matrices=matrices)
    return MaxGaussian(means, models, minimum=is_minimum)


def _warn_if_gaussian(problem: _Problem, best: Fit, gaussian: Fit) -> None:
    """Warn if Gaussian fields, sampled and fitted as the data were, can gain as much over the Gaussian model.

    How much they gain depends on how the pairs overlap, so no fixed threshold would do.
    """
    gain = best.objective - gaussian.objective
    fields = problem.layout.models(gaussian.parameters, problem.frame, matrices=True)
    summed = Model([structure for field in fields for structure in field.structures])
    missing = np.isnan(problem.scores)
    chance_gains = []
    for replicate in range(_REPLICATES):
        progress.report(replicate, _REPLICATES)
        with quietly(), progress.stage(replicate, _REPLICATES):
            simulated = tbsim(None, None, problem.xyz, summed, seed=replicate, lines=_LINES).values[0]
        scores = [NormalScores(column).scores for column in np.where(missing, np.nan, simulated).T]
        likelihood = Likelihood(np.column_stack(scores), problem.pairs, problem.layout)
        highest = max(likelihood.best(side).objective for side in problem.sides)
        chance_gains.append(highest - likelihood.best("sum").objective)
        if gain <= max(chance_gains[-1], 0):
            warn(
                f"the Gaussian model is enough for these samples: the {best.combination} changes its log likelihood "
                f"by {gain:+.1f}, and Gaussian samples can gain as much; tbsim is simpler and faster"
            )
            return
        if len(chance_gains) >= _FEWEST_REPLICATES and gain > np.mean(chance_gains) + _FAR_ABOVE * np.std(chance_gains):
            return


def _warn_if_biased(
    model: MaxGaussian, xyz: Floats, grades: Floats, weights: Floats | None, holes: Ints | None, names: Sequence[str]
) -> None:
    """Jack-knife the model by holes, which warns of a mean error."""
    import pandas as pd

    rows = _central_rows(xyz, grades)
    if (np.count_nonzero(~np.isnan(grades[rows]), axis=0) < FEWEST_SAMPLES).any():
        warn("some variable has too few samples in the middle of the data to check the model for bias; use jackknife")
        return
    longest = max((field.structures[-1] for field in model.models), key=lambda structure: max(structure.ranges))
    search = Search(2 * np.array(longest.ranges), longest.angles, max_data=_NEIGHBOURS)

    def simulate(kept_xyz: Floats, kept: pd.DataFrame, targets: Floats) -> Floats:
        with quietly():
            simulated: Realizations = maxsim(
                kept_xyz,
                kept.to_numpy(),
                targets,
                model,
                search,
                realizations=_REALIZATIONS,
                seed=len(targets),
                lines=_LINES,
                sweeps=_SWEEPS,
                grades=True,
                weights=None if weights is None else weights[kept.index],
            )
        return simulated.values

    table = pd.DataFrame(grades[rows], index=rows, columns=list(names))
    with about("the fitted model"):
        jackknife(
            xyz[rows], table, simulate, holes=_holes(xyz[rows], None if holes is None else holes[rows]), folds=_FOLDS
        )


def _central_rows(xyz: Floats, grades: Floats) -> Ints:
    """The rows to jack-knife: those with a value, or the ones of them nearest the middle if they are many."""
    usable = np.flatnonzero(~np.isnan(xyz).any(axis=1) & ~np.isnan(grades).all(axis=1))
    distances = np.linalg.norm(xyz[usable] - np.median(xyz[usable], axis=0), axis=1)
    return np.sort(usable[np.argsort(distances, kind="stable")[:_MOST_SAMPLES_TO_JACKKNIFE]])


def _holes(xyz: Floats, given: Ints | None) -> Ints | None:
    """The groups of samples to withhold together. None withholds single samples."""
    from scipy.spatial import KDTree

    if given is not None and len(np.unique(given)) >= _FOLDS:
        return given
    distinct = np.unique(xyz, axis=0)
    spacing = np.median(KDTree(distinct).query(distinct, k=[2])[0])
    with quietly():  # Scattered samples may well be alone.
        chains = infer_holes(xyz, _STEP_IN_A_HOLE * spacing)
    return chains if np.bincount(chains).max() <= _LARGEST_HOLE * len(xyz) else None
