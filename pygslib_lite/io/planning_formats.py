"""Block models as mine-planning packages take them: Datamine's .dm, and the Open Mining Format."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pygslib_lite.base.optional import optional
from pygslib_lite.base.rotation import turned
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io.block_rows import CENTRES, BlockRows, Columns
from pygslib_lite.io.datamine import NAME_LENGTH, write_datamine
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.spreadsheets import Labels

_SIDES = ("XINC", "YINC", "ZINC")
#: A rotated Datamine model is turned about z, then x, then y. Only the first angle is used here.
_OTHER_ROTATIONS = {"ANGLE2": 0.0, "ANGLE3": 0.0, "ROTAXIS1": 3.0, "ROTAXIS2": 1.0, "ROTAXIS3": 2.0}


def write_datamine_model(path: PathLike, rows: BlockRows) -> None:
    """Write a Datamine block model, sorted by its parents' numbers, in which z runs fastest."""
    grid = rows.grid
    corner = grid._outer_corners()[0]
    # A rotated model has local coordinates, from its corner.
    model_origin = np.zeros(3) if grid.azimuth else corner
    centres = model_origin + np.divide(grid.spacing, 2) + rows.offsets()
    implicit = dict(zip(("XMORIG", "YMORIG", "ZMORIG"), model_origin, strict=True))
    implicit.update(zip(("NX", "NY", "NZ"), grid.shape, strict=True))
    if grid.azimuth:
        implicit.update(zip(("X0", "Y0", "Z0"), corner, strict=True))
        implicit.update(ANGLE1=grid.azimuth, **_OTHER_ROTATIONS)

    parents = np.ravel_multi_index(tuple(rows.indices().T), grid.shape)
    fields: Columns = {"IJK": parents.astype(float)}
    fields.update(zip(("XC", "YC", "ZC"), centres.T, strict=True))
    fields.update(zip(_SIDES, rows.sides().T, strict=True))
    names = _datamine_names(path, rows.columns, {*fields, *implicit})
    fields.update(zip(names, rows.columns.values(), strict=True))

    order = np.argsort(parents, kind="stable")
    for name, column in fields.items():
        fields[name] = Labels(column.names, column.codes[order]) if isinstance(column, Labels) else column[order]
    # The size of a parent is the default of the sides.
    write_datamine(path, fields, implicit | dict(zip(_SIDES, grid.spacing, strict=True)))


def _datamine_names(path: PathLike, given: Iterable[str], reserved: set[str]) -> list[str]:
    """A name of at most eight letters for each column. One that is too long is cut, and numbered if need be."""
    names = list(given)
    for name in names:
        if name.upper() in reserved:
            raise GslibError(f"a Datamine block model has a field {name.upper()} of its own; rename column {name!r}")
    taken = reserved | {name.upper() for name in names}
    changes = []
    for position, name in enumerate(names):
        if len(name) <= NAME_LENGTH:
            continue
        short = name[:NAME_LENGTH].rstrip()
        numbers = count(2)
        while short.upper() in taken:
            number = str(next(numbers))
            short = name[: NAME_LENGTH - len(number)] + number
        taken.add(short.upper())
        names[position] = short
        changes.append(f"{name} is {short}")
    if changes:
        warn(f"Datamine's names have at most {NAME_LENGTH} letters, so in {path} {', '.join(changes)}")
    return names


def write_omf(path: PathLike, rows: BlockRows) -> None:
    """Write an OMF project of version 1, which has grids and points but no sub-blocks."""
    omf = optional("omf", f"writing {path}")
    elements = [_omf_points(omf, rows)] if rows.has_sub_blocks else _omf_volumes(omf, rows)
    project = omf.Project(name=Path(path).stem, description="Block model", elements=elements)
    # The package writes only to a name of its own choosing.
    with replacing(path) as file, TemporaryDirectory() as folder:
        draft = Path(folder, "blocks.omf")
        omf.OMFWriter(project, str(draft))
        with draft.open("rb") as written:
            shutil.copyfileobj(written, file)


def _omf_volumes(omf: Any, rows: BlockRows) -> list[Any]:
    """A grid with the first row of each block, another with the second rows, and so on."""
    grid = rows.grid
    axis_u, axis_v, axis_w = turned(np.eye(3), grid.azimuth)
    tensor_u, tensor_v, tensor_w = map(np.full, grid.shape, grid.spacing)
    geometry = omf.VolumeGridGeometry(
        origin=grid._outer_corners()[0],
        axis_u=axis_u,
        axis_v=axis_v,
        axis_w=axis_w,
        tensor_u=tensor_u,
        tensor_v=tensor_v,
        tensor_w=tensor_w,
    )
    z_fastest = np.arange(grid.size).reshape(grid.shape, order="F").ravel()
    volumes: list[Any] = []
    remaining = np.arange(len(rows.blocks))
    while len(remaining):
        _, firsts = np.unique(rows.blocks[remaining], return_index=True)
        data = _omf_data(omf, rows.spread(remaining[firsts]), z_fastest, "cells")
        name = f"blocks {len(volumes) + 1}" if volumes else "blocks"
        volumes.append(omf.VolumeElement(name=name, geometry=geometry, data=data))
        remaining = np.delete(remaining, firsts)
    return volumes


def _omf_points(omf: Any, rows: BlockRows) -> Any:
    """The centres of sub-blocks, with their sizes among the data."""
    table = rows.table()
    for name in CENTRES:
        del table[name]
    centres = rows.grid._to_world(rows.offsets())
    return omf.PointSetElement(
        name="sub-blocks",
        description=f"Centres of sub-blocks with the sides dx, dy and dz, in {rows.grid}",
        geometry=omf.PointSetGeometry(vertices=centres),
        data=_omf_data(omf, table, np.arange(len(centres)), "vertices"),
    )


def _omf_data(omf: Any, columns: Columns, order: Any, location: str) -> list[Any]:
    """The columns in an order: numbers as they are, and labels as codes with a legend."""
    data = []
    for name, column in columns.items():
        if isinstance(column, Labels):
            legends = [omf.Legend(name=name, values=omf.StringArray(array=column.names))] if column.names else []
            data.append(omf.MappedData(name=name, location=location, array=column.codes[order], legends=legends))
        else:
            data.append(omf.ScalarData(name=name, location=location, array=column[order]))
    return data
