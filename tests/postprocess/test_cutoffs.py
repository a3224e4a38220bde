"""Ore is at or above the cutoff everywhere, and a cutoff of 0 holds every estimated block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs


def test_a_value_on_the_cutoff_is_ore():
    values = np.array([[0.5], [0.5], [1.0], [0.2]])
    found = gs.summarize_realizations(values, cutoffs=0.5)
    assert_allclose([found.probability_above, found.mean_above, found.mean_below], [[[0.75]], [[2 / 3]], [[0.2]]])
    assert gs.joint_probability(values, above=[0.5]).probability.tolist() == [0.75]
    assert gs.joint_probability(values, below=[0.5]).probability.tolist() == [0.25]
    assert gs.grade_tonnage(values, 0.5).tonnes.mean() == 0.75


@pytest.mark.parametrize(("value", "cutoff"), [((0.7 + 0.7 + 0.7) / 3, 0.7), (-1e-17, 0), (np.float32(0.7), 0.7)])
def test_rounding_puts_no_value_below_its_cutoff(value, cutoff):
    values = np.array([[value]])
    assert float(value) < cutoff
    assert gs.summarize_realizations(values, cutoffs=cutoff).probability_above.item() == 1
    assert gs.joint_probability(values, above=[cutoff]).probability.item() == 1
    assert gs.grade_tonnage(values, cutoff).tonnes.item() == 1
    assert gs.grade_tonnage(values, cutoff + 1e-6).tonnes.item() == 0


def test_cutoff_0_holds_every_estimated_block():
    found = gs.grade_tonnage([-1e-17, -0.02, 0, 1, np.nan], [0.5, 0], tonnes=10)
    assert found.tonnes.tolist() == [10, 40]
    assert_allclose(found.metal, [10, 9.8])


def test_0_is_an_ordinary_cutoff_for_a_signed_quantity():
    profits = np.array([-3.0, -1.0, 0.0, 2.0])
    assert gs.grade_tonnage(profits, [-1, 0]).tonnes.tolist() == [3, 2]
    assert gs.summarize_realizations(profits[:, None], cutoffs=0).probability_above.item() == 0.5
    with pytest.warns(gs.GslibWarning, match="add a negative cutoff"):
        assert gs.grade_tonnage(profits, 0).tonnes.tolist() == [4]


def test_a_missing_value_code_is_no_estimated_block():
    with pytest.warns(gs.GslibWarning, match="-999"):
        assert gs.grade_tonnage([-999, -0.01, 1], 0).tonnes.tolist() == [2]


def test_a_spike_on_the_cutoff_is_ore_in_a_local_distribution():
    barren = gs.summarize_distributions([[0.4, 0.8]], [0, 1], limits=(0, 2), cutoffs=0)
    assert_allclose([barren.probability_above, barren.mean_above], [[1], [0.5]])
    capped = gs.summarize_distributions([[0.4, 0.8]], [1, 2], limits=(0, 2), cutoffs=2)
    assert_allclose([capped.probability_above, capped.mean_above], [[0.2], [2]])
