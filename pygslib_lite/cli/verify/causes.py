"""The likely causes of a difference from GSLIB. docs/gslib-differences.md has them all, with their sizes.

These are suggestions from the par file and from the pattern of the differences. None of them is proved.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.cli.verify.comparison import Comparison, has_no_result
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.programs.schema import Parameters

_KRIGING = ("kt3d", "cokb3d", "ik3d", "kb2d")
_SEQUENTIAL = ("sgsim", "sisim", "sisim_lm", "sisim_gs")
#: Two realizations that correlate this well took the same random numbers.
_SAME_REALIZATION = 0.98
#: A search is long and rotated if its radii differ by this factor, and some angle is not a right one.
_ELONGATED = 3

#: What is known of each program, whatever its parameters.
_BY_PROGRAM = {
    "gamv": "pairs that lie exactly on the edge of a lag, an angle or a band fall on either side in GSLIB's rounding",
    "varmap": "pairs that lie exactly on the edge of a cell fall on either side in GSLIB's rounding",
    "nscore": "tied values get their scores in a random order",
    "backtr": "GSLIB's normal probabilities are good to 1e-7, which shows far out in the tails",
    "declus": "samples that lie exactly on the edge of a cell fall on either side in GSLIB's rounding",
    "lusim": "GSLIB takes any node within one length unit of a sample for that sample",
    "postik": "GSLIB's option 3 of the tails does not work, and it gives no probability for a cutoff of -1 or less",
    "pfsim": "GSLIB's Gaussian form gives no sound result",
    "gammabar": "GSLIB's sum is in single precision, and its Gaussian structure has another scale than elsewhere",
}


def likely_causes(program: str, par: Parameters, comparison: Comparison) -> Iterator[str]:
    """The causes that could explain how an old output differs, the most specific first."""
    if comparison.comparable:
        yield from _in_the_model(program, par)
        if program in _KRIGING:
            yield from _in_kriging(program, par, comparison)
        if program in _SEQUENTIAL:
            yield from _in_simulation(program, par, comparison)
        if program in _BY_PROGRAM:
            yield _BY_PROGRAM[program]
    elif len(comparison.old) < len(comparison.ours):
        yield "GSLIB stopped early: after an error it leaves part of an output, and still reports success"
    yield "the par file or its data changed after the old run, or another version of the program made the old output"


def _in_the_model(program: str, par: Parameters) -> Iterator[str]:
    """The faults of GSLIB's covariances that this model would meet."""
    terms = vars(par).get("terms") or []
    structures = [term for term in terms if term.type != StructureType.NUGGET]
    types = {term.type for term in structures}
    has_nugget = any(term.type == StructureType.NUGGET and term.sill.any() for term in terms)
    if program == "kb2d":
        if types & {StructureType.EXPONENTIAL, StructureType.GAUSSIAN}:
            yield (
                "GSLIB 2.0's kb2d has no factor 3 in its exponential and Gaussian structures; to repeat it, "
                "multiply their ranges by 3 and by 1.732"
            )
    elif StructureType.POWER in types and (has_nugget or len(structures) > 1):
        yield "GSLIB's power structure is wrong beside a nugget or another structure"
    if has_nugget and structures and max(structures[0].ranges) > 1e4 * structures[0].ranges[0]:
        yield "the first structure is zonal, and GSLIB loses the nugget along its long axes"


def _in_kriging(program: str, par: Parameters, comparison: Comparison) -> Iterator[str]:
    """What sets some targets of a kriging run apart."""
    if (comparison.in_one_only & has_no_result(comparison.old)).any():
        yield (
            "GSLIB leaves a target unestimated if its system is singular, as it is with duplicate samples; "
            "here duplicates are averaged, and other such systems are stabilised"
        )
    if program != "kb2d":
        yield from _in_the_search(par)
    yield (
        "another build of GSLIB made the old output: fused or extended arithmetic, or other array limits, "
        "choose differently among equally distant samples"
    )


def _in_the_search(par: Parameters) -> Iterator[str]:
    """GSLIB's index of the data is not safe for every ellipsoid."""
    radii = [radius for radius in par.radii if radius > 0]
    is_rotated = any(angle % 90 for angle in par.angles)
    if is_rotated and max(radii) >= _ELONGATED * min(radii):
        yield "GSLIB's search can miss samples in a long, rotated ellipsoid"


def _in_simulation(program: str, par: Parameters, comparison: Comparison) -> Iterator[str]:
    """Whether the two runs are one realization with other rounding, or two different ones."""
    both = ~has_no_result(comparison.ours) & ~has_no_result(comparison.old) & ~np.isnan(comparison.old)
    ours = comparison.ours[both]
    old = comparison.old[both]
    varies = len(old) > 1 and np.ptp(ours) > 0 and np.ptp(old) > 0
    correlation = np.corrcoef(ours, old)[0, 1] if varies else 0.0
    if correlation >= _SAME_REALIZATION:
        yield (
            f"it is the same realization (correlation {correlation:.5f}), from a build of GSLIB with fused or "
            "extended arithmetic; GSLIB's own builds differ from each other in this way"
        )
        return
    yield f"it is another realization (correlation {correlation:.2f}): one node more or fewer on the path does that"
    if par.multiple == 1 and vars(par).get("lookup") is not None:
        yield "GSLIB 2.900 to 2.905 visit the multiple grids last; without its table-size line the par file does so too"
    if par.assigned != 1:
        if program == "sisim":
            yield "with the data kept in place, GSLIB's sisim gives their values to the wrong locations"
        yield from _in_the_search(par)
