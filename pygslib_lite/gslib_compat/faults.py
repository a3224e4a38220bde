"""The faults of GSLIB that `--as-legacy` restores, for whoever must derive a published figure again.

Each is restored where its program does that step, and is announced through `restored` if it changed the run:

    every program   coordinates in single precision   single_precision.py, ties.py
    sgsim, sisim    data outside the grid             layout.py
    cokb3d          the variance, and the radii       cokb3d.py
    postsim         the interpolation of quantiles    postsim.py
    draw            the mid-point rule                draw.py
"""

from __future__ import annotations

from pygslib_lite.errors import warn

#: Every warning of a restored fault starts so. `verify` knows them by it.
PREFIX = "GSLIB's fault restored: "


def restored(description: str) -> None:
    """Warn that one of GSLIB's faults changed this run."""
    warn(PREFIX + description)
