"""bicalib: the Markov-Bayes calibration of a secondary variable."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, some_of, warn
from pygslib_lite.io.calibration import CalibrationTable
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, SOME, Field, File, Item, Numbers, Parameters, Schema
from pygslib_lite.transforms.calibration import Calibration, calibrate, group_of

#: What the outputs hold for the priors of a trimmed value, and for a B that is undefined.
_MISSING = -9.0
#: As in GSLIB, the weights of the pairs must sum to more than this.
_LEAST_TOTAL_WEIGHT = 0.001


def _threshold_lines(variable: str, count: str, example: str) -> list[Item]:
    """The number of the "primary" or "secondary" thresholds, and their values."""
    count_name = f"{variable}_count"
    name = f"{variable}_thresholds"

    def check(par: Parameters) -> str | None:
        return "the thresholds must ascend" if (np.diff(getattr(par, name)) <= 0).any() else None

    count_field = {count_name: SOME}
    values_field = {name: Field(count=lambda par: getattr(par, count_name))}
    return [
        Numbers(count, f"number of {variable} thresholds", **count_field),  # type: ignore[arg-type]
        Numbers(example, f"{variable} thresholds, ascending", check=check, **values_field),  # type: ignore[arg-type]
    ]


SCHEMA = Schema(
    "bicalib",
    [
        File(
            "survey",
            "deposit.dat",
            "file of secondary data",
            role="optional",
            note="Without it, only the calibration and the report are written.",
        ),
        Numbers("6", "its column", survey_column=COUNT),
        File("data", "deposit.dat", "data file of calibration pairs"),
        Numbers("5 6 0", "columns: primary, secondary, weight (0: none)", primary=SOME, secondary=SOME, weight=COUNT),
        par_lines.TRIMMING,
        File("output", "bicalib.out", "output file of local priors", role="output", used=lambda par: par.survey),
        File("calibration", "bicalib.cal", "output file of the calibration", role="output", note="For sisim_gs."),
        File("report", "bicalib.rep", "output file of the report", role="output"),
        *_threshold_lines("primary", "3", "0.3 0.6 1.0"),
        *_threshold_lines("secondary", "4", "0.03 0.08 0.15 0.3"),
    ],
    "the secondary data, and a `Primary Threshold` column of cumulative probabilities for each threshold; -9 where "
    "trimmed. The calibration file has the secondary thresholds, those probabilities for each secondary class, and B.",
)


def run(par: Parameters) -> str:
    """Write the calibration and its report, and give the secondary data their local priors."""
    primary, secondary, weights = _pairs(par)
    thresholds = np.array(par.primary_thresholds)
    calibration = calibrate(primary, secondary, weights, thresholds, np.array(par.secondary_thresholds))
    undefined = [f"{threshold:g}" for threshold in thresholds[np.isnan(calibration.hardness)]]
    if undefined:
        warn(f"B is written as {_MISSING:g} where all the pairs lie on one side of the threshold: {some_of(undefined)}")
    report = _statistics(primary, secondary, weights) + _tables(calibration, thresholds)

    survey = Input(par, "survey", "survey_column") if par.survey else None
    columns = _local_priors(par, survey, calibration) if survey is not None else []
    # No output replaces an earlier one unless all can be written.
    with replacing(par.calibration) as calibration_file, replacing(par.report) as report_file:
        for file, lines in ((calibration_file, _calibration_lines(calibration)), (report_file, report)):
            file.write("".join(f"{line}\n" for line in lines).encode())
            file.flush()
        if survey is not None:
            echo(par.output, survey.title, survey.table, columns, counts=())
    hardness = " ".join(f"{value:.4f}" for value in np.nan_to_num(calibration.hardness, nan=_MISSING))
    return f"{par.calibration}: {counted(len(primary), 'pair')} give B = {hardness}"


def _pairs(par: Parameters) -> tuple[Floats, Floats, Floats]:
    """The primary, the secondary and the weight of each record in which neither value is trimmed."""
    source = Input(par, "data", "primary")
    primary = source.trimmed(par.primary, needed=True)
    secondary = source.trimmed(par.secondary, needed=True)
    paired = ~np.isnan(primary + secondary)
    if np.count_nonzero(paired) < 2:
        raise par.error("primary", f"{par.data} has fewer than two pairs within the trimming limits")
    weights = source.weights(par.weight, primary + secondary)
    if weights.sum() <= _LEAST_TOTAL_WEIGHT:
        raise par.error("weight", f"the weights sum to {weights.sum():g}, and must sum to above {_LEAST_TOTAL_WEIGHT}")
    return primary[paired], secondary[paired], weights[paired]


def _local_priors(par: Parameters, survey: Input, calibration: Calibration) -> list[Column]:
    """The new columns of the secondary data."""
    if not par.survey_column:
        raise par.error("survey_column", "the secondary variable needs a column")
    table = CalibrationTable(calibration.secondary_thresholds, calibration.priors, calibration.hardness)
    priors = np.nan_to_num(table.priors_at(survey.trimmed(par.survey_column, needed=True)), nan=_MISSING)
    names = [f"Primary Threshold {threshold:12.4f}" for threshold in par.primary_thresholds]
    return [Column(name, values) for name, values in zip(names, priors.T, strict=True)]


def _calibration_lines(calibration: Calibration) -> list[str]:
    """The calibration file, which sisim_gs reads by position."""
    return [
        "Thresholds for secondary variable",
        str(len(calibration.secondary_thresholds)),
        *(f"{threshold:.15g}" for threshold in calibration.secondary_thresholds),
        "The local prior distribution table:",
        *(" ".join(f"{prior:.9f}" for prior in row) for row in calibration.priors),
        "The calibration parameters B(i):",
        *(f"{value:.9f}" for value in np.nan_to_num(calibration.hardness, nan=_MISSING)),
    ]


def _row(label: str, cells: Iterable[float | str]) -> str:
    """A line of a table in the report."""
    words = [cell if isinstance(cell, str) else f"{cell:.7g}" for cell in cells]
    return f"{label:<28}" + "".join(f" {word:>14}" for word in words)


def _statistics(primary: Floats, secondary: Floats, weights: Floats) -> list[str]:
    """The head of the report."""
    lines = ["MARKOV-BAYES CALIBRATION REPORT", "", _row("pairs", [str(len(primary))]), ""]
    lines.append(_row("", ["mean", "variance", "minimum", "maximum"]))
    for name, values in (("primary", primary), ("secondary", secondary)):
        group = group_of(values, weights)
        lines.append(_row(name, [group.mean, group.variance, values.min(), values.max()]))
    return lines


def _tables(calibration: Calibration, thresholds: Floats) -> list[str]:
    """The rest of the report, with a column for each primary threshold or class."""
    headings = [f"<= {threshold:.7g}" for threshold in thresholds]
    classes = [f"secondary <= {threshold:.7g}" for threshold in calibration.secondary_thresholds]
    classes.append(f"secondary > {calibration.secondary_thresholds[-1]:.7g}")

    lines = ["", "Share of the weight in each joint class", _row("primary", [*headings, f"> {thresholds[-1]:.7g}"])]
    lines += [_row(name, shares) for name, shares in zip(classes, calibration.joint_shares, strict=True)]
    lines += ["", "Cumulative probability of the primary", _row("primary", headings), _row("all", calibration.cdf)]
    lines += [_row(name, priors) for name, priors in zip(classes, calibration.priors, strict=True)]
    lines += ["", "The priors of the pairs on each side of a threshold", _row("primary", headings)]
    for side, groups in (("at or below", calibration.below), ("above", calibration.above)):
        lines.append(_row(f"{side}: pairs", [str(group.pairs) for group in groups]))
        lines.append(_row(f"{side}: mean", [group.mean for group in groups]))
        lines.append(_row(f"{side}: variance", [group.variance for group in groups]))
    lines.append(_row("B", calibration.hardness))
    return lines
