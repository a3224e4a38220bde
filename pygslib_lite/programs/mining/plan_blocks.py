"""Reads the [grid] table of a plan: the blocks, with the domains, fractions and density of each."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels, labels
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine.neighbours import UNLIMITED_RADIUS
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, counted, quietly, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io.models import require_keys
from pygslib_lite.meshes.fractions import block_fractions
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.domains.block_tables import OUTSIDE, blocks_at, coordinate_columns
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.drill_holes.length_units import METRES, agreed_unit
from pygslib_lite.mining.estimation.blocks import Blocks, nearest_domains
from pygslib_lite.mining.estimation.plan import Geometry
from pygslib_lite.mining.estimation.resource import DENSITY_LIMIT
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_domains import DomainTables
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, PlanTable, matching_name
from pygslib_lite.programs.mining.plan_samples import PlanSamples

_BYTES_PER_BLOCK = 300.0
_DEFAULT_DISCRETIZATION = (4, 4, 2)
#: The record of a block that the file does not have.
_NO_RECORD = -1
#: The fractions of a block's domains may add up to this, since a file rounds them.
_FULL_BLOCK = 1.01
#: A smaller share of a block is the rounding of a wall that lies on its face.
_LEAST_SHARE = 1e-6
#: The grid should hold this share of a solid's volume.
_COVERED = 0.98


def read_grid(table: Any) -> tuple[Grid, Support]:
    """The grid, and the points of each of its blocks."""
    require_keys("[grid]", table, plan_schema.GRID.required, plan_schema.GRID.optional)
    with about("[grid]", warnings=False):
        three_counts("shape", table["shape"], most=checks.MAX_NODES)
        for key in ("origin", "spacing"):
            checks.triple(key, table[key], None)
        grid = Grid(table["shape"], table["origin"], table["spacing"], azimuth=table.get("azimuth", 0.0))
        check_memory(f"a block model of {grid.size:,} blocks", _BYTES_PER_BLOCK * grid.size)
        discretization = table.get("discretization", _DEFAULT_DISCRETIZATION)
        checks.triple("discretization", discretization, 1)
        return grid, Support.of(discretization, None, grid.spacing, grid.azimuth)


def three_counts(key: str, given: Any, *, most: int) -> tuple[int, int, int]:
    """The value of a key that is a whole number along each axis."""
    if not isinstance(given, list) or len(given) != 3 or any(isinstance(count, list | dict) for count in given):
        raise GslibError(f"{key} needs three counts, such as [4, 4, 2], not {given!r}")
    x, y, z = (checks.whole(key, count, least=1, most=most) for count in given)
    return x, y, z


class _Parts(NamedTuple):
    """The parts of the blocks, each in one domain. The columns of the block file are yet to be read."""

    cell: Ints
    domain: Labels
    share: Floats  # of the block, by the meshes
    within: Floats
    record: Ints  # of the block file, from 0, or _NO_RECORD

    def only(self, rows: Any) -> _Parts:
        return _Parts(*(column[rows] for column in self))


class BlockReader:
    """Reads the blocks of a plan, and then any further columns of their file."""

    def __init__(self, table: dict[str, Any], grid: Grid, length_unit: str, inputs: PlanInputs) -> None:
        self.table = table
        self.grid = grid
        self.length_unit = length_unit
        self.file: PlanTable | None = None
        self.cell_of_record = np.arange(grid.size)
        self.records = np.empty(0, dtype=int)  # of each row of the blocks
        if "file" in table:
            self.file = file = inputs.table("[grid] file", table["file"], table)
            headers = coordinate_columns(file.names)
            agreed_unit([(file.path, header) for header in headers.values()], length_unit)
            centres = {axis: file.numbers(header, missing=()) for axis, header in headers.items()}
            with about(str(file.path)):
                self.cell_of_record = blocks_at(centres, len(file), grid, file.line)

    def blocks(
        self, support: Support, samples: PlanSamples, tables: DomainTables, geometry: Geometry, density: str | None
    ) -> Blocks:
        """The blocks that have a part in a domain that is estimated. `density` names the estimated density, if any."""
        with about("[grid]", warnings=False):
            parts = self._parts(samples, tables, geometry)
            given_fraction = self._fractions(parts, geometry)
            is_estimated = density is not None and matching_name(self.table.get("density"), [density]) is not None
            densities = np.full(len(parts.cell), np.nan) if is_estimated else self._values("density", parts, np.nan)
        fraction = given_fraction * parts.share

        sampled = samples.sampled_domains()
        if "domain" in self.table and sampled == [WHOLE] and WHOLE not in parts.domain:
            raise GslibError("[grid] has a `domain`, so [data] needs one too")
        _warn_of_unmatched_domains(samples, parts.domain[fraction != 0], tables)
        for label, own in tables.items():
            if label not in sampled and label not in parts.domain and label not in geometry.solids:
                raise GslibError(f"[domain.{label}]: no sample or block has that label; they have {some_of(sampled)}")
            if "density" in own:
                densities[parts.domain == label] = checks.number(f"[domain.{label}] density", own["density"], above=0)

        inside = np.isin(parts.domain, list(tables)) & (parts.domain != "") & (fraction != 0)
        valid_fraction = (given_fraction >= 0) & (given_fraction <= 1)
        valid_density = (densities > 0) & (densities < DENSITY_LIMIT)
        if density is not None:
            valid_density |= np.isnan(densities)
        self._refuse(inside & ~valid_fraction, parts, given_fraction, "fraction", "from 0 to 1")
        self._refuse(inside & ~valid_density, parts, densities, "density", "in t/m3, in [grid] or in their domain")
        if not inside.any():
            raise GslibError("no block lies in a domain of the plan")
        parts = parts.only(inside)
        self._refuse_repeats(parts, fraction[inside])
        self.records = parts.record
        return Blocks(
            self.grid,
            support,
            parts.cell,
            parts.domain,
            fraction[inside],
            parts.share,
            densities[inside],
            parts.within,
            self.length_unit,
        )

    def column(self, name: Any) -> Any:
        """A column of the file with an entry for each row of the blocks; None if there is no such column."""
        header = None if self.file is None else matching_name(name, self.file.names)
        if self.file is None or header is None:
            return None
        return np.append(self.file.labels(header), np.nan)[self.records]

    def _header(self, key: str) -> tuple[PlanTable, str]:
        """The file, and its column that a key names."""
        if self.file is None:
            raise GslibError(f"{key} names a column, so there must be a `file`")
        return self.file, self.file.name(key, self.table[key])

    def _parts(self, samples: PlanSamples, tables: DomainTables, geometry: Geometry) -> _Parts:
        """The part of each block in each solid and, in what they leave, the domain of the file or of the samples."""
        listed = np.flatnonzero(self.cell_of_record != OUTSIDE)
        first_record = np.full(self.grid.size, _NO_RECORD)
        first_record[self.cell_of_record[listed[::-1]]] = listed[::-1]
        has_rest = any(label not in geometry.solids for label in tables) or "domain" in self.table
        regions: dict[str, Mesh | None] = dict(geometry.solids)
        if has_rest:
            regions[""] = None

        found = []
        for label, share, within in zip(regions, *_shares(self.grid, list(regions.values()), geometry), strict=True):
            if label:
                cells = np.flatnonzero(share)
                records = first_record[cells]
                domains = np.full(len(cells), label)
            else:
                records = listed[share[self.cell_of_record[listed]] > 0]
                domains = self._domains_of_the_rest(records, samples, geometry)
                cells = self.cell_of_record[records]
            found.append(_Parts(cells, domains, share[cells], within[cells], records))
        parts = _Parts(*map(np.concatenate, zip(*found, strict=True)))
        return parts.only(np.argsort(parts.cell, kind="stable"))

    def _domains_of_the_rest(self, records: Ints, samples: PlanSamples, geometry: Geometry) -> Labels:
        """The domains of some blocks outside the solids: those of the file, or of the nearest sample outside them."""
        if "domain" in self.table:
            file, header = self._header("domain")
            domains = labels(file.labels(header), name=f"{file.path}, column {header!r}")[records]
            return np.where(np.isin(domains, list(geometry.solids)), "", domains)
        reach = checks.number("reach", self.table.get("reach", UNLIMITED_RADIUS), above=0)
        first = next(iter(samples.by_grade.values()))
        used = samples.used() & ~np.isin(first.domain, list(geometry.solids))
        centres = self.grid._centres(self.cell_of_record[records])
        return nearest_domains(centres, first.xyz[used], first.domain[used], reach)

    def _values(self, key: str, parts: _Parts, default: float) -> Floats:
        """The value of each part by a key that is a number or a column."""
        if not isinstance(self.table.get(key), str):
            return np.full(len(parts.cell), checks.number(key, self.table[key]) if key in self.table else default)
        file, header = self._header(key)
        return np.append(file.numbers(header), np.nan)[parts.record]  # _NO_RECORD picks the appended entry.

    def _fractions(self, parts: _Parts, geometry: Geometry) -> Floats:
        """The `fraction` of each part. Beside a column of domains it is of those, and not of a solid's."""
        fractions = self._values("fraction", parts, 1.0)
        if "domain" in self.table and isinstance(self.table.get("fraction"), str):
            fractions[np.isin(parts.domain, list(geometry.solids))] = 1.0
        return fractions

    def _refuse(self, wrong: Flags, parts: _Parts, values: Floats, key: str, needed: str) -> None:
        """Raise an error that names the first of the wrong blocks, if there is any."""
        rows = np.flatnonzero(wrong)
        if not len(rows):
            return
        record = parts.record[rows[0]]
        if record == _NO_RECORD:
            centre = self.grid._centres(parts.cell[rows[:1]])[0]
            place = f"the one at ({', '.join(f'{value:.10g}' for value in centre)}), which the file lacks"
        elif self.file is not None and isinstance(self.table.get(key), str):
            place = self.file.where(record, self._header(key)[1])
        else:
            place = f"record {record + 1}"
        message = f"{counted(len(rows), 'block')}, from {place}, need a {key} {needed}"
        if not np.isnan(values[rows[0]]):
            message += f", not {values[rows[0]]:g}"
        raise GslibError(message)

    def _refuse_repeats(self, parts: _Parts, fraction: Floats) -> None:
        """A file may list a block once for each of its domains, with fractions that fit in it."""
        if self.file is None:
            return
        order = np.lexsort((parts.domain, parts.cell))
        repeated = (np.diff(parts.cell[order]) == 0) & (parts.domain[order][1:] == parts.domain[order][:-1])
        overfull = np.bincount(parts.cell, fraction)[parts.cell] > _FULL_BLOCK
        wrong = np.union1d(parts.cell[order][1:][repeated], parts.cell[overfull])
        if len(wrong):
            lines = some_of(self.file.table.lines[self.cell_of_record == wrong[0]].tolist())
            raise GslibError(
                f"{self.file.path} would count {counted(len(wrong), 'block')} more than once, as in lines {lines}; "
                "a block may have a row for each of its domains, with fractions that add up to at most 1"
            )


