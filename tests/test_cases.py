"""Every reference case, through its par file. `source` in each case.toml says whose numbers they are."""

import math
import tomllib

import numpy as np
import pytest
from helpers import CASES, copy_case, records

import pygslib_lite as gs

NAMES = sorted(path.parent.relative_to(CASES).as_posix() for path in CASES.rglob("case.toml"))
pytestmark = pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")


def check(name, folder):
    case = tomllib.loads((CASES / name / "case.toml").read_text())
    copy_case(name, folder)
    for program, par in case["run"]:
        gs.run(program, par, as_legacy="--as-legacy" in case.get("options", []))
    for rule in case["compare"]:
        got, wanted = (records(place / rule["file"], rule["kind"]) for place in (folder, CASES / name / "expected"))
        assert wanted
        assert [len(row) for row in got] == [len(row) for row in wanted]
        if "min_corr" in rule:
            for column in rule.get("columns", range(1, len(wanted[0]) + 1)):
                pair = [[row[column - 1] for row in rows] for rows in (got, wanted)]
                assert np.corrcoef(pair)[0, 1] >= rule["min_corr"]
            continue
        wrong = [
            (number, ours, theirs)
            for number, (ours, theirs) in enumerate(zip(got, wanted, strict=True), 1)
            if not all(
                math.isclose(a, b, abs_tol=rule["atol"], rel_tol=rule.get("rtol", 0))
                for column, (a, b) in enumerate(zip(ours, theirs, strict=True), 1)
                if column in rule.get("columns", [column])
            )
        ]
        assert len(wrong) <= rule.get("may_differ", 0) * len(wanted), wrong[:3]


@pytest.mark.parametrize("name", NAMES)
def test_case(name, work):
    check(name, work)


@pytest.mark.parametrize("name", NAMES)
def test_case_with_bounds_checks(name, work, checked):
    check(name, work)


@pytest.mark.parametrize(
    "name", [name for name in NAMES if name.startswith(("ties/", "as-legacy/")) or "older" in name]
)
def test_a_case_that_turns_on_rounding_matches_on_every_variant(name, work, engine):
    check(name, work)
