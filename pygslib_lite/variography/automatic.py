"""`auto_fit_model`: a variogram model with all three angles, from the samples alone.

orientation.py finds the axes. This file calculates the experimental variograms along them, and fits the model to those.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.model import Model, Nugget, Spherical, Structure
from pygslib_lite.results import names_of
from pygslib_lite.variography.directions import Direction, direction_of
from pygslib_lite.variography.experimental import ExperimentalVariogram, variogram
from pygslib_lite.variography.fitting import best_model
from pygslib_lite.variography.orientation import Orientation, find_orientation
from pygslib_lite.variography.shapes import conventional_angles

FEWEST_SAMPLES = 30
#: More samples add time but no insight. The closest pairs are always taken from them all.
_MOST_SAMPLES = 40_000
_MOST_SAMPLES_ALONG_AXES = 12_000
_LAG_COUNT = 15
_CLOSE_LAG_COUNT = 6
#: The lags go this many times as far as the variogram rises.
_BEYOND_THE_SILL = 1.6
#: A trend across a layered deposit can lift the fitted sill far above the variance, and a change of support would then
#: take the blocks to be nearly as variable as the samples. A sill of more than this many variances is not believed.
_MOST_SILL = 1.3
#: The lags show a structure's cross sills only if it makes this share of its rise within them.
_LEAST_SHARE_REACHED = 0.5
#: The major, minor and third axes, in coordinates that have been turned to them.
_AXES = (Direction(90, tolerance=25), Direction(0, tolerance=25), Direction(0, 90, tolerance=25))


@dataclass(frozen=True, eq=False, repr=False)
class AutomaticFit(ShortRepr):
    """A model and the experimental variograms that it was fitted to, from `auto_fit_model`.

    Pairs are chosen after the anisotropy has been taken out of the coordinates, so the cone about a long axis is
    narrow. A distance is the one along the direction that is as far, for that anisotropy, as the pairs are.

    Attributes:
        model: The model. All its structures have the same angles.
        angles: Those angles in degrees: the azimuth, dip and plunge.
        along_axes: The variograms along the major, minor and third axes; only the first two for samples on one level.
        closest: The variogram of the closest pairs, which shows the nugget. In drill holes they lie down the hole.
    """

    model: Model
    angles: Triple
    along_axes: ExperimentalVariogram
    closest: ExperimentalVariogram


@aligned(samples="xyz values", variables="values sill")
def auto_fit_model(
    xyz: ArrayLike,
    values: ArrayLike,
    structures: Sequence[type[Structure]] = (Nugget, Spherical, Spherical),
    *,
    sill: ArrayLike | None = None,
) -> AutomaticFit:
    """Find the azimuth, dip and plunge of samples, and fit a variogram model along those axes.

    The axes come from the ranks of the values. The sills and ranges are fitted to the values themselves, as in
    `fit_model`, so cap extreme grades first. The same samples in the same order always give the same result.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of at least 30 samples.
        values: (n,), or (n, variables) for a linear model of coregionalization. NaN is missing.
        structures: The class of each structure.
        sill: The total sill to hold, such as 1 for normal scores: one number for each variable, or one for all.
            By default it is fitted, but held at the variance if it would be more than 1.3 times that.

    Returns:
        The model, its angles, and the experimental variograms along its axes.

    >>> import pygslib_lite as gs
    >>> xyz = np.random.default_rng(1).uniform(0, 200, (1500, 2))
    >>> field = gs.tbsim(None, None, xyz, gs.Model([gs.Spherical(1, (60, 15), 40)]), seed=1).values[0]
    >>> round(gs.auto_fit_model(xyz, field, [gs.Spherical]).angles[0], -1)
    40.0
    """
    kinds = list(structures) if isinstance(structures, Sequence) else [structures]
    if not all(isinstance(kind, type) and issubclass(kind, Structure) for kind in kinds):
        raise GslibError("structures must be classes, such as gs.Spherical; to hold their parameters, use fit_model")
    points, table = _usable_samples(xyz, values)
    angles, orientation = oriented(points, table)
    framed = points @ orientation.axes.T / orientation.lengths

    grades = table if np.ndim(values) == 2 else table[:, 0]
    names = _names(values, table.shape[1])
    fewer = np.random.default_rng(0).permutation(len(points))[:_MOST_SAMPLES_ALONG_AXES]
    with quietly():  # The values have been checked, and an axis may well have no pairs.
        along_axes = _along_axes(framed[fewer], grades[fewer], orientation, names)
        closest = _closest(points, framed, grades, orientation, names)
    templates = [kind if kind is Nugget else kind.holding(angles=angles) for kind in kinds]
    model = _fitted([along_axes, closest], templates, sill)
    variances = np.nanvar(table, axis=0)
    if sill is None and model._covariance().bounded:
        fitted_sills = np.atleast_2d(model.sill).diagonal()
        if (fitted_sills > _MOST_SILL * variances).any():
            model = _fitted([along_axes, closest], templates, np.minimum(fitted_sills, variances))
    return AutomaticFit(model, angles, along_axes, closest)


def oriented(points: Floats, values: Floats) -> tuple[Triple, Orientation]:
    """The angles of the anisotropy of (n, 3) points with (n, variables) values, and its axes in three dimensions."""
    dimensions = 3 if np.ptp(points[:, 2]) else 2
    some = np.random.default_rng(0).permutation(len(points))[:_MOST_SAMPLES]
    orientation = find_orientation(points[some, :dimensions], values[some])
    axes = np.eye(3)
    axes[:dimensions, :dimensions] = orientation.axes
    azimuth, dip, plunge = (conventional_angles(axes).round(1) + 0.0).tolist()  # Adding 0 turns -0 into 0.
    angles = (azimuth, dip, plunge)
    return angles, orientation._replace(axes=principal_axes(angles)[:dimensions])


def _fitted(variograms: list[ExperimentalVariogram], templates: list[Any], sill: ArrayLike | None) -> Model:
    """The best model with these total sills, if any are given.

    Holding the direct sills below the data does not hold the cross sills, which would rise until the variables were
    perfectly correlated. So the sills are fitted again, to lags that have the model's direct values and their own
    correlations.
    """
    model = best_model(variograms, templates, sill=sill)
    if sill is None or np.size(model.sill) == 1:
        return model
    shapes = [
        Nugget if isinstance(nested, Nugget) else type(nested).holding(ranges=nested.ranges, angles=nested.angles)
        for nested in model.structures
    ]
    refitted = best_model([_scaled_to(model, experimental) for experimental in variograms], shapes, sill=sill)
    return _with_steady_correlations(refitted, along_axes=variograms[0])


def _with_steady_correlations(model: Model, along_axes: ExperimentalVariogram) -> Model:
    """Give each structure that lies mostly beyond the lags the correlations that the model has at the last lags.

    Such a structure makes up a held sill that the lags do not reach, and they say next to nothing of its cross sills.
    """
    last_lags = [
        np.nan_to_num(distances).max() * along_axes._vectors(direction)[0]
        for direction, distances in enumerate(along_axes.distance)
    ]
    reached = model.variogram(last_lags).sum(axis=0)
    structures = []
    for nested in model.structures:
        share_reached = Model([replace(nested, sill=1.0)]).variogram(last_lags).max()
        if share_reached >= _LEAST_SHARE_REACHED:
            structures.append(nested)
            continue
        scale = np.sqrt(np.diagonal(nested.sill) / np.diagonal(reached))
        structures.append(replace(nested, sill=reached * np.outer(scale, scale)))
    return Model(structures, names=model.names)


def _scaled_to(model: Model, experimental: ExperimentalVariogram) -> ExperimentalVariogram:
    """The variograms of several variables, with each lag scaled so that its direct values are the model's."""
    measured = np.diagonal(experimental.value, axis1=2, axis2=3)
    distances = np.diagonal(experimental.distance, axis1=2, axis2=3)
    modelled = np.empty_like(measured)
    for direction, variable in np.ndindex(len(measured), measured.shape[2]):
        matrices = experimental._along(direction, distances[direction, :, variable], model.variogram)
        modelled[direction, :, variable] = matrices[:, variable, variable]
    scale = np.sqrt(np.divide(modelled, measured, out=np.ones_like(measured), where=measured > 0))
    return replace(experimental, value=experimental.value * scale[..., :, None] * scale[..., None, :])


