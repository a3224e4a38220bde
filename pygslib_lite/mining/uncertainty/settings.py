"""The [simulation] table of a plan, once it is read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from pygslib_lite.mining.uncertainty.drill_spacing import Drilling
from pygslib_lite.model import Model
from pygslib_lite.search import Search
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian


class SimulationSettings(NamedTuple):
    """How a plan's grades are simulated."""

    realizations: int
    seed: int
    discretization: tuple[int, ...]
    search: Search | None  # by default, the last pass of each domain
    models: Mapping[str, Model | MaxGaussian]  # of the domains whose model is not fitted
    max_gaussian: frozenset[str]  # the domains that are fitted with a maximum of Gaussian fields
    production_volume: tuple[int, ...]  # in blocks
    drilling: Drilling | None
    drilled_truths: int
