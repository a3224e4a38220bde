"""The rule for numbers that probably mark a missing value."""

import numpy as np
import pytest

import pygslib_lite as gs

CODES = [-999, -999.25, -999999, -32768, -99.99, float(np.float32(-999.9)), 99999, 1e21, -1e30, 1.70141e38, -3.4e38]


@pytest.mark.parametrize("code", CODES)
def test_a_code_is_used_with_a_warning_that_counts_it(code):
    grades = [0.5, code, 1.5, code, np.nan]
    with pytest.warns(gs.GslibWarning, match="has 2 values of .*, taken as data"):
        scores = gs.NormalScores(grades)
    assert scores.inverse([9.0 * np.sign(code)])[0] == code


@pytest.mark.parametrize("values", [[-99.9, -80.2, -3.0], [9999, 4200, 15], np.arange(1, 9) * 1e22, [-100.0, 99.0]])
def test_ordinary_values_that_resemble_codes_raise_no_warning(values, recwarn):
    gs.NormalScores(values)
    assert not recwarn.list


@pytest.mark.parametrize(("code", "limit"), [(-999.25, 1), (-3.4e38, 1), (1.70141e38, 8)])
def test_a_code_among_scores(code, limit):
    with pytest.warns(gs.GslibWarning, match="if that marks a missing score"):
        assert gs.NormalScores([3.0, 1.0, 8.0]).inverse([0.0, code]).tolist() == [3, limit]
