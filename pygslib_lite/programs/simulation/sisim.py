"""sisim: sequential indicator simulation, with GSLIB's realization for a seed.

This file has what is sisim's own: its scattered soft data. The rest is in indicator_steps.py.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.gslib_compat.sisim import SoftData
from pygslib_lite.kriging.indicator import Indicators
from pygslib_lite.programs.common import indicator_lines, simulation_lines
from pygslib_lite.programs.schema import FLAG, Numbers, Parameters, Schema, Unread
from pygslib_lite.programs.simulation import indicator_steps

SCHEMA = Schema(
    "sisim",
    [
        *indicator_steps.CLASSES_AND_DATA,
        indicator_lines.SOFT,
        Unread(
            lambda par: par.exists("soft"),
            indicator_lines.SOFT_NOTE,
            [
                indicator_lines.SOFT_COLUMNS,
                Numbers("0", "1 for Markov-Bayes", "imbsim", markov_bayes=FLAG),
                Unread(
                    lambda par: par.markov_bayes,
                    "",
                    [
                        Numbers(
                            "0.6 0.6 0.6",
                            "its B at each threshold",
                            "beez",
                            calibration=indicator_lines.EACH._replace(least=-1, most=1),
                        )
                    ],
                ),
            ],
        ),
        *indicator_steps.tails_to_neighbours("sisim"),
        Numbers("1", "maximum of soft nodes", "maxsec", most_soft=simulation_lines.NEIGHBOURS),
        *indicator_steps.SEARCH,
        indicator_lines.ORDINARY,
        indicator_lines.MODELS,
    ],
    indicator_steps.WRITES,
)


def run(par: Parameters) -> str:
    """Simulate and write the realizations."""
    return indicator_steps.simulate(
        par,
        "sisim",
        "SISIM SIMULATIONS: ",
        ordinary=bool(par.ordinary),
        soft_data=lambda _, hard: _soft_data(par, hard),
    )


def _soft_data(par: Parameters, hard: Indicators) -> SoftData:
    """The soft data that have coordinates and at least one probability."""
    hard_and_soft = indicator_lines.with_soft(par, hard)
    xyz = hard_and_soft.xyz[len(hard.xyz) :]
    probabilities = hard_and_soft.values[len(hard.xyz) :]
    kept = ~np.isnan(probabilities).all(axis=1) & ~np.isnan(xyz).any(axis=1)
    calibration = par.calibration if par.soft and par.markov_bayes else None
    return SoftData(xyz[kept], probabilities[kept], par.most_soft, calibration)
