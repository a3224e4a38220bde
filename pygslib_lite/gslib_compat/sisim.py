"""Sequential indicator simulation as GSLIB's program sisim does it.

The sources of a run are the nodes, then the hard data, and then the soft data.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.layout import Layout
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.gslib_compat.template import gslib_template
from pygslib_lite.kriging.indicator import in_order
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.postprocess.distributions import Shape
from pygslib_lite.simulation.sequential.path import Chunk, DataSearch, PathSearch
from pygslib_lite.simulation.sequential.weights import PathKriging, SoftVariable

#: A datum within this distance of a node is on it.
_ON_NODE = 1e-4
#: The soft data's own nugget, as a share of the sill, where a calibration of 0 or 1 would leave them none.
_LEAST_SOFT_NUGGET = 1e-9


class Classes(NamedTuple):
    """The classes of the variable.

    Attributes:
        thresholds: The thresholds, or the codes of the categories.
        proportions: The global cdf at each threshold, or the proportion of each category.
        categorical: Whether the classes are categories.
        shape: How a continuous distribution runs between and beyond the thresholds.
    """

    thresholds: Floats
    proportions: Floats
    categorical: bool
    shape: Shape


class SoftData(NamedTuple):
    """Prior probabilities at some locations.

    Attributes:
        xyz: The (n, 3) coordinates.
        probabilities: (n, thresholds), with NaN where missing.
        max_nodes: The most nodes with soft data in a neighbourhood.
        calibration: The Markov-Bayes coefficient B at each threshold; None without that model.
    """

    xyz: Floats
    probabilities: Floats
    max_nodes: int
    calibration: Sequence[float] | None


class IndicatorSimulator:
    """Makes the realizations of one par run.

    Args:
        layout: The grid, path and search.
        classes: The thresholds or categories.
        models: The variogram model of each threshold, or a single one for median indicator kriging.
        template_model: The model whose covariance orders the template.
        ordinary: Whether the kriging is ordinary, and not simple.
        xyz, values: The hard data.
        soft: The soft data, of which there may be none.
        uniforms: The run's random numbers. One is taken here for each soft datum.
    """

    def __init__(
        self,
        layout: Layout,
        classes: Classes,
        models: Sequence[Sequence[Term]],
        template_model: Sequence[Term],
        ordinary: bool,
        xyz: Floats,
        values: Floats,
        soft: SoftData,
        uniforms: Uniforms,
    ) -> None:
        self._layout = layout
        self._classes = classes
        self._ordinary = ordinary
        self._hard_values = values
        self._soft = soft
        self._first_soft_source = layout.grid.size + len(xyz) + 1
        template = gslib_template(layout.grid, layout.search, layout.table_shape, template_model, "sisim")
        self._search = PathSearch(template, layout.max_nodes)

        all_xyz = np.concatenate([xyz, soft.xyz])
        self._search.data_xyz = all_xyz
        is_hard = np.arange(len(all_xyz)) < len(xyz)
        cells = layout.cells(all_xyz)
        on_node = layout.assigned | (cells.distance <= _ON_NODE)

        hard_rows = layout.rows_on_nodes(cells, on_node & is_hard)
        self._fixed_nodes = cells.node[hard_rows]
        self._fixed_values = values[hard_rows]
        self._known = np.zeros(layout.grid.size, dtype=bool)
        self._known[self._fixed_nodes] = True
        self._fixed = self._known.copy()
        if len(soft.xyz):
            soft_rows = layout.rows_on_nodes(cells, on_node & ~is_hard & ~self._known[cells.node])
            self._add_soft_nodes(cells.node[soft_rows], soft_rows - len(xyz), uniforms)
        if not layout.assigned and layout.use_data and len(all_xyz):
            self._add_data(all_xyz, on_node & cells.inside)
        self._krigings = [self._kriging(terms, threshold) for threshold, terms in enumerate(models)]

    def _add_soft_nodes(self, nodes: Ints, rows: Ints, uniforms: Uniforms) -> None:
        """Put the soft data `rows` on their nodes. Without Markov-Bayes, each node is fixed at a draw from them."""
        self._search.add_soft_nodes(nodes, self._first_soft_source + rows, self._soft.max_nodes)
        # The numbers are taken under Markov-Bayes too, which keeps the stream in step with GSLIB's.
        draws = self._draw_from_soft_data(uniforms.take(len(self._soft.xyz), single=True))
        if self._soft.calibration is None:
            self._fixed[nodes] = True
            self._fixed_nodes = np.concatenate([self._fixed_nodes, nodes])
            self._fixed_values = np.concatenate([self._fixed_values, draws[rows]])

    def _draw_from_soft_data(self, probabilities: Floats) -> Floats:
        """The quantile of each soft datum's distribution at a probability. The global proportions fill its gaps."""
        thresholds, proportions, categorical, shape = self._classes
        filled = np.where(np.isnan(self._soft.probabilities), proportions, self._soft.probabilities)
        corrected = in_order(filled, categorical)
        return loader.fortran.distributions_api.draws(
            *shape.arguments, thresholds, corrected.T, probabilities, categorical
        )

    def _add_data(self, xyz: Floats, on_node: Flags) -> None:
        """Search for the hard and soft data at their own locations."""
        # Of several data at one location the first stands for all, since categories cannot be averaged.
        rows = same_places(xyz)[0]
        if len(rows) < len(xyz):
            warn(f"{counted(len(xyz) - len(rows), 'sample')} left out for sharing an earlier one's location")
        grid = self._layout.grid
        data_search = DataSearch(self._layout.data_index(xyz, xyz[rows]), grid, ~self._known)
        # A datum on a node counts towards the search's maximum, and is then used only as that node.
        sources = np.where(on_node[rows], 0, grid.size + 1 + rows)
        self._search.add_data(data_search, xyz, sources)

    def _kriging(self, terms: Sequence[Term], threshold: int) -> PathKriging:
        """The kriging of the indicator with this index."""
        soft_variable = None
        if self._soft.calibration is not None and len(self._soft.xyz):
            covariance = _markov_bayes(terms, self._soft.calibration[threshold])
            soft_variable = SoftVariable(self._first_soft_source, covariance)
        return PathKriging(self._search, Covariance(terms), soft_variable)

    @property
    def stabilised(self) -> int:
        """The number of singular systems so far, at the threshold that has had the most."""
        return max(kriging.stabilised for kriging in self._krigings)

    def realization(self, uniforms: Uniforms) -> Floats:
        """The value, or the category, of each node."""
        thresholds, proportions, categorical, shape = self._classes
        node_count = self._layout.grid.size
        threads = thread_count()
        values = np.concatenate([np.full(node_count, np.nan), self._hard_values])
        values[self._fixed_nodes] = self._fixed_values
        soft_probabilities = np.nan_to_num(self._soft.probabilities)

        # The first row stands for every source that is not soft, and the others for the soft data.
        present = np.vstack([np.ones(len(thresholds), dtype=bool), ~np.isnan(self._soft.probabilities)])

        path = self._layout.path(uniforms, ~self._known)
        for chunk in self._search.chunks(path, self._known, threads, systems=len(self._krigings)):
            weights = self._weights(chunk, present, threads)
            # The engine leaves a node as it is if its probability is NaN.
            simulated = ~self._fixed[chunk.nodes]
            probabilities = np.full(len(chunk.nodes), np.nan)
            probabilities[simulated] = uniforms.take(int(simulated.sum()), single=True)
            loader.fortran.simulation_api.advance_indicators(
                *shape.arguments,
                thresholds,
                proportions,
                categorical,
                not self._ordinary,
                soft_probabilities.T,
                chunk.nodes + 1,
                chunk.sources.T,
                weights.T,
                probabilities,
                values,
            )
        return values[:node_count]

    def _weights(self, chunk: Chunk, present: Flags, threads: int) -> Floats:
        """The (models, nodes, neighbours) weights. A soft datum has none at a threshold where it is not `present`."""
        present_at_sources = None
        if not present.all():
            soft_numbers = np.maximum(chunk.sources - self._first_soft_source + 1, 0)
            present_at_sources = present[soft_numbers]
        all_weights = []
        for threshold, kriging in enumerate(self._krigings):
            usable = None if present_at_sources is None else present_at_sources[..., threshold]
            weights, _ = kriging.weights(chunk, self._ordinary, threads, usable=usable)
            all_weights.append(weights)
        return np.array(all_weights)


def _markov_bayes(terms: Sequence[Term], calibration: float) -> Covariance:
    """The model of hard and soft indicators as two variables (Zhu and Journel, 1993).

    With the calibration B, the covariance between a hard and a soft datum is B times the hard one, and that between
    two soft data is B^2 times it. A soft datum's own variance is |B| times the sill, and a nugget makes that up.
    """
    loadings = np.outer([1, calibration], [1, calibration])
    shared_terms = [term._replace(sill=term.sill * loadings) for term in terms]
    nugget_share = abs(calibration) - calibration**2
    if nugget_share == 0:
        nugget_share = _LEAST_SOFT_NUGGET
    soft_nugget = nugget_share * sum(term.sill.item() for term in terms)
    return Covariance([*shared_terms, Term(StructureType.NUGGET, np.diag([0.0, soft_nugget]))])
