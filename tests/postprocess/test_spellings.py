"""The earlier spellings of the arguments of summarize_distributions."""

from pandas.testing import assert_frame_equal

import pygslib_lite as gs


def test_the_earlier_spellings_give_the_same_summaries():
    def summarize(**options):
        return gs.summarize_distributions([[0.5]], [1.0], limits=(0, 3), upper_tail="table", **options).to_frame()

    values = [0.5, 1.2, 1.4, 2.5]
    weights = [1, 4, 2, 1]
    current = summarize(cutoffs=2, quantiles=0.8, reference=values, reference_weights=weights)
    assert_frame_equal(summarize(cutoff=2, quantile=0.8, table=values, table_weights=weights), current)
    assert not current.equals(summarize(cutoffs=2, quantiles=0.8, reference=values))
