"""Draws the nodes of a path from their kriged indicators. `sisim` and the indicator programs share this step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.simulation.sequential.path import Chunk
from pygslib_lite.transforms.distribution_shape import Shape

#: The proportions of categories may miss a sum of 1 by this much.
SUM_TOLERANCE = 0.02
_ROUNDING = 1e-6


class Classes(NamedTuple):
    """The classes of the variable.

    Attributes:
        thresholds: The thresholds, or the codes of the categories.
        priors: The cdf at each threshold, or the proportion of each category: (1, thresholds) if they are global,
            and otherwise a row for each node.
        categorical: Whether the classes are categories.
        shape: How a continuous distribution runs between and beyond the thresholds.
    """

    thresholds: Floats
    priors: Floats
    categorical: bool
    shape: Shape


def checked_probabilities(name: str, rows: Floats, thresholds: int, categorical: bool) -> Floats:
    """Rows that are each a cdf at the thresholds, or the proportions of the categories, or hold NaN."""
    if rows.shape[1] != thresholds:
        raise GslibError(f"{name} need a column for each of the {thresholds} thresholds or categories")
    complete = rows[~np.isnan(rows).any(axis=1)]
    if not len(complete):
        raise GslibError(f"{name} are missing everywhere")
    if (np.abs(complete - 0.5) > 0.5 + _ROUNDING).any():
        raise GslibError(f"{name} must lie from 0 to 1")
    if categorical and (np.abs(complete.sum(axis=1) - 1) > SUM_TOLERANCE).any():
        raise GslibError(f"{name} of the categories must sum to 1")
    if not categorical and (np.diff(complete) < -_ROUNDING).any():
        raise GslibError(f"{name} are cumulative, so they must ascend; for categories, say categorical=True")
    return np.clip(rows, 0, 1)


def advance_indicators(
    values: Floats,
    classes: Classes,
    chunk: Chunk,
    weights: Floats,
    uniforms: Floats,
    *,
    ordinary: bool,
    residuals: bool = False,
    soft: Floats | None = None,
) -> None:
    """Draw the value of each node of a chunk in turn.

    Args:
        values: The value of each node, and then of each hard datum. The nodes' are set in place.
        classes: The thresholds, and their prior probabilities.
        chunk: The nodes and their sources.
        weights: (models, nodes, neighbours) kriging weights, with a model for each threshold or one for all.
        uniforms: A uniform number for each node. With NaN, the node keeps the value that it has.
        ordinary: Whether the weights are those of ordinary kriging.
        residuals: Whether the priors also have a row for each datum, and each source is taken about its own. Otherwise
            every source is taken about the prior of the node that is drawn.
        soft: (soft data, thresholds) indicators of the sources that follow the hard data.
    """
    if soft is None:
        soft = np.empty((0, len(classes.thresholds)))
    loader.fortran.simulation_api.advance_indicators(
        *classes.shape.arguments,
        classes.thresholds,
        classes.priors.T,
        classes.categorical,
        not ordinary,
        residuals,
        soft.T,
        chunk.nodes + 1,
        chunk.sources.T,
        weights.T,
        uniforms,
        values,
    )