def _shares(grid: Grid, solids: list[Mesh | None], geometry: Geometry) -> tuple[Floats, Floats]:
    """The share of each block in each solid, as (solids, blocks); and the share of that which is reported."""
    if geometry.solids or geometry.topography is not None:
        shares = block_fractions(grid, solids, topography=geometry.topography)
    else:
        shares = np.ones((len(solids), grid.size))
    shares[shares < _LEAST_SHARE] = 0.0
    if geometry.within is None:
        return shares, np.ones_like(shares)
    with quietly():  # The other meshes have had their warnings.
        reported = block_fractions(grid, solids, topography=geometry.topography, within=geometry.within)
    if shares.any() and not reported.any():
        raise GslibError(f"no block of a domain lies within {geometry.within.name}; {_extents(geometry.within, grid)}")
    return shares, np.minimum(reported / np.where(shares > 0, shares, 1.0), 1.0)


def check_solid(solid: Mesh, grid: Grid) -> None:
    """Refuse a solid that misses the grid, and warn of one that reaches beyond it."""
    volume = solid.volume
    local = grid._from_corner(solid.vertices)
    if ((local >= 0) & (local <= np.multiply(grid.shape, grid.spacing))).all():
        return
    with quietly():
        covered = solid.fractions(grid).sum() * np.prod(grid.spacing) / volume
    if covered == 0:
        raise GslibError(f"{solid.name} misses the grid; {_extents(solid, grid)}")
    if covered < _COVERED:
        warn(f"{1 - covered:.0%} of {solid.name} lies beyond the grid, and is not estimated; {_extents(solid, grid)}")


