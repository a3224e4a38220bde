"""What usgsim simulates one at a time: a variable within a rock type, with its model, data and transform."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.model import Model, structure
from pygslib_lite.programs.common import simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import Parameters
from pygslib_lite.programs.simulation.usgsim_lines import Assignment
from pygslib_lite.simulation.realizations import checked_data
from pygslib_lite.simulation.sequential.assignment import assigned_to_nodes, cells_of
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores

_SILL_TOLERANCE = 1e-3


class Field(NamedTuple):
    """One variable, from 1, within one rock type, which is None if the run has no rock types."""

    rock: int | None
    variable: int
    model: Model
    xyz: Floats
    scores: Floats
    transform: NormalScores | None
    limits: tuple[float, float]

    def values(self, scores: Floats) -> Floats:
        """The values of simulated scores."""
        if self.transform is None:
            return scores
        return np.clip(self.transform.inverse(scores), *self.limits)


def read_fields(par: Parameters, data: Input | None) -> list[Field]:
    """A field for each variable in each rock type."""
    rocks = par.rocks if par.rock_count else [None]
    _check_references(par)
    xyz = np.empty((0, 3)) if data is None else data.coordinates(par.xyz, par.grid.origin, blame="xyz")
    fields = []
    for variable in range(1, par.variables + 1):
        values = np.empty(0) if data is None else _values(par, data, xyz, variable)
        for rock in rocks:
            in_rock = np.where(_is_of_rock(par, data, rock), values, np.nan)
            fields.append(_field(par, data, rock, variable, xyz, in_rock))
    return fields


def model_of(par: Parameters, rock: int | None, variable: int) -> Model:
    """The direct model of a variable in a rock type."""
    direct = [lines for lines in par.models if lines.first == lines.second]
    lines = _only(direct, rock, variable, "first")
    if lines is None:
        raise par.error("model_count", f"there is no model of {_name(rock, variable)}")
    simulation_lines.require_sills(lines)
    with lines.blame("terms"):
        return Model(structure(term.type, term.sill.item(), term.ranges, term.angles) for term in lines.terms)


def _name(rock: int | None, variable: int) -> str:
    """A field as a message names it."""
    return f"variable {variable}" if rock is None else f"variable {variable} in rock type {rock}"


def _only(rounds: Sequence[Parameters], rock: int | None, variable: int, key: str = "variable") -> Parameters | None:
    """The lines, among several rounds of them, that are about a field. `key` holds their variable."""
    found = [lines for lines in rounds if getattr(lines, key) == variable and rock in (None, lines.rock)]
    if len(found) > 1:
        raise found[1].error("rock", f"{_name(rock, variable)} is given twice")
    return found[0] if found else None


def _check_references(par: Parameters) -> None:
    """Refuse limits and distributions of fields that do not exist, and point out models that have no effect."""
    if any(lines.first != lines.second for lines in par.models):
        warn("the variables are simulated independently, so the cross variograms are not used; tbsim cosimulates")
    if not par.transform:
        return
    for lines in [*par.limits, *par.references]:
        if lines.variable > par.variables or (par.rock_count and lines.rock not in par.rocks):
            raise lines.error("rock", f"the run has no {_name(lines.rock if par.rock_count else None, lines.variable)}")


def _values(par: Parameters, data: Input, xyz: Floats, variable: int) -> Floats:
    """A variable's values, with NaN for the records that take no part."""
    values = data.trimmed(par.columns[variable - 1], needed=True)
    kept = data.located(xyz, values)
    _, inside = cells_of(par.grid, np.nan_to_num(xyz))
    if not (kept & inside).any():
        warn(f"all {counted(int(kept.sum()), 'sample')} lie outside the grid; check the coordinates")
    if par.drop_outside:
        kept &= inside
    return np.where(kept, values, np.nan)


def _is_of_rock(par: Parameters, data: Input | None, rock: int | None) -> Flags | bool:
    """Which records belong to a rock type."""
    if data is None or rock is None:
        return True
    if par.data_rock:
        return data.raw(par.data_rock, "data_rock") == rock
    if par.rock_count > 1:
        raise par.error("data_rock", "with several rock types, the data need a column of them")
    return True


