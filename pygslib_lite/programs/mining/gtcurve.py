"""gtcurve: tonnes, grade and metal by cutoff."""

from __future__ import annotations

import math

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.writing import MISSING, Column, write_table
from pygslib_lite.mining.estimation.curves import curves_by_domain
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import write_labelled
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, REAL, SOME, Field, File, Numbers, Parameters, Schema

_GRADE_UNITS = {1: "%", 2: "ppm", 3: "g/t"}
#: The three factors of a block's tonnes, each with its line of the template.
_FACTORS = {"volume": "0 1000", "fraction": "0 1", "density": "0 2.7"}
_FRACTION_TOLERANCE = 1e-6
_MOST_DOMAINS = 1000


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
        File("data", "kt3d.out", "block model or realizations"),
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
    data = Input(par, "data", "column")
    grades = data.trimmed(par.column, needed=True)
    block_count = _block_count(par, data)
    grades = grades.reshape(par.realizations, block_count)

    blocks = Input(par, "blocks", "domain_column") if par.blocks else data
    if len(blocks) not in (block_count, grades.size):
        raise par.error("blocks", f"it has {counted(len(blocks), 'record')}, for {counted(block_count, 'block')}")
    # A record of `blocks` that serves every realization matters if any of them has a grade.
    has_grade = np.asarray(np.isfinite(grades).reshape(-1, len(blocks)).any(axis=0))
    volume, fraction, density = (_read_factor(par, blocks, name, has_grade) for name in _FACTORS)
    tonnes = volume * fraction * density

    grade_unit = _GRADE_UNITS[par.unit]
    unit = UNITS[grade_unit]
    title = f"{data.name(par.column)} at or above each cutoff: grade in {grade_unit}, metal in {unit.name}"
    if par.domain_column:
        names, domains = _domains(blocks, par.domain_column, has_grade)
        columns = curves_by_domain(grades, tonnes, par.cutoffs, unit, domains)
        labels = np.repeat([_label_of_total(names), *names], len(par.cutoffs))
        write_labelled(par.output, title, {"domain": labels, **columns}, ["domain"])
    else:
        columns = curves_by_domain(grades, tonnes, par.cutoffs, unit)
        write_table(par.output, title, [Column(name, values) for name, values in columns.items()])
    return f"{par.output}: {_first_row_in_words(columns, grade_unit)}"


def _block_count(par: Parameters, data: Input) -> int:
    """The number of blocks in one model. Realizations that were taken for one model would multiply its tonnes."""
    record_count = f"{data.table.path} has {counted(len(data), 'record')}"
    grid_size = math.prod(data.table.grid["shape"]) if data.table.grid else 1
    if grid_size > 1:
        whole_grids, spare = divmod(len(data), grid_size)
        if not spare and whole_grids != par.realizations:
            realizations = counted(whole_grids, "realization")
            raise par.error("realizations", f"{record_count}: {realizations} of its header's grid")
    block_count, spare = divmod(len(data), par.realizations)
    if spare:
        raise par.error("realizations", f"{record_count}, which do not make {par.realizations} equal realizations")
    return block_count


def _read_factor(par: Parameters, blocks: Input, name: str, has_grade: Flags) -> Floats:
    """One factor of the tonnes for each record. It is checked only where there is a grade."""
    column = getattr(par, f"{name}_column")
    if not column:
        return np.full(len(blocks), getattr(par, name))
    values = blocks.raw(column, name)
    values[values == MISSING] = np.nan

    out_of_range = values < 0
    rule = "not be negative"
    if name == "fraction":
        out_of_range |= values > 1 + _FRACTION_TOLERANCE
        rule = "lie from 0 to 1"
    wrong = np.flatnonzero(has_grade & out_of_range)
    if len(wrong):
        raise par.error(name, f"{blocks.table.where(wrong[0], column)}: a {name} must {rule}, not {values[wrong[0]]:g}")
    return values


def _domains(blocks: Input, column: int, has_grade: Flags) -> tuple[list[str], Ints]:
    """The names of the domains, and each record's number among them: from 1, with 0 for none."""
    labels = blocks.typed(column, "domain_column")
    codes = hole_codes(np.where(labels == MISSING, np.nan, labels), len(labels))
    unlabelled = int(np.count_nonzero(has_grade & (codes == 0)))
    if unlabelled:
        warn(f"{counted(unlabelled, 'block')} with a grade but no domain, counted in the total only")
    numbers, first_records = np.unique(codes, return_index=True)
    if len(numbers) > _MOST_DOMAINS:
        raise blocks.par.error("domain_column", f"it has {len(numbers):,} different values; is it the right column?")
    distinct = labels[first_records[numbers > 0]]
    names = [label if isinstance(label, str) else f"{label:.15g}" for label in distinct]
    return names, codes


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
