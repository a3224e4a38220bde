"""Sequential indicator simulation as the program sisim does it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.engine.neighbours import Index
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.gslib_compat.sgsim import Layout
from pygslib_lite.kriging.indicator import in_order
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.postprocess.distributions import Shape
from pygslib_lite.simulation.sequential.path import DataSearch, Walk, Weigher

_ON_NODE = 1e-4


class Classes(NamedTuple):
    thresholds: Floats
    proportions: Floats
    categorical: bool
    shape: Shape


class Soft(NamedTuple):
    xyz: Floats
    probabilities: Floats  # NaN where missing
    most_nodes: int
    calibration: Sequence[float] | None  # Markov-Bayes: B at each threshold


class Indicator:
    """`models` has one for each threshold, or one for all; `ordering` is the one that orders the template."""

    def __init__(
        self,
        layout: Layout,
        classes: Classes,
        models: Sequence[Sequence[Term]],
        ordering: Sequence[Term],
        ordinary: bool,
        xyz: Floats,
        values: Floats,
        soft: Soft,
        uniforms: Uniforms,
    ) -> None:
        grid, hard = layout.grid, len(xyz)
        self.layout, self.classes, self.ordinary, self.soft, self.data = layout, classes, ordinary, soft, values
        self.walk = Walk(
            single_precision.template(grid, layout.search, layout.table, ordering, sisim=True), layout.most_nodes
        )
        self.first_soft = grid.size + hard + 1

        places = np.r_[xyz, soft.xyz]
        cells, is_hard = layout.cells(places), np.arange(len(places)) < hard
        placed = cells.inside & (layout.assigned | (cells.offset <= _ON_NODE))
        rows = cells.holders(placed & is_hard)
        self.known = np.zeros(grid.size, dtype=bool)
        self.held, self.held_values = cells.node[rows], values[rows]
        self.known[self.held] = True
        self.drawn = np.zeros(0, dtype=bool)  # soft nodes that take the value drawn for them here
        if len(soft.xyz):
            rows = cells.holders(placed & ~is_hard & ~self.known[cells.node])
            self.walk.soft_at, self.walk.most_soft = np.zeros(grid.size, dtype=np.int32), soft.most_nodes
            self.walk.soft_at[cells.node[rows]] = grid.size + 1 + rows
            draws = self._draw(uniforms.take(len(soft.xyz), single=True))
            if soft.calibration is None:
                self.drawn = self.walk.soft_at > 0
                self.held, self.held_values = (
                    np.r_[self.held, cells.node[rows]],
                    np.r_[self.held_values, draws[rows - hard]],
                )
        if not layout.assigned and layout.use_data and len(places):
            # A datum on a node uses up a place in the search, and then counts only as that node. Of several
            # at one place the first stands for all, as categories cannot be averaged.
            first = same_places(places)[0]
            if len(first) < len(places):
                warn(f"{counted(len(places) - len(first), 'sample')} left out for sharing an earlier one's place")
            data = DataSearch(Index(places[first], layout.search), self.walk.template, ~self.known)
            self.walk.add_data(data, places, np.where(placed[first], 0, grid.size + 1 + first))
        self.walk.xyz = places
        scales = soft.calibration if soft.calibration is not None and len(soft.xyz) else [None] * len(models)
        self.weighers = [
            Weigher(self.walk, Covariance(terms), None if b is None else (self.first_soft, _markov_bayes(terms, b)))
            for terms, b in zip(models, scales, strict=False)
        ]

    def _draw(self, p: Floats) -> Floats:
        thresholds, proportions, categorical, shape = self.classes
        own = in_order(np.where(np.isnan(self.soft.probabilities), proportions, self.soft.probabilities), categorical)
        return loader.fortran.distributions_api.draws(*shape.arguments, thresholds, own.T, p, categorical)

    def realization(self, uniforms: Uniforms) -> Floats:
        thresholds, proportions, categorical, shape = self.classes
        values = np.r_[np.full(self.layout.grid.size, np.nan), self.data]
        values[self.held] = self.held_values
        lacking = np.r_[np.zeros((1, len(thresholds)), dtype=bool), np.isnan(self.soft.probabilities)]
        soft = np.nan_to_num(self.soft.probabilities)
        for step in self.walk.steps(self.layout.path(uniforms, ~self.known), self.known, systems=len(self.weighers)):
            gaps = lacking[np.maximum(step.sources - self.first_soft + 1, 0)] if lacking.any() else None
            weights = [
                weigher.weigh(step, self.ordinary, used=None if gaps is None else ~gaps[..., k])[0]
                for k, weigher in enumerate(self.weighers)
            ]
            simulated = ~self.drawn[step.nodes] if len(self.drawn) else np.ones(len(step.nodes), dtype=bool)
            p = np.full(len(step.nodes), np.nan)
            p[simulated] = uniforms.take(int(simulated.sum()), single=True)
            loader.fortran.simulation_api.advance_indicators(
                *shape.arguments,
                *(thresholds, proportions, categorical, not self.ordinary, soft.T),
                *(step.nodes + 1, step.sources.T, np.array(weights).T, p, values),
            )
        return values[: self.layout.grid.size]


def _markov_bayes(terms: Sequence[Term], b: float) -> Covariance:
    """Hard and soft indicators as two variables: B times the covariance between them, B^2 times it between two
    soft data, and B times the sill as a soft datum's own variance.
    """
    own = (abs(b) - b**2 or 1e-9) * sum(term.sill.item() for term in terms)
    both = [term._replace(sill=term.sill * np.outer([1, b], [1, b])) for term in terms]
    return Covariance([*both, Term(StructureType.NUGGET, np.diag([0.0, own]))])
