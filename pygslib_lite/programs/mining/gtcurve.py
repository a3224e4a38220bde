"""gtcurve: tonnes, grade and metal by cutoff."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.mining.estimation.curves import curves_by_domain
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import write_labelled
from pygslib_lite.programs.mining.gtcurve_input import BlockModels
from pygslib_lite.programs.schema import COUNT, REAL, SOME, Field, File, Numbers, Parameters, Schema

_GRADE_UNITS = {1: "%", 2: "ppm", 3: "g/t"}
#: The three factors of a block's tonnes, each with its line of the template.
_FACTORS = {"volume": "0 1000", "fraction": "0 1", "density": "0 2.7"}


def _factor_line(name: str, example: str) -> Numbers:
    """The par line of one factor of the tonnes: a column, and a constant for when there is none."""

    def check(par: Parameters) -> str | None:
        if getattr(par, f"{name}_column"):
            return None
        constant = getattr(par, name)
        if name == "fraction" and not 0 < constant <= 1:
            return "without a column, the fraction must be above 0 and at most 1"
        if not constant > 0:
            return f"without a column, the {name} must be above 0"
        return None

    fields = {f"{name}_column": COUNT, name: REAL}
    return Numbers(example, f"{name}: column, and its value if that is 0", check=check, **fields)  # type: ignore[arg-type]


SCHEMA = Schema(
    "gtcurve",
    [
        File(
            "data",
            "kt3d.out",
            "block model or realizations",
            note="A table, or a Zarr store, whose variables are its columns.",
        ),
        Numbers(
            "1 1",
            "grade: column; unit (1 %, 2 ppm, 3 g/t)",
            note="Metal is in tonnes, or for g/t in troy ounces.",
            column=SOME,
            unit=Field(int, choices=tuple(_GRADE_UNITS)),
        ),
        par_lines.TRIMMING,
        Numbers("1", "realizations in the file", note="1 for a block model.", realizations=SOME),
        File(
            "blocks",
            "none",
            "file of the next four columns (none: the same)",
            used=lambda par: (par.blocks or "none").lower() != "none",
            note="It has a record for each block, or for each block of each realization.",
        ),
        *(_factor_line(name, example) for name, example in _FACTORS.items()),
        Numbers("0", "domain column (0: none)", note="Numbers or names.", domain_column=COUNT),
        Numbers("6", "number of cutoffs", cutoff_count=Field(int, least=1, most=10_000)),
        Numbers("0 0.2 0.4 0.6 0.8 1", "cutoffs", cutoffs=Field(count=lambda par: par.cutoff_count)),
        par_lines.output("gtcurve.out"),
    ],
    "`cutoff`, and the `tonnes`, `grade` and `metal` at or above it; for realizations their means, each with `_sd`, "
    "`_p10`, `_p50` and `_p90`. With domains, `domain` comes first, and is `total` in the first rows.",
)


def run(par: Parameters) -> str:
    """Read the grades and the tonnes, and write the curves of all the blocks and of each domain."""
    models = BlockModels(par)
    grade_unit = _GRADE_UNITS[par.unit]
    unit = UNITS[grade_unit]
    names, columns = curves_by_domain(models, par.cutoffs, unit)

    title = f"{models.grade_name} at or above each cutoff: grade in {grade_unit}, metal in {unit.name}"
    if par.domain_column:
        labels = np.repeat([_label_of_total(names), *names], len(par.cutoffs))
        write_labelled(par.output, title, {"domain": labels, **columns}, ["domain"])
    else:
        write_table(par.output, title, [Column(name, values) for name, values in columns.items()])
    return f"{par.output}: {_first_row_in_words(columns, grade_unit)}"


def _label_of_total(names: list[str]) -> str:
    """The word "total", with more underscores than any domain of that name has."""
    namesakes = [name for name in names if name.rstrip("_") == "total"]
    return max(namesakes, key=len) + "_" if namesakes else "total"


def _first_row_in_words(columns: dict[str, Floats], grade_unit: str) -> str:
    """The totals at the first cutoff."""
    cutoff, tonnes, grade, metal = (columns[name][0] for name in ("cutoff", "tonnes", "grade", "metal"))
    if not tonnes:
        return f"nothing at or above {cutoff:g}"
    contents = f"{metal:,.0f} {UNITS[grade_unit].name} of metal"
    return f"{tonnes:,.0f} t at {grade:.4g} {grade_unit}, with {contents}, at or above {cutoff:g}"