def _field(par: Parameters, data: Input | None, rock: int | None, variable: int, xyz: Floats, values: Floats) -> Field:
    """The field of these values, which are NaN for the records of other fields."""
    model = model_of(par, rock, variable)
    if par.realizations and abs(float(model.sill) - 1) > _SILL_TOLERANCE:
        warn(f"the model of {_name(rock, variable)} has the sill {model.sill:g}, where normal scores have 1")
    has_value = ~np.isnan(values)
    transform = None
    limits = (-np.inf, np.inf)
    scores = values
    if par.transform:
        transform, limits, scores = _transform(par, data, rock, variable, values)
    if not has_value.any():
        if data is not None:
            warn(f"{_name(rock, variable)} has no data, so it is unconditional")
        return Field(rock, variable, model, np.empty((0, 3)), np.empty((0, 1)), transform, limits)

    if par.assignment != Assignment.NONE:
        xyz, scores = _assigned(par, xyz[has_value], values[has_value], scores[has_value], transform)
    checked_data(xyz, scores, Targets(par.grid), model._covariance())  # This warns of values that are not scores.
    samples = distinct_samples(xyz, scores[:, None])
    return Field(rock, variable, model, samples.xyz, samples.values, transform, limits)


def _assigned(
    par: Parameters, xyz: Floats, values: Floats, scores: Floats, transform: NormalScores | None
) -> tuple[Floats, Floats]:
    """The coordinates and scores of the data once they are moved to nodes. A mean is one of values, not of scores."""
    moved, nearest, means = assigned_to_nodes(par.grid, xyz, values)
    scores = scores[nearest]
    if par.assignment == Assignment.AVERAGE:
        changed = means != values[nearest]
        scores[changed] = means[changed] if transform is None else transform.transform(means[changed])
    return moved, scores


def _transform(
    par: Parameters, data: Input | None, rock: int | None, variable: int, values: Floats
) -> tuple[NormalScores, tuple[float, float], Floats]:
    """The transform of a field, the limits of its results, and the scores of its values."""
    reference = _only(par.references, rock, variable)
    if reference is not None:
        source = Input(reference, "reference", "value_column")
        column = reference.value_column
        # The trimming limits are among the lines of the data.
        distribution = source.raw(column) if data is None else source.trimmed(column, needed=True)
        if data is None:
            source.warn_of_sentinels(column, distribution, "remove those records")
        weights = source.weights(reference.weight_column, distribution)
    elif data is not None and np.count_nonzero(~np.isnan(values)) > 1:
        distribution = values
        weights = data.weights(par.weight, values)
    else:
        raise par.error("transform", f"{_name(rock, variable)} needs two data or more, or a reference distribution")

    known = np.concatenate([distribution, values])
    extremes = (float(np.nanmin(known)), float(np.nanmax(known)))
    limits = _limits(par, rock, variable, extremes)
    widest = (min(limits[0], extremes[0]), max(limits[1], extremes[1]))
    with par.blame("transform"):
        transform = NormalScores(distribution, weights=weights, limits=widest)
    scores = transform.scores if reference is None else _scores_in_reference(transform, values)
    return transform, limits, scores


def _scores_in_reference(transform: NormalScores, values: Floats) -> Floats:
    """The scores of data in a reference distribution. As in sgsim, none lies beyond the scores of the table."""
    return np.clip(transform.transform(values), np.nanmin(transform.scores), np.nanmax(transform.scores))


def _limits(par: Parameters, rock: int | None, variable: int, extremes: tuple[float, float]) -> tuple[float, float]:
    """The least and greatest result of a field: those of its line, or else the extremes of its values."""
    lines = _only(par.limits, rock, variable)
    if lines is None:
        return extremes
    if lines.low >= lines.high:
        raise lines.error("low", "the minimum is not below the maximum")
    if lines.low > extremes[0] or lines.high < extremes[1]:
        warn(f"the limits of {_name(rock, variable)} do not cover its values; the realizations are clipped to them")
    return lines.low, lines.high
