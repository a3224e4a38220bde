"""varfit: fit a variogram model, or an LMC, to scattered data."""

from __future__ import annotations

from pygslib_lite.io.files import replacing
from pygslib_lite.io.models import write_model
from pygslib_lite.model import STRUCTURES, Nugget, Template
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, REAL, SOME, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.variography.experimental import variogram
from pygslib_lite.variography.fitting import fit_model

FREE = -999.0

SCHEMA = Schema(
    "varfit",
    [
        par_lines.DATA,
        variogram_lines.XYZ,
        variogram_lines.variables("1 5"),
        par_lines.TRIMMING,
        par_lines.output("varfit.out", "output file of par lines"),
        File(
            "saved", "varfit.toml", "output file of the model, or none", role="output", used=lambda p: _named(p.saved)
        ),
        File("picture", "varfit.png", "output picture, or none", role="output", used=lambda p: _named(p.picture)),
        *variogram_lines.lag_lines("20", "10"),
        *variogram_lines.direction_lines(
            *(f"{azimuth} 22.5 50 0 22.5 25" for azimuth in (0, 45, 90, 135)), "0 90 25 -90 30 25"
        ),
        variogram_lines.STANDARDIZE,
        Numbers("-999 0", "total sill; 1 for the same angles in every structure", total=REAL, shared_angles=FLAG),
        Numbers(
            "2 -999",
            "structures, nugget (-999 leaves a number free)",
            note="With several variables a sill is free, or 0.",
            structure_count=SOME,
            nugget=REAL,
        ),
        Repeat(
            "structures",
            lambda par: par.structure_count,
            "For each structure.",
            [
                Numbers(
                    "1 -999 -999 0 0",
                    "type, sill, three angles",
                    type=par_lines.STRUCTURE_TYPE,
                    sill=REAL,
                    angles=Field(count=3),
                ),
                Numbers("-999 -999 -999", "three ranges", ranges=Field(count=3)),
            ],
            more=["1 -999 -999 0 0", "-999 -999 -999"],
        ),
    ],
    "the model's lines, ready to paste into a par file (for several variables, cokb3d's); the model as TOML; and a "
    "picture of the fit.",
)


def _named(name: str) -> bool:
    return name.lower() not in ("", "none")


def _held(value: float) -> float | None:
    return None if value == FREE else value


def _template(lines: Parameters) -> Template:
    with lines.blame("sill"):
        ranges, angles = [*map(_held, lines.ranges)], [*map(_held, lines.angles)]
        return STRUCTURES[lines.type].holding(sill=_held(lines.sill), ranges=ranges, angles=angles)


def run(par: Parameters) -> str:
    data = Input(par, "data", "columns")
    with par.blame("nugget"):
        nugget = Nugget.holding(sill=_held(par.nugget))
    templates = [nugget, *map(_template, par.structures)]
    table = variogram_lines.values(par, data)
    experimental = variogram(
        data.coordinates(par.xyz, blame="xyz"),
        table if len(par.columns) > 1 else table[:, 0],
        variogram_lines.directions(par),
        lag=par.lag,
        lags=par.lags,
        lag_tolerance=variogram_lines.lag_tolerance(par),
        standardize=par.standardize == 1,
    )
    with par.blame("total"):
        model = fit_model(experimental, templates, sill=_held(par.total), shared_angles=bool(par.shared_angles))
    if par.picture:
        from matplotlib.figure import Figure

        from pygslib_lite.plots.variograms import plot_fit
        from pygslib_lite.programs.common.figures import save_figure

        vars(experimental)["names"] = tuple(data.name(column) for column in par.columns)
        figure = Figure(layout="constrained")
        plot_fit(figure, experimental, model)
        save_figure(par.picture, figure)
    if par.saved:
        write_model(par.saved, model)
    with replacing(par.output) as file:
        file.write(f"{model.to_par()}\n".encode())
    return f"{par.output}:\n{model.to_par()}"
