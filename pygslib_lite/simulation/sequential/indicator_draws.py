"""Draws the nodes of a path from their kriged indicators. `sisim` and the indicator programs share this step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.simulation.sequential.path import Chunk
from pygslib_lite.transforms.distribution_shape import Shape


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
