"""What the kriging programs share: the choice of targets, the blocks' support, and the output of a grid."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.neighbours import Indexer
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.ties import gslib_indexer
from pygslib_lite.io.files import is_store
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.kriging.diagnostics import is_flat_across
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import Finder
from pygslib_lite.programs.schema import Parameters
from pygslib_lite.targets import Targets


class Option(IntEnum):
    """What kt3d and ik3d estimate. GSLIB calls this `koption`."""

    GRID = 0
    CROSS_VALIDATION = 1
    JACKKNIFE = 2


def support(par: Parameters) -> Support:
    """A cell of the grid, with the par file's discretization. As in GSLIB, a count below 1 means 1."""
    counts = [max(count, 1) for count in par.discretization]
    with par.blame("discretization"):
        return Support.of(counts, None, par.grid.spacing)


def indexer(par: Parameters, xyz: Floats, values: Floats, targets: Targets, *, kb2d: bool = False) -> Indexer:
    """What builds searches that break ties as GSLIB does. Its list of data has each record with one of the `values`."""
    untrimmed = ~np.isnan(values).all(axis=1)
    return gslib_indexer(xyz[untrimmed], par.grid, targets, as_legacy=par.as_legacy, kb2d=kb2d)


def warn_of_flat_ranges(par: Parameters, xyz: Floats) -> None:
    """Warn of a range of 0 that turns its structure into a nugget. Such a range is meant for flat data."""
    corners = par.grid._centres(np.array([0, par.grid.size - 1]))
    first_block = corners[0] + support(par).offsets()
    points = np.vstack([xyz, corners, first_block])
    structures = par.terms[1:]  # the first term is the nugget
    for number, term in enumerate(structures, 1):
        if is_flat_across(term, points):
            warn(f"structure {number} has a range of 0 along an axis on which the data or the blocks have extent")


def write_grid(
    par: Parameters,
    title: str,
    names: Sequence[str],
    job: Kriging,
    finder: Finder | None,
    blocks: Targets | None = None,
    **options: Any,
) -> str:
    """Estimate the grid, or its wanted `blocks`, into the output, and sum up. The options go to `job.estimate`."""
    store = par.output if is_store(par.output) else None
    arrays = job.estimate(blocks or Targets(par.grid), finder, store=store, **options)
    if store is not None:
        return f"{par.output}: {counted(par.grid.size, 'block')}"

    columns = [Column(name, values) for name, values in zip(names, arrays.values(), strict=True)]
    write_table(par.output, title, columns, par.grid.shape)
    return f"{par.output}: {_describe_estimates(arrays['estimate'])}"


def _describe_estimates(estimates: Floats) -> str:
    """How many blocks were estimated, and their mean and variance."""
    known = estimates[~np.isnan(estimates)]
    summary = f"estimated {len(known):,} of {counted(len(estimates), 'block')}"
    if not len(known):
        return summary
    # The variance is found in place, because the grid may be large.
    mean = known.mean()
    known -= mean
    variance = np.square(known, out=known).mean()
    return f"{summary}, with mean {mean:.6g} and variance {variance:.6g}"
