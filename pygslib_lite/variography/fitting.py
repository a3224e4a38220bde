"""Automatic fitting of nested models and of linear models of coregionalization.

lag_table.py gathers and weights the lags, shapes.py decides which ranges and angles are free, and least_squares.py
finds their best values and the sills. This file checks the arguments, takes those steps, and builds the `Model`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import variables
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model, Nugget, Spherical, Structure, Template, structure
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.lag_table import LagTable
from pygslib_lite.variography.least_squares import LeastSquares
from pygslib_lite.variography.shapes import Shapes
from pygslib_lite.variography.sills import warn_if_no_sill


def fit_model(
    experimental: ExperimentalVariogram | Sequence[ExperimentalVariogram],
    structures: Sequence[Any] = (Nugget, Spherical, Spherical),
    *,
    sill: ArrayLike | None = None,
    shared_angles: bool = False,
) -> Model:
    """Fit a variogram model, or a linear model of coregionalization, by weighted least squares.

    Within a direction, a lag's weight is its number of pairs over its distance. A direction's total weight is the
    square root of its number of pairs. The fit is regularized towards isotropy, in proportion to the scatter of
    the lags. Angles are fitted as far as the directions allow: the azimuth needs three directions in plan, and the
    dip and plunge need six in space.

    Args:
        experimental: One or more experimental variograms of the same variables. Covariances and correlograms
            serve too, and can fit variables that are never sampled together.
        structures: For each structure, a class such as `Spherical` with everything free, `Spherical.holding(...)`
            with some parameters held, or a finished structure.
        sill: The total sill to hold, such as 1 for normal scores: one number for each variable, or one for all.
        shared_angles: Whether to give every structure the same angles.

    Returns:
        The model. With several variables its sills are positive semi-definite matrices. A structure that the data
        do not need may end with a sill of 0. A warning says if the lags show no sill.

    References:
        Cressie (1985), Fitting variogram models by weighted least squares. The weights here differ from his.

    >>> import pygslib_lite as gs
    >>> known = gs.ExperimentalVariogram(None, [10, 20, 30, 40, 60], [0.4368, 0.6544, 0.8336, 0.9552, 1.0])
    >>> nugget, spherical = gs.fit_model(known, [gs.Nugget, gs.Spherical]).structures
    >>> round(nugget.sill, 2), round(spherical.ranges[0])
    (0.2, 50)
    """
    model = best_model(experimental, structures, sill=sill, shared_angles=shared_angles)
    variograms = _as_list(experimental)
    templates = [_template(item) for item in _as_list(structures)]
    fits_a_sill = sill is None and model._covariance().bounded
    fits_a_range = any(template.kind is not Nugget and np.isnan(template.ranges).any() for template in templates)
    if fits_a_sill and fits_a_range and variograms[0].measure not in ("covariance", "correlogram"):
        warn_if_no_sill(variograms, model._covariance().variables)
    return model


def best_model(
    experimental: ExperimentalVariogram | Sequence[ExperimentalVariogram],
    structures: Sequence[Any] = (Nugget, Spherical, Spherical),
    *,
    sill: ArrayLike | None = None,
    shared_angles: bool = False,
) -> Model:
    """`fit_model` without its warning, for automatic fits: their lags stop short of the sill in any small domain."""
    variograms = _as_list(experimental)
    templates = [_template(item) for item in _as_list(structures)]
    if not variograms or not templates:
        raise GslibError("a fit needs an experimental variogram and at least one structure")
    names = variables.for_a_model(getattr(variograms[0], "names", ()))
    variograms = [variables.in_order_of(names, "the first variogram", one, "a variogram") for one in variograms]
    sill = variables.in_order_of(names, "the variogram", sill, "sill")
    lags = LagTable(variograms)
    directions = [direction for variogram in variograms for direction in variogram.directions]
    shapes = Shapes(templates, directions, lags.distance[lags.distance > 0], shared_angles)
    parameters, sills = LeastSquares(lags, shapes, templates, sill).solve()

    table = shapes.table(parameters)
    has_matrix_sills = variograms[0].value.ndim == 4
    fitted = []
    for row, template in enumerate(templates):
        own_sill: float | Floats
        if template.sill is not None:
            own_sill = template.sill
        elif has_matrix_sills:
            own_sill = sills[row]
        else:
            own_sill = float(np.squeeze(sills[row]))
        ranges, angles = shapes.report(table, row)
        fitted.append(structure(template.kind._type, own_sill, ranges, angles))
    return Model(fitted, names=names)


def _as_list(given: Any) -> list[Any]:
    """The items of an argument that takes one item or a sequence of them."""
    return list(given) if isinstance(given, Sequence) else [given]


def _template(item: Any) -> Template:
    """What is held and what is free, for any of the forms in which a structure can be given."""
    if isinstance(item, Structure):
        return item.holding(sill=item.sill, ranges=item.ranges, angles=item.angles)
    if isinstance(item, type) and issubclass(item, Structure):
        return item.holding()
    if not isinstance(item, Template):
        raise GslibError(f"a structure to fit is a class such as gs.Spherical, or its .holding(...), not {item!r}")
    return item
