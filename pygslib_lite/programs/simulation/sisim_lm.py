"""sisim_lm: sequential indicator simulation with prior probabilities at every node."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.programs.common import indicator_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import File, Parameters, Schema
from pygslib_lite.programs.simulation import indicator_steps

SCHEMA = Schema(
    "sisim_lm",
    [
        *indicator_steps.CLASSES_AND_DATA,
        File(
            "priors",
            "ik3d.out",
            "grid file of prior probabilities",
            "priorfl",
            note="It has exactly one column for each threshold. The global value replaces one outside 0 to 1.",
        ),
        *indicator_steps.tails_to_neighbours("sisim_lm"),
        *indicator_steps.SEARCH,
        indicator_lines.MODELS,
    ],
    indicator_steps.WRITES,
)


def run(par: Parameters) -> str:
    """Simulate and write the realizations. The kriging is always simple."""
    return indicator_steps.simulate(
        par, "sisim_lm", "SISIM_LM SIMULATIONS", ordinary=False, priors=lambda proportions: _priors(par, proportions)
    )


def _priors(par: Parameters, proportions: Floats) -> Floats:
    """The (nodes, thresholds) prior probabilities, with the global ones where they are missing."""
    source = Input(par, "priors", "priors")
    columns = len(source.table.names)
    if columns != len(proportions):
        wanted = f"one for each of the {len(proportions)} thresholds or categories"
        raise par.error("priors", f"{par.priors} has {counted(columns, 'column')}, but must have {wanted}")
    priors = np.column_stack([source.raw(column + 1) for column in range(columns)])
    priors = source.on_grid(priors, par.grid)
    is_probability = (priors >= 0) & (priors <= 1)
    if (priors > 1).any():
        warn(f"{par.priors} has values above 1, which count as missing; priors are shares, not percentages")
    return np.where(is_probability, priors, proportions)
