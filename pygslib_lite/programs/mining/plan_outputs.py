"""The files that a plan writes: their names in [output], and the writing of its blocks and tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import checks, dry_run
from pygslib_lite.base.arrays import Ints
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, about
from pygslib_lite.grid import Grid
from pygslib_lite.io import blocks as block_files
from pygslib_lite.io.files import replacing
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.spreadsheets import numbers_or_labels, write_csv
from pygslib_lite.mining.estimation.blocks import Blocks, block_geometry
from pygslib_lite.mining.estimation.plan import Geometry, Outputs
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.programs.mining.plan_inputs import as_list, checked_flag, checked_text

#: The attribute of a `Resource` that each of these keys writes.
TABLES = {
    "tables": "table",
    "composites": "composites",
    "uncertainty": "uncertainty",
    "recoverable": "recoverable",
    "recoverable_blocks": "recoverable_blocks",
    "localized": "localized",
}
_TABLE_FORMATS = (".csv", ".xlsx")
_FORMATS = {"blocks": block_files.FORMATS, **dict.fromkeys(TABLES, _TABLE_FORMATS)}
_PACKAGES = {".xlsx": "openpyxl", ".parquet": "pyarrow", ".omf": "omf"}
#: These hold one value for each block of a grid that is not rotated.
_PLAIN_GRID_FORMATS = (".vti", ".gsb")
_SHORT_WORDS = {
    "variance": "var",
    "pass_number": "pass",
    "samples": "nsam",
    "holes": "ndh",
    "mean_distance": "dist",
    "slope": "sor",
    "efficiency": "ke",
    "proportion": "prop",
    "above": "high",
    "below": "low",
    "flagged": "flag",
    "simulated": "sim",
    "simulated_sd": "ssd",
    "ore_probability": "ore_prob",
    "simulation_error": "sim_err",
}


def read_outputs(output: dict[str, Any], inputs: list[Path], *, is_plain: bool) -> Outputs:
    """The outputs. None may be an input, or another output. A plain plan has brief block files by default."""
    stem = checked_text("[output] sensitivity", output.get("sensitivity", "sensitivity")).removesuffix(".html")
    names_of_key = {
        "blocks": as_list(output.get("blocks", "blocks.csv")),
        **{key: as_list(output.get(key, [])) for key in TABLES},
        "report": [output.get("report", "report.html")],
        "sensitivity": [f"{stem}.html", f"{stem}.csv"],
    }
    taken = list(inputs)
    paths: dict[str, list[Path]] = {key: [] for key in names_of_key}
    for key, names in names_of_key.items():
        with about(f"[output] {key}", warnings=False):
            for name in names:
                path = checked_output(checked_text(key, name), taken)
                if key in _FORMATS:
                    checks.one_of("the extension", path.suffix.lower(), _FORMATS[key])
                if path.suffix.lower() in _PACKAGES:
                    optional(_PACKAGES[path.suffix.lower()], f"writing {path}")
                taken.append(path)
                paths[key].append(path)
    paths["store"] = [_checked_store(output["store"], taken)] if "store" in output else []

    layout = output.get("block_columns", "brief" if is_plain else "full")
    brief = checks.one_of("[output] block_columns", layout, ("brief", "full")) == "brief"
    return Outputs(paths, brief, checked_flag("[output] only_domains", output.get("only_domains", False)))


def check_block_formats(outputs: Outputs, blocks: Blocks, geometry: Geometry) -> None:
    """Refuse, before any work is done, a block file whose format cannot hold these blocks."""
    obstacles = {
        "a rotated grid": bool(blocks.grid.azimuth),
        "sub-blocks": geometry.sub_blocks is not None,
        "blocks that lie in several domains": bool((np.diff(blocks.cell) == 0).any()),
    }
    for path in outputs.files["blocks"]:
        for obstacle, is_there in obstacles.items():
            if is_there and path.suffix.lower() in _PLAIN_GRID_FORMATS:
                raise GslibError(f"[output] blocks: {path} cannot hold {obstacle}; write .vtu, .csv, .dm or .omf")


def _checked_store(given: Any, taken: list[Path]) -> Path:
    """The folder of the store."""
    path = Path(checked_text("[output] store", given))
    if path.is_file() or any(path.resolve() == other.resolve() for other in taken):
        raise GslibError(f"[output] store: {path} is a file, and a store is a folder; choose another name")
    if not path.resolve().parent.is_dir():
        raise GslibError(f"[output] store: the folder {path.parent} does not exist")
    optional("zarr", "a store")
    return path


def write_results(resource: Resource) -> None:
    """Write the block models, and each table that the plan asks for."""
    dry_run.stop()
    files = resource.plan.outputs.files
    for path in files["blocks"]:
        _write_block_model(path, resource)
    for key, attribute in TABLES.items():
        for path in files[key]:
            write_table(path, getattr(resource, attribute))


def _block_columns(resource: Resource) -> Any:
    """The columns of the block files."""
    plan = resource.plan
    rows = resource.blocks if resource.sub_blocks is None else resource.sub_blocks
    table = rows.drop(columns="block")
    if not plan.outputs.brief:
        return table
    prefix = f"{plan.main_grade}_"
    record = {name: name.removeprefix(prefix) for name in table if name.startswith(prefix)}
    kept = [name for name in ("x", "y", "z", "domain", "tonnes", "within", "class") if name in table]
    if resource.sub_blocks is not None:
        kept += ["dx", "dy", "dz"]
    return table[[*kept, plan.main_grade, *record]].rename(columns={plan.main_grade: "estimate", **record})


def _write_block_model(path: Path, resource: Resource) -> None:
    """Write the blocks in the format of the path's extension."""
    table = _block_columns(resource)
    if path.suffix.lower() == ".dm":
        table = table.rename(columns=_short_name)
    if not resource.plan.outputs.only_domains and resource.sub_blocks is None:
        table = _with_empty_blocks(table, resource.blocks["block"].to_numpy(), resource.grid)
    block_files.write_blocks(path, resource.grid, table)


def _short_name(name: str) -> str:
    """A column's name with a short word for the record of an estimate, since Datamine keeps only eight letters."""
    for long, short in _SHORT_WORDS.items():
        if name == long or name.endswith(f"_{long}"):
            return name.removesuffix(long) + short
    return name


def _with_empty_blocks(table: Any, cells: Ints, grid: Grid) -> Any:
    """The table with a row for each block that has none, in the order of the grid."""
    empty = np.flatnonzero(np.bincount(cells, minlength=grid.size) == 0)
    all_cells = np.append(cells, empty)
    order = np.argsort(all_cells, kind="stable")
    geometry = block_geometry(grid, all_cells[order])
    # The rows of the empty blocks are numbered past the table's own, so they come out blank.
    filled = table.reindex(order).reset_index(drop=True)
    return filled.assign(**{name: column for name, column in geometry.items() if name in table})


def write_table(path: Path, table: Any) -> None:
    """Write a table as CSV or as a workbook, in which text stays text."""
    if path.suffix.lower() == ".csv":
        write_csv(path, {name: numbers_or_labels(name, cells, len(table), "row") for name, cells in table.items()})
        return
    openpyxl = optional("openpyxl", f"writing {path}")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()

    def cell_of(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"  # Text that starts with = would otherwise be a formula.
        return cell

    for row in [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]:
        sheet.append([cell_of(value) for value in row])
    with replacing(path) as file:
        workbook.save(file)
