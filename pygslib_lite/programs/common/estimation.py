"""What the kriging programs share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import FLATTEST, principal_axes
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import is_store
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import Finder
from pygslib_lite.programs.schema import Parameters
from pygslib_lite.targets import Targets


def support(par: Parameters) -> Support:
    with par.blame("discretization"):
        return Support.of([max(n, 1) for n in par.discretization], None, par.grid.spacing)


def warn_of_flat_ranges(par: Parameters, xyz: Floats) -> None:
    """A range of 0 is meant for flat data. With any others it turns its structure into a nugget."""
    for place, term in enumerate(par.terms[1:], 1):
        flat = principal_axes(term.angles)[np.array(term.ranges) <= term.ranges[0] * FLATTEST]
        corners = par.grid._centres(np.array([0, par.grid.size - 1]))
        points = np.vstack([xyz, corners, corners[0] + support(par).offsets()]) @ flat.T
        if (np.nanmax(points, axis=0) > np.nanmin(points, axis=0)).any():
            warn(f"structure {place} has a range of 0 along an axis on which the data or the blocks have extent")


def write_grid(
    par: Parameters,
    title: str,
    names: Sequence[str],
    job: Kriging,
    finder: Finder | None,
    **options: Any,
) -> str:
    """Estimate the grid into the output, and give the run's summary. The options are those of `job.estimate`."""
    found = job.estimate(Targets(par.grid), finder, store=par.output if is_store(par.output) else None, **options)
    estimate = found["estimate"]
    if is_store(par.output):
        return f"{par.output}: {counted(len(estimate), 'block')}"
    write_table(par.output, title, list(map(Column, names, found.values())), par.grid.shape)
    done = estimate[~np.isnan(estimate)]
    mean = done.sum() / max(len(done), 1)
    done -= mean  # in place, as the grid may be large
    moments = f", with mean {mean:.6g} and variance {np.square(done, out=done).mean():.6g}" if len(done) else ""
    return f"{par.output}: estimated {len(done):,} of {counted(len(estimate), 'block')}{moments}"
