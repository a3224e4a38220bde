"""Normal scores of new values, as GSLIB's nscore gives them."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.transforms.normal_scores import ScoreTable, tie_draws

_NUDGE = 1e-6  # GSLIB adds this times a random number to every value


def gslib_scores(table: ScoreTable, values: Floats) -> Floats:
    """Scores as nscore gives them: by value and random draw, and along a straight line beyond the table."""
    rows = np.flatnonzero(~np.isnan(values))
    z, draws = values[rows], tie_draws(values)[rows]
    # Complex numbers sort by their real part and then their imaginary one.
    above = np.searchsorted(table.values + 1j * table.draws, z + 1j * draws).clip(1, len(table.values) - 1)
    below = above - 1
    # The nudge shows in GSLIB's last digits, so it is kept unless it could reorder values.
    nudge = _NUDGE if (np.diff(np.union1d(table.values, z)) > 2 * _NUDGE).all() else 0.0
    along, width = z - table.values[below], table.values[above] - table.values[below]
    drawn, spread = draws - table.draws[below], table.draws[above] - table.draws[below]

    tied = width == 0
    among_ties = np.where(along == 0, np.clip(drawn / np.where(spread > 0, spread, 1), 0, 1), along > 0)
    share = np.where(tied, among_ties, (along + nudge * drawn) / np.where(tied, 1, width + nudge * spread))
    scores = np.full(len(values), np.nan)
    scores[rows] = (1 - share) * table.scores[below] + share * table.scores[above]
    return scores
