"""The diagnostics of the Gibbs sampler's chains."""

import statistics

import numpy as np
import pytest

from pygslib_lite.simulation.max_gaussian.gibbs import mixing_of


def potential_scale_reduction(chains):
    """Gelman and Rubin's (1992) B and pooled variance, over the variance within chains.

    That last has the divisor n and not n - 1, so that identical chains give exactly 1.
    """
    n = len(chains[0])
    b = n * statistics.variance(statistics.mean(chain) for chain in chains)
    w = statistics.mean(statistics.variance(chain) for chain in chains)
    pooled = (n - 1) / n * w + b / n
    return (pooled / ((n - 1) / n * w)) ** 0.5


@pytest.mark.parametrize("statistic", [0, 1], ids=["mean", "share"])
def test_gelman_rubin_is_the_potential_scale_reduction_of_the_second_half(statistic):
    rng = np.random.default_rng(1)
    data_count = 10**6
    chain_levels = rng.normal(0.5, 0.05, (8, 1))
    chains = chain_levels + rng.normal(0, 0.05, (8, 100))
    chains[:, :50] = 0.0  # The first half is the burn-in, and must not count.
    trace = np.zeros((8, 100, 1, 1, 2))
    trace[:, :, 0, 0, statistic] = data_count * chains

    wanted = potential_scale_reduction(chains[:, 50:].tolist())
    assert wanted > 1.1
    assert mixing_of(trace, np.array([data_count])).gelman_rubin.item() == pytest.approx(wanted, rel=1e-8)
