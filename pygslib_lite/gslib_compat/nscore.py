"""Normal scores of new values, as GSLIB's nscore gives them."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.transforms.normal_scores import ScoreTable, tie_draws

_NUDGE = 1e-6  # To break ties, GSLIB adds this times a random number to every value.


def gslib_scores(table: ScoreTable, values: Floats) -> Floats:
    """Look values up in a table by value and random draw. Beyond its ends, the scores follow a straight line."""
    rows = np.flatnonzero(~np.isnan(values))
    known = values[rows]
    draws = tie_draws(values)[rows]

    # Complex numbers sort by their real part and then by their imaginary one, so one search handles both keys.
    above = np.searchsorted(table.values + 1j * table.draws, known + 1j * draws)
    above = above.clip(1, len(table.values) - 1)
    below = above - 1
    value_offset = known - table.values[below]
    value_width = table.values[above] - table.values[below]
    draw_offset = draws - table.draws[below]
    draw_width = table.draws[above] - table.draws[below]
    entries_tie = value_width == 0

    # The nudge shows in GSLIB's last digits, so it is kept unless it could reorder values.
    gaps = np.diff(np.union1d(table.values, known))
    nudge = _NUDGE if (gaps > 2 * _NUDGE).all() else 0.0
    nudged_width = np.where(entries_tie, 1, value_width + nudge * draw_width)
    share_by_value = (value_offset + nudge * draw_offset) / nudged_width

    # Between two equal entries, an equal value is placed by its draw. Any other takes the score of the nearer end.
    share_by_draw = np.clip(draw_offset / np.where(draw_width > 0, draw_width, 1), 0, 1)
    nearer_end = np.where(value_offset > 0, 1.0, 0.0)
    share_among_ties = np.where(value_offset == 0, share_by_draw, nearer_end)

    share = np.where(entries_tie, share_among_ties, share_by_value)
    scores = np.full(len(values), np.nan)
    scores[rows] = (1 - share) * table.scores[below] + share * table.scores[above]
    return scores
