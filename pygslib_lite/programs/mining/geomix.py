"""geomix: units as a mixture of Gaussian fields.

The method is `mixture_units`. The lines and the outputs that geoclus has too are in `unit_steps`.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import noted, some_of, warn
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.mining.units.mixture import MOST_UNITS, Mixture, mixture_units
from pygslib_lite.mining.units.mixture_covariates import MOST_COVARIATES
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.mining import unit_steps
from pygslib_lite.programs.schema import Dialect, Field, Numbers, Parameters, Schema
from pygslib_lite.report.mixture import mixture_section, near_tie

_UNITS = Field(int, least=1, most=MOST_UNITS)
_CONVERGED = 1.1  # The chains agree if every Gelman-Rubin statistic is at most this.


def _has_covariate_line(cursor: Cursor) -> bool:
    """Whether numbers come next. An output's name may be a number too, but the blocks' line is two after that."""
    if not leading_numbers(cursor.ahead()):
        return False
    return not _is_block_line(cursor.ahead(2))


def _is_block_line(text: str) -> bool:
    """Whether a line starts with one of the codes for carrying the units to blocks."""
    numbers = leading_numbers(text)
    return bool(numbers) and numbers[0] in list(unit_steps.BlockMethod)


SCHEMA = Schema(
    "geomix",
    [
        *unit_steps.data_lines(),
        Numbers(
            "3 3",
            "fewest and most units",
            note="Each number is tried, and the one with the best leave-one-out score is kept.",
            fewest=_UNITS,
            most=_UNITS,
            check=lambda par: None if par.fewest <= par.most else f"the fewest, {par.fewest}, is above the most",
        ),
        Numbers(
            "2 60",
            "chains, iterations of each (for a study, 4 200 or more)",
            note="The first half are burn-in.",
            chains=Field(int, least=1, most=1000),
            iterations=Field(int, least=8, most=10**7),
        ),
        Numbers("69069", "random seed", seed=Field(int, least=0, most=2**53)),
        Numbers("1 1 1", "anisotropy: ratios of the three ranges", ratios=Field(above=0, count=3)),
        Numbers("0 0 0", "its angles", axes=par_lines.THREE),
        Dialect(
            _has_covariate_line,
            [
                Numbers(
                    "0",
                    "number of covariates, and the column of each",
                    note="Each unit's mean is a linear function of them. They are trimmed, but not transformed.",
                    covariates=Field(int, least=0, most=MOST_COVARIATES),
                    covariate_columns=Field(int, least=1, count=lambda par: par.covariates),
                )
            ],
            {"covariates": 0, "covariate_columns": ()},
        ),
        *unit_steps.output_lines("geomix"),
    ],
    "the data, `unit`, from 1 for the lowest mean of the first variable, and `probability_1` and so on; -999 for a "
    f"record that was left out. {unit_steps.WRITES}",
)


def run(par: Parameters) -> str:
    """Fit the mixture, write the outputs, and return a summary."""
    with noted() as notes:
        job = unit_steps.Job(par)
        covariates = _covariates(par, job)
        mixture = mixture_units(
            job.xyz,
            job.method_values,
            units=range(par.fewest, par.most + 1),
            seed=par.seed,
            chains=par.chains,
            iterations=par.iterations,
            ranges=par.ratios,
            angles=par.axes,
            covariates=covariates,
        )
        _warn_of_empty_units(mixture)
        worst = mixture.gelman_rubin.max()
        convergence = f"Gelman-Rubin {worst:.2f}"
        if worst > _CONVERGED:
            convergence += ", so the chains do not agree yet: give more iterations, or ask for fewer units"
            notes.append(convergence)
        if mixture.near_ties:
            notes.append(near_tie(mixture))
        job.assign(mixture.labels)
        page = job.page("a mixture of Gaussian fields", notes)
    covariate_names = [job.data.name(column) for column in par.covariate_columns]
    mixture_section(page, mixture, list(job.values), covariate_names, scores=bool(par.normal_scores))
    summary = job.write(page, mixture.probabilities)
    if mixture.near_ties:
        summary += f"; {near_tie(mixture)}"
    return f"{summary}; {convergence}"


def _covariates(par: Parameters, job: unit_steps.Job) -> Floats | None:
    """The (records, covariates) table, with NaN outside the trimming limits, or None without covariates."""
    if not par.covariates:
        return None
    job.data.columns = "covariate_columns"  # An error blames this line.
    return np.column_stack([job.data.trimmed(column, needed=True) for column in par.covariate_columns])


def _warn_of_empty_units(mixture: Mixture) -> None:
    """Name the empty units as the files do, since the method's own warning counts them from 0."""
    empty = [unit + 1 for unit in range(len(mixture.means)) if unit not in mixture.labels]
    if empty:
        warn(f"the files count the units from 1, and in them unit {some_of(empty)} has no sample")
