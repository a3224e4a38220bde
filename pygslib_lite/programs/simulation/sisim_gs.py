"""sisim_gs: sequential indicator simulation with a gridded secondary variable, under the Markov-Bayes model."""

from __future__ import annotations

from pygslib_lite.gslib_compat.layout import Layout
from pygslib_lite.gslib_compat.sisim import SoftData
from pygslib_lite.io.calibration import read_calibration
from pygslib_lite.programs.common import indicator_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, SOME, File, Numbers, Parameters, Schema
from pygslib_lite.programs.simulation import indicator_steps

SCHEMA = Schema(
    "sisim_gs",
    [
        *indicator_steps.CLASSES_AND_DATA,
        File("secondary_grid", "kt3d.out", "grid file of the secondary", "secfl"),
        Numbers("1", "its column", "iclsec", grid_column=SOME),
        File(
            "calibration",
            "sisim_gs.cal",
            "calibration file",
            "calibfl",
            note="As bicalib writes it. For categories its rows must be proportions, and not cumulative.",
        ),
        *indicator_steps.tails_to_neighbours("sisim_gs"),
        Numbers("1", "maximum of soft nodes", "maxsec", note="As in GSLIB, it has no effect.", most_soft=INTEGER),
        *indicator_steps.SEARCH,
        indicator_lines.ORDINARY,
        indicator_lines.MODELS,
    ],
    indicator_steps.WRITES,
)


def run(par: Parameters) -> str:
    """Simulate and write the realizations."""
    return indicator_steps.simulate(
        par,
        "sisim_gs",
        "SISIM_GS SIMULATIONS",
        ordinary=bool(par.ordinary),
        soft_data=lambda layout, _: _soft_data(par, layout),
    )


def _soft_data(par: Parameters, layout: Layout) -> SoftData:
    """A soft datum on each node whose secondary value is within the trimming limits."""
    with par.blame("calibration"):
        calibration = read_calibration(par.calibration, par.threshold_count, categorical=not par.continuous)
    source = Input(par, "secondary_grid", "grid_column")
    secondary = source.on_grid(source.trimmed(par.grid_column, needed=True), par.grid)
    return SoftData.on_grid(layout, calibration.priors_at(secondary), calibration.coefficients.tolist())
