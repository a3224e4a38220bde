"""A study, with what its file asks to be reported."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.mining.estimation.study import Study


@dataclass(frozen=True)
class Plan:
    title: str
    study: Study
    variable: str
    unit: str
    cutoff: float  # of the headline
    cutoffs: tuple[float, ...]
    settings: Settings
    outputs: dict[str, list[Path]]
    inputs: tuple[Path, ...]  # the plan first
    notes: tuple[str, ...] = ()  # the warnings that reading it gave