def along_model_axes(xyz: Floats, values: Floats, model: Model) -> ExperimentalVariogram:
    """The variograms of (n,) values along the axes of a model's longest structure, as `auto_fit_model` makes them."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(values)))[:_MOST_SAMPLES_ALONG_AXES]
    points = xyz[rows] - xyz[rows[0]]
    dimensions = 3 if np.ptp(points[:, 2]) else 2
    with_range = [nested for nested in model.structures if not isinstance(nested, Nugget)]
    if with_range and model._covariance().bounded:
        longest = max(with_range, key=lambda nested: max(nested.ranges))
        axes = principal_axes(longest.angles)[:dimensions]
        ranges = np.array(longest.ranges[:dimensions])
        lengths = np.array([_half_way(model, axis, reach) for axis, reach in zip(axes, ranges, strict=True)])
        orientation = Orientation(axes, lengths, ranges / lengths)
    else:
        orientation = Orientation(np.eye(3)[:dimensions], np.ones(dimensions), np.inf)
    with quietly():
        return _along_axes(points @ orientation.axes.T / orientation.lengths, values[rows], orientation, ())


def _half_way(model: Model, axis: Floats, reach: float) -> float:
    """The distance along an axis at which a model has made half of its rise from the nugget.

    These distances shape the cones. The longest ranges would widen them until they blurred any shorter structure.
    """
    distances = reach * np.geomspace(1e-4, 1, 200)
    values = np.ravel(model.variogram(np.outer(distances, axis)))
    return float(distances[np.argmax(values >= (values[0] + values[-1]) / 2)])


def _usable_samples(xyz: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """The (n, 3) coordinates from the first sample, and the (n, variables) values, of the samples that have both."""
    points = checks.in_space(checks.coordinates("xyz", xyz))
    table = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", table, "replace it with NaN")
    usable = checks.located(points, ~np.isnan(table).all(axis=1))
    fewest = np.count_nonzero(~np.isnan(table[usable]), axis=0).min()
    if fewest < FEWEST_SAMPLES:
        raise GslibError(f"an automatic fit needs {FEWEST_SAMPLES} samples of each variable, and there are {fewest}")
    return points[usable] - points[usable][0], table[usable]


def _names(values: Any, count: int) -> tuple[str, ...]:
    """The names of the variables, if pandas gives them any."""
    if hasattr(values, "columns"):
        return names_of(values, count)
    name = getattr(values, "name", None)
    return () if name is None else (str(name),)


def _along_axes(
    framed: Floats, grades: Floats, orientation: Orientation, names: Sequence[str]
) -> ExperimentalVariogram:
    """The variograms along the axes, from coordinates in which the anisotropy has been taken out."""
    low, high = np.quantile(framed, [0.01, 0.99], axis=0)
    shortest = _LAG_COUNT / 3 * _spacing(framed)[0]
    reaches = np.minimum(np.maximum(_BEYOND_THE_SILL * orientation.reach, shortest), (high - low) / 2)
    # Samples on a line or a plane have no extent along some axis. It then has no pairs, whatever the lag.
    reaches = np.maximum(reaches, reaches.max() / 100)
    parts = [
        variogram(framed, grades, direction, lag=reach / _LAG_COUNT, lag_count=_LAG_COUNT)
        for direction, reach in zip(_AXES, reaches, strict=False)
    ]
    return ExperimentalVariogram(
        [_direction_along(axis) for axis in orientation.axes],
        np.concatenate([part.distance * length for part, length in zip(parts, orientation.lengths, strict=True)]),
        np.concatenate([part.value for part in parts]),
        np.concatenate([part.pairs for part in parts]),
        names=names,
    )


def _closest(
    points: Floats, framed: Floats, grades: Floats, orientation: Orientation, names: Sequence[str]
) -> ExperimentalVariogram:
    """The variogram at the first few multiples of the samples' spacing, in the usual direction of a nearest sample."""
    spacing, heading = _spacing(points)
    stretch = float(np.linalg.norm(orientation.axes @ heading / orientation.lengths))
    part = variogram(framed, grades, lag=spacing * stretch, lag_count=_CLOSE_LAG_COUNT)
    return ExperimentalVariogram(
        _direction_along(heading), part.distance / stretch, part.value, part.pairs, names=names
    )


def _spacing(points: Floats) -> tuple[float, Floats]:
    """The median distance from a location to the nearest other, and the unit vector that those steps follow best."""
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    distances, nearest = KDTree(distinct).query(distinct, k=[2])
    headings = (distinct[nearest[:, 0]] - distinct) / distances
    _, vectors = np.linalg.eigh(headings.T @ headings)
    return float(np.median(distances)), vectors[:, -1]


def _direction_along(vector: Floats) -> Direction:
    """The direction of a line, which is given as pointing down if it is not level."""
    line = direction_of((-vector if vector[2] > 0 else vector) + 0.0)  # Adding 0 turns -0 into 0.
    return Direction(line.azimuth % 360, line.dip, tolerance=0)
