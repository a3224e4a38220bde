"""varfit: fit a variogram model, or a linear model of coregionalization, to scattered data."""

from __future__ import annotations

from pathlib import Path

from pygslib_lite.io.files import replacing
from pygslib_lite.io.models import write_model
from pygslib_lite.model import STRUCTURES, Model, Nugget, Template
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, REAL, SOME, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.variography.experimental import ExperimentalVariogram, variogram
from pygslib_lite.variography.fitting import fit_model

#: A sill, range or angle with this value in the par file is fitted.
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
            "saved",
            "varfit.toml",
            "output file of the model, or none",
            role="output",
            used=lambda par: _named(par.saved),
        ),
        File("picture", "varfit.png", "output picture, or none", role="output", used=lambda par: _named(par.picture)),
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
    """Whether the line of an optional output names a file."""
    return name.lower() not in ("", "none")


def _held(value: float) -> float | None:
    """A number to hold, or None if the par file leaves it free."""
    return None if value == FREE else value


def _template(lines: Parameters) -> Template:
    """The structure to fit, from its two par lines."""
    ranges = [_held(value) for value in lines.ranges]
    angles = [_held(value) for value in lines.angles]
    with lines.blame("sill"):
        return STRUCTURES[lines.type].holding(sill=_held(lines.sill), ranges=ranges, angles=angles)


def run(par: Parameters) -> str:
    """Calculate the experimental variograms, fit the model, and write it in each form that is asked for."""
    data = Input(par, "data", "columns")
    with par.blame("nugget"):
        templates = [Nugget.holding(sill=_held(par.nugget))]
    templates += [_template(lines) for lines in par.structures]

    table = variogram_lines.values(par, data)
    experimental = variogram(
        data.coordinates(par.xyz, blame="xyz"),
        table if len(par.columns) > 1 else table[:, 0],
        variogram_lines.directions(par),
        lag=par.lag,
        lag_count=par.lags,
        lag_tolerance=variogram_lines.lag_tolerance(par),
        standardized=par.standardize == 1,
    )
    with par.blame("total"):
        model = fit_model(experimental, templates, sill=_held(par.total), shared_angles=bool(par.shared_angles))

    if par.picture:
        vars(experimental).update(names=tuple(data.name(column) for column in par.columns))
        _draw(par.picture, experimental, model)
    if par.saved:
        write_model(par.saved, model)
    with replacing(par.output) as file:
        file.write(f"{model.to_par()}\n".encode())
    return f"{par.output}:\n{model.to_par()}"


def _draw(path: Path, experimental: ExperimentalVariogram, model: Model) -> None:
    """Save a picture of the fit. Matplotlib is slow to import, so only a run that draws loads it."""
    from matplotlib.figure import Figure

    from pygslib_lite.plots.variograms import plot_fit
    from pygslib_lite.programs.common.figures import save_figure

    figure = Figure(layout="constrained")
    plot_fit(figure, experimental, model)
    save_figure(path, figure)
