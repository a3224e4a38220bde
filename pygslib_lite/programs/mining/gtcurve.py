"""gtcurve: tonnes, grade and metal by cutoff."""

from __future__ import annotations

import math

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.errors import counted, quietly, warn
from pygslib_lite.io.writing import MISSING, Column, write_table
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.postprocess.recovery import grade_tonnage
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import write_labelled
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, REAL, SOME, Field, File, Numbers, Parameters, Schema

_UNITS = dict(enumerate(("%", "ppm", "g/t"), 1))
_FACTORS = {"volume": "0 1000", "fraction": "0 1", "density": "0 2.7"}


def _factor(name: str, example: str) -> Numbers:
    def check(par: Parameters) -> str | None:
        if getattr(par, f"{name}_column") or 0 < getattr(par, name) <= (1 if name == "fraction" else math.inf):
            return None
        return f"without a column, the {name} must be above 0" + (" and at most 1" if name == "fraction" else "")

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
            unit=Field(int, choices=tuple(_UNITS)),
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
        *(_factor(*item) for item in _FACTORS.items()),
        Numbers("0", "domain column (0: none)", note="Numbers or names.", domain_column=COUNT),
        Numbers("6", "number of cutoffs", cutoff_count=Field(int, least=1, most=10_000)),
        Numbers("0 0.2 0.4 0.6 0.8 1", "cutoffs", cutoffs=Field(count=lambda par: par.cutoff_count)),
        par_lines.output("gtcurve.out"),
    ],
    "`cutoff`, and the `tonnes`, `grade` and `metal` at or above it; for realizations their means, each with `_sd`, "
    "`_p10`, `_p50` and `_p90`. With domains, `domain` comes first, and is `total` in the first rows.",
)


def run(par: Parameters) -> str:
    data, unit = Input(par, "data", "column"), UNITS[_UNITS[par.unit]]
    grades = data.trimmed(par.column, needed=True).reshape(par.realizations, _blocks(par, data))
    blocks = Input(par, "blocks", "domain_column") if par.blocks else data
    if len(blocks) not in (grades.shape[1], grades.size):
        raise par.error("blocks", f"it has {counted(len(blocks), 'record')}, for {counted(grades.shape[1], 'block')}")
    shape = grades.shape if len(blocks) > grades.shape[1] else grades.shape[1:]
    graded = np.asarray(~np.isnan(grades).reshape(-1, len(blocks)).all(axis=0))
    tonnes = np.prod([_read_factor(par, blocks, name, graded) for name in _FACTORS], axis=0)

    def curves(masses: Floats) -> dict[str, Floats]:
        found = grade_tonnage(grades if len(grades) > 1 else grades[0], par.cutoffs, tonnes=masses.reshape(shape))
        return {key: v * (unit.metal if key.startswith("metal") else 1) for key, v in found._columns().items()}

    labels, parts = ["total"], [curves(tonnes)]
    if par.domain_column:
        names, codes = _domains(blocks, par.domain_column, graded)
        labels = ["total" + "_" * max((len(n) - 4 for n in names if n.rstrip("_") == "total"), default=0), *names]
        with quietly():  # the total has given the warnings
            parts += [curves(np.where(codes == k, tonnes, 0.0)) for k in range(1, len(labels))]
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    title = f"{data.name(par.column)} at or above each cutoff: grade in {_UNITS[par.unit]}, metal in {unit.name}"
    if par.domain_column:
        write_labelled(par.output, title, {"domain": np.repeat(labels, len(par.cutoffs))} | columns, 1)
    else:
        write_table(par.output, title, [Column(*pair) for pair in columns.items()])
    cutoff, mass, grade, metal = (parts[0][key][0] for key in ("cutoff", "tonnes", "grade", "metal"))
    found = f"{mass:,.0f} t at {grade:.4g} {_UNITS[par.unit]}, with {metal:,.0f} {unit.name} of metal," if mass else ""
    return f"{par.output}: {found or 'nothing'} at or above {cutoff:g}"


def _blocks(par: Parameters, data: Input) -> int:
    """The number in one model. Realizations taken for one model would multiply its tonnes."""
    size, spare = divmod(len(data), par.realizations)
    cells = math.prod(data.table.grid["shape"]) if data.table.grid else 1
    what = f"{data.table.path} has {counted(len(data), 'record')}"
    if cells > 1 and not len(data) % cells and len(data) != cells * par.realizations:
        raise par.error("realizations", f"{what}: {counted(len(data) // cells, 'realization')} of its header's grid")
    if spare:
        raise par.error("realizations", f"{what}, which do not make {par.realizations} equal realizations")
    return size


def _read_factor(par: Parameters, blocks: Input, name: str, graded: Flags) -> Floats:
    if not (column := getattr(par, f"{name}_column")):
        return np.full(len(blocks), getattr(par, name))
    values = blocks.raw(column, name)
    values[values == MISSING] = np.nan
    if len(wrong := np.flatnonzero(graded & ((values < 0) | (values > (1 + 1e-6 if name == "fraction" else np.inf))))):
        rule = "lie from 0 to 1" if name == "fraction" else "not be negative"
        raise par.error(name, f"{blocks.table.where(wrong[0], column)}: a {name} must {rule}, not {values[wrong[0]]:g}")
    return values


def _domains(blocks: Input, column: int, graded: Flags) -> tuple[list[str], Floats]:
    """The names, and each record's number among them from 1; 0 for none."""
    labels = blocks.typed(column, "domain_column")
    codes = hole_codes(np.where(labels == MISSING, np.nan, labels), len(labels))
    if outside := int(np.count_nonzero(graded & (codes == 0))):
        warn(f"{counted(outside, 'block')} with a grade but no domain, counted in the total only")
    numbers, first = np.unique(codes, return_index=True)
    if len(numbers) > 1000:
        raise blocks.par.error("domain_column", f"it has {len(numbers):,} different values; is it the right column?")
    return [v if isinstance(v, str) else f"{v:.15g}" for v in labels[first[numbers > 0]]], codes.astype(float)
