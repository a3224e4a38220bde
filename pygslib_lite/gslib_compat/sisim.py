"""Sequential indicator simulation as GSLIB's programs sisim, sisim_lm and sisim_gs do it.

sisim_lm is sisim with a prior distribution at every node. sisim_gs is sisim under the Markov-Bayes model, with a soft
datum on every node.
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
from pygslib_lite.gslib_compat.template import SequentialProgram, gslib_template
from pygslib_lite.kriging.indicator import in_order
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.simulation.sequential.indicator_draws import Classes, advance_indicators
from pygslib_lite.simulation.sequential.path import Chunk, DataSearch, PathSearch
from pygslib_lite.simulation.sequential.weights import PathKriging, SoftVariable

#: A datum within this distance of a node is on it.
_ON_NODE = 1e-4
#: The soft data's own nugget, as a share of the sill, where a calibration of 0 or 1 would leave them none.
_LEAST_SOFT_NUGGET = 1e-9


class SoftData(NamedTuple):
    """Prior probabilities at some locations.

    Attributes:
        xyz: The (n, 3) coordinates.
        probabilities: (n, thresholds), with NaN where missing.
        max_nodes: The most nodes with soft data in a neighbourhood.
        calibration: The Markov-Bayes coefficient B at each threshold; None without that model.
        nodes: If the soft data come from a grid file, the node that each is on; otherwise None.
    """

    xyz: Floats
    probabilities: Floats
    max_nodes: int
    calibration: Sequence[float] | None
    nodes: Ints | None = None

    @classmethod
    def none(cls, thresholds: int) -> SoftData:
        """No soft data."""
        return cls(np.empty((0, 3)), np.empty((0, thresholds)), 0, None)

    @classmethod
    def on_grid(cls, layout: Layout, probabilities: Floats, calibration: Sequence[float]) -> SoftData:
        """A soft datum on each node whose row of (nodes, thresholds) probabilities is not NaN."""
        nodes = np.flatnonzero(~np.isnan(probabilities).any(axis=1))
        # A soft datum with a calibration of 0 says nothing, so it is left out at that threshold.
        informative = np.where(np.array(calibration) > 0, probabilities[nodes], np.nan)
        return cls(layout.grid._centres(nodes), informative, layout.max_nodes, calibration, nodes)


class IndicatorSimulator:
    """Makes the realizations of one par run.

    Args:
        program: Which of the three programs to follow.
        layout: The grid, path and search.
        classes: The thresholds or categories.
        models: The variogram model of each threshold, or a single one for median indicator kriging.
        template_model: The model whose covariance orders the template.
        ordinary: Whether the kriging is ordinary, and not simple.
        xyz, values: The hard data.
        soft: The soft data, of which there may be none.
        uniforms: The run's random numbers. One is taken here for each soft datum of sisim.
    """

    def __init__(
        self,
        program: SequentialProgram,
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
        template = gslib_template(layout.grid, layout.search, layout.table_shape, template_model, program)
        self._search = PathSearch(template, layout.max_nodes)

        self._search.data_xyz = np.concatenate([xyz, soft.xyz])
        scattered_xyz = self._search.data_xyz if soft.nodes is None else xyz
        is_hard = np.arange(len(scattered_xyz)) < len(xyz)
        cells = layout.cells(scattered_xyz)
        # Like sgsim, the other two programs round a datum's distance from its node down to a whole number.
        rounded_down = program != "sisim"
        is_near = cells.distance < 1 if rounded_down else cells.distance <= _ON_NODE
        on_node = layout.assigned | is_near

        hard_rows = layout.rows_on_nodes(cells, on_node & is_hard, rounded_down=rounded_down)
        self._fixed_nodes = cells.node[hard_rows]
        self._fixed_values = values[hard_rows]
        self._known = np.zeros(layout.grid.size, dtype=bool)
        self._known[self._fixed_nodes] = True
        self._fixed = self._known.copy()
        if soft.nodes is not None:
            self._search.add_soft_nodes(soft.nodes, self._first_soft_source + np.arange(len(soft.xyz)), soft.max_nodes)
        elif len(soft.xyz):
            soft_rows = layout.rows_on_nodes(cells, on_node & ~is_hard & ~self._known[cells.node])
            self._add_soft_nodes(cells.node[soft_rows], soft_rows - len(xyz), uniforms)
        if not layout.assigned and layout.use_data and len(scattered_xyz):
            self._add_data(scattered_xyz, on_node & (cells.inside | layout.as_legacy))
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
        """Search for the hard data, and any scattered soft data, at their own locations."""
        # Of several data at one location the first stands for all, since categories cannot be averaged.
        rows = same_places(xyz)[0]
        if len(rows) < len(xyz):
            warn(f"{counted(len(xyz) - len(rows), 'sample')} left out for sharing an earlier one's location")
        grid = self._layout.grid
        data_search = DataSearch(self._layout.data_index(xyz, xyz[rows]), grid, ~self._known)
        # A datum on a node counts towards the search's maximum, and is then used only as that node.
        sources = np.where(on_node[rows], 0, grid.size + 1 + rows)
        self._search.add_data(data_search, self._search.data_xyz, sources)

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
        node_count = self._layout.grid.size
        threads = thread_count()
        values = np.concatenate([np.full(node_count, np.nan), self._hard_values])
        values[self._fixed_nodes] = self._fixed_values
        soft_probabilities = np.nan_to_num(self._soft.probabilities)

        # The first row stands for every source that is not soft, and the others for the soft data.
        present = np.vstack([np.ones(len(self._classes.thresholds), dtype=bool), ~np.isnan(self._soft.probabilities)])

        path = self._layout.path(uniforms, ~self._known)
        for chunk in self._search.chunks(path, self._known, threads, systems=len(self._krigings)):
            weights = self._weights(chunk, present, threads)
            # The engine leaves a node as it is if its probability is NaN.
            simulated = ~self._fixed[chunk.nodes]
            probabilities = np.full(len(chunk.nodes), np.nan)
            probabilities[simulated] = uniforms.take(int(simulated.sum()), single=True)
            advance_indicators(
                values, self._classes, chunk, weights, probabilities, ordinary=self._ordinary, soft=soft_probabilities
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
