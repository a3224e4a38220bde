"""The three ways in which a secondary variable on the grid guides a sequential Gaussian simulation."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.simulation.sequential.path import Chunk
from pygslib_lite.simulation.sequential.weights import PathKriging

#: With fewer neighbours, the slope of a drift would be estimated from next to nothing.
_FEWEST_FOR_DRIFT = 4
#: How far the sill may be from 1 under the Markov model.
_SILL_TOLERANCE = 0.05
#: Normal scores do not reach this far from 0.
_LARGEST_SCORE = 7


class Secondary(NamedTuple):
    """A secondary variable.

    Attributes:
        kind: How it is used: the name of the argument of `sgsim` that gave it.
        at_nodes: (nodes,) its values on the grid.
        at_data: (data,) its values at the data. They are 0, and not used, for a collocated one.
        correlation: That of a collocated one with the primary variable.
    """

    kind: Literal["local_mean", "external_drift", "collocated"]
    at_nodes: Floats
    at_data: Floats
    correlation: float = 0.0

    def at_sources(self, on_node: Flags, known_nodes: Ints) -> Floats:
        """Its value at each node, and then at each datum between the nodes. A datum on a node brings its own."""
        values = np.concatenate([self.at_nodes, self.at_data[~on_node]])
        values[known_nodes] = self.at_data[on_node]
        return values


def checked_secondary(
    values: Floats,
    grid: Grid,
    covariance: Covariance,
    mean: float | None,
    local_mean: Any,
    external_drift: Any,
    collocated: Any,
) -> Secondary | None:
    """The secondary that one of these arguments of `sgsim` gives, if any does. `values` are the (data, 1) primary's."""
    arguments = {"local_mean": local_mean, "external_drift": external_drift, "collocated": collocated}
    given = [name for name, pair in arguments.items() if pair is not None]
    if not given:
        return None
    name = given[0]
    if len(given) > 1 or mean != 0:
        raise GslibError(f"{name} cannot be combined with {given[1] if len(given) > 1 else 'mean'}")
    if not isinstance(arguments[name], tuple | list) or len(arguments[name]) != 2:
        raise GslibError(f"{name} must be a pair; help(gs.sgsim) says of what")
    first, second = arguments[name]
    if name == "collocated":
        return _collocated(first, second, len(values), grid, covariance)

    at_data = checks.column(name, np.empty(0) if first is None else first, len(values))
    lacking = int(np.count_nonzero(np.isnan(at_data) & ~np.isnan(values[:, 0])))
    if lacking:
        raise GslibError(f"{name} is missing at {counted(lacking, 'sample')} with a value")
    at_nodes = checks.variable(name, second, grid.size, "node")
    return Secondary("local_mean" if name == "local_mean" else "external_drift", at_nodes, at_data)


def _collocated(scores: Any, correlation: Any, data_count: int, grid: Grid, covariance: Covariance) -> Secondary:
    """The secondary of collocated cokriging."""
    at_nodes = checks.variable("the collocated scores", scores, grid.size, "node")
    correlation = checks.number("the collocated correlation", correlation)
    if not abs(correlation) < 1:
        raise GslibError(f"the collocated correlation must lie between -1 and 1, not {correlation:g}")
    sill = covariance.at_zero.item()
    if abs(sill - 1) > _SILL_TOLERANCE:
        raise GslibError(f"collocated cokriging needs a model of normal scores, with a sill of 1, not {sill:g}")
    if np.nanmax(np.abs(at_nodes)) > _LARGEST_SCORE:
        warn("the collocated values spread far beyond normal scores; transform them first")
    return Secondary("collocated", at_nodes, np.zeros(data_count), correlation)


def weights_with(
    secondary: Secondary | None, at_sources: Floats, kriging: PathKriging, chunk: Chunk, ordinary: bool, threads: int
) -> tuple[Floats, Floats, Floats | None]:
    """A chunk's weights and variances, and what a collocated secondary adds to the mean of each node."""
    kind = None if secondary is None else secondary.kind
    # Ordinary kriging needs a neighbour.
    has_neighbours = chunk.counts > 0
    if kind != "external_drift":
        weights, variances = kriging.weights(chunk, ordinary & has_neighbours, threads)
        if secondary is None or kind != "collocated":
            return weights, variances, None
        secondary_weights = add_collocated(weights, variances, kriging.sill, secondary.correlation)
        return weights, variances, secondary_weights * at_sources[chunk.nodes]

    weights, variances = kriging.weights(chunk, ordinary=True, threads=threads, drift=at_sources)
    # Ordinary kriging serves where the neighbours are too few, or all have the same drift.
    unsolved = np.isnan(variances) | (chunk.counts < _FEWEST_FOR_DRIFT)
    if unsolved.any():
        rest = chunk.select(unsolved)
        weights[unsolved], variances[unsolved] = kriging.weights(rest, has_neighbours[unsolved], threads)
    return weights, variances, None


def add_collocated(weights: Floats, variances: Floats, sill: float, correlation: float) -> Floats:
    """Turn simple kriging into collocated cokriging, in place, and return the weights of the secondary.

    Under the Markov model, one more datum at the node changes all the other weights by a common factor.
    """
    explained = sill - variances
    secondary_variances = np.maximum(1 - correlation**2 * explained, 1e-12)
    secondary_weights = correlation * (1 - explained) / secondary_variances
    weights *= (1 - correlation * secondary_weights)[:, None]
    variances -= correlation * secondary_weights * (1 - explained)
    return secondary_weights