def _extents(mesh: Mesh, grid: Grid) -> str:
    """Where a mesh and the grid lie, and a guess at why they differ."""
    corners = grid._outer_corners()
    low = corners.min(axis=0)
    high = corners.max(axis=0)

    def span(lowest: Floats, highest: Floats) -> str:
        return ", ".join(f"{axis} {a:.8g} to {b:.8g}" for axis, a, b in zip("xyz", lowest, highest, strict=True))

    def is_in_grid(point: Floats) -> bool:
        return bool(((point >= low) & (point <= high)).all())

    text = f"it spans {span(*mesh.bounds)}, and the grid {span(low, high)}"
    centre = mesh.bounds.mean(axis=0)
    if is_in_grid(centre):
        return text
    if is_in_grid(centre / METRES["ft"]):
        return f"{text}. It seems to be in metres, and the grid in feet"
    if is_in_grid(centre * METRES["ft"]):
        return f"{text}. It seems to be in feet, and the grid in metres"
    return f"{text}. Are they in the same units and coordinates?"


def _warn_of_unmatched_domains(samples: PlanSamples, block_domains: Labels, tables: DomainTables) -> None:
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
            count = counted(int(np.sum((samples.table["domain"] == label) & samples.used())), "sample")
            known = some_of([other for other in with_blocks if other])
            warn(f"domain {label} has {count} but no block; is it misspelt? The blocks have {known}")
