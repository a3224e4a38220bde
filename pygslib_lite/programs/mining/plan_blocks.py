"""Reads the [grid] table of a plan: the blocks, with the domain, fraction and density of each."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.labels import Labels
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine.neighbours import UNLIMITED_RADIUS
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, counted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.models import require_keys
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.estimation.study import Blocks, Samples, nearest_domains
from pygslib_lite.programs.common.inputs import labels_in_a_file
from pygslib_lite.programs.mining.plan_domains import DomainTables
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, column_of, numbers_of

_BYTES_PER_BLOCK = 300.0
_DEFAULT_DISCRETIZATION = (4, 4, 2)
_DENSITY_LIMIT = 25  # t/m3; a higher density must be in another unit
_AXIS_OF_COLUMN = {"x": 0, "y": 1, "z": 2, "xc": 0, "yc": 1, "zc": 2}


def read_blocks(table: Any, samples: Samples, tables: DomainTables, inputs: PlanInputs) -> Blocks:
    """The blocks. One whose domain is not estimated, or whose fraction is 0, is outside every domain."""
    optional = {"discretization", "file", "domain", "fraction", "density", "reach"}
    require_keys("[grid]", table, {"shape", "origin", "spacing"}, optional)
    with about("[grid]", warnings=False):
        grid, support, domain, fraction, density = _as_given(table, samples, inputs)

    sampled = samples.sampled_domains()
    if "domain" in table and sampled == [WHOLE] and WHOLE not in domain:
        raise GslibError("[grid] has a `domain`, so [data] needs one too")
    _warn_of_unmatched_domains(samples, domain[fraction != 0], tables)
    for label, own in tables.items():
        if label not in sampled and label not in domain:
            raise GslibError(f"[domain.{label}]: no sample or block has that label; they have {some_of(sampled)}")
        if "density" in own:
            density[domain == label] = checks.number(f"[domain.{label}] density", own["density"], above=0)

    inside = np.isin(domain, list(tables)) & (domain != "") & (fraction != 0)
    valid_fraction = (fraction >= 0) & (fraction <= 1)
    valid_density = (density > 0) & (density < _DENSITY_LIMIT)
    _refuse_blocks(inside & ~valid_fraction, fraction, "a fraction from 0 to 1")
    _refuse_blocks(inside & ~valid_density, density, "a density in t/m3, in [grid] or in their domain")
    if not inside.any():
        raise GslibError("no block lies in a domain of the plan")
    return Blocks(grid, support, np.where(inside, domain, ""), fraction, density)


def _as_given(table: dict[str, Any], samples: Samples, inputs: PlanInputs) -> Blocks:
    """The blocks as [grid] alone describes them. The density is NaN if it gives none."""
    if np.shape(table["shape"]) != (3,):
        raise GslibError("shape needs three counts")
    grid = Grid(table["shape"], table["origin"], table["spacing"])
    check_memory(f"a block model of {grid.size:,} blocks", _BYTES_PER_BLOCK * grid.size)
    support = Support.of(table.get("discretization", _DEFAULT_DISCRETIZATION), None, grid.spacing)
    frame = None
    if "file" in table:
        frame = inputs.frame("file", table)
        _check_order(frame, grid)

    def column_or_constant(key: str, default: float) -> Floats:
        if key not in table:
            return np.full(grid.size, default)
        if isinstance(table[key], str):
            return numbers_of(frame, key, table[key])
        return np.full(grid.size, checks.number(key, table[key]))

    if "domain" in table:
        domain = labels_in_a_file(column_of(frame, "domain", table["domain"]))
    else:
        reach = checks.number("reach", table.get("reach", UNLIMITED_RADIUS), above=0)
        domain = nearest_domains(grid, samples, reach)
    return Blocks(grid, support, domain, column_or_constant("fraction", 1.0), column_or_constant("density", np.nan))


def _check_order(frame: Any, grid: Grid) -> None:
    """A block file has a record for each block, x fastest. Where it has coordinates, they must bear that out."""
    if len(frame) != grid.size:
        raise GslibError(f"the file has {counted(len(frame), 'record')}, but the grid has {grid.size:,} blocks")
    for name in frame.columns:
        axis = _AXIS_OF_COLUMN.get(name.lower())
        if axis is None:
            continue
        offsets = np.abs(numbers_of(frame, name, name) - grid.coordinates()[:, axis])
        misplaced = np.flatnonzero(offsets > grid.spacing[axis] / 4)
        if len(misplaced):
            raise GslibError(f"record {misplaced[0] + 1} of the file is not at its block's centre; sort by z, y and x")


def _warn_of_unmatched_domains(samples: Samples, block_domains: Labels, tables: DomainTables) -> None:
    """Warn of blocks that will not be estimated, and of samples that will estimate no block."""
    sampled = samples.sampled_domains()
    with_blocks = np.unique(block_domains).tolist()
    for label in with_blocks:
        if label and label not in tables:
            lack = "table in the plan" if label in sampled else "samples"
            blocks = counted(int(np.sum(block_domains == label)), "block")
            warn(f"domain {label} has no {lack}, so its {blocks} are left out")
    for label in tables:
        if label in sampled and label not in with_blocks:
            count = counted(int(np.sum((samples.domain == label) & ~np.isnan(samples.grade))), "sample")
            known = some_of([other for other in with_blocks if other])
            warn(f"domain {label} has {count} but no block; is it misspelt? The blocks have {known}")


def _refuse_blocks(wrong: Flags, values: Floats, needed: str) -> None:
    """Raise an error that names the first of the wrong blocks, if there is any."""
    rows = np.flatnonzero(wrong)
    if not len(rows):
        return
    message = f"{counted(len(rows), 'block')}, from record {rows[0] + 1}, need {needed}"
    if not np.isnan(values[rows[0]]):
        message += f", not {values[rows[0]]:g}"
    raise GslibError(message)
