"""Runs of the annealers' cases with some lines changed."""

import pytest
from helpers import copy_case, edit

import pygslib_lite as gs


def run(program, changes):
    edit(f"{program}.par", changes)
    return gs.run(program, f"{program}.par")


def assert_refused(work, case, changes, message):
    """The changed case gives this error, and writes nothing."""
    copy_case(case, work)
    before = set(work.iterdir())
    with pytest.raises(gs.GslibError, match=message):
        run(next(work.glob("*.par")).stem, changes)
    assert set(work.iterdir()) == before
