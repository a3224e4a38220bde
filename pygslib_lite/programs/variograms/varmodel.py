"""varmodel: a model's variogram along directions, after fitting it within bounds to tables from varcalc if asked."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import FLATTEST
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import replacing
from pygslib_lite.model import STRUCTURES, Model
from pygslib_lite.programs.common import alberta, par_lines, variogram_lines, variogram_table
from pygslib_lite.programs.common.variogram_table import Block
from pygslib_lite.programs.schema import (
    COUNT,
    FLAG,
    INTEGER,
    POSITIVE,
    REAL,
    SOME,
    Field,
    File,
    Numbers,
    Parameters,
    Repeat,
    Schema,
)
from pygslib_lite.programs.variograms.bounded_lines import BoundedLine
from pygslib_lite.variography.bounded_fit import BoundedStructure, Bounds, fit_within_bounds
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.measures import MeasureType
from pygslib_lite.variography.theoretical import variogram_from_origin

_FREE_TYPES = (StructureType.SPHERICAL, StructureType.EXPONENTIAL, StructureType.GAUSSIAN)
_ANGLES = ("azimuth", "dip", "plunge")
_RANGES = ("major", "minor", "third")
_SILL_TOLERANCE = 1e-3


def _structure_count(par: Parameters) -> int:
    """The number of structures, which cannot be left to the fit."""
    count = par.count.held
    if count is None or count < 0 or not count.is_integer():
        raise par.error("count", "the number of structures must be a whole number, 0 or more")
    return int(count)


SCHEMA = Schema(
    "varmodel",
    [
        par_lines.output("varmodel.out", "output file of the points"),
        Numbers("3", "number of directions", direction_count=SOME),
        Repeat(
            "directions",
            lambda par: par.direction_count,
            "For each direction.",
            [
                Numbers(
                    "30 0 40 5",
                    "azimuth, dip, points, spacing",
                    azimuth=REAL,
                    dip=REAL,
                    points=variogram_lines.LAG_COUNT,
                    step=POSITIVE,
                )
            ],
            more=["120 0 40 5", "0 -90 30 2"],
        ),
        BoundedLine(
            "1 0:0.3",
            "structures, nugget",
            ("count", "nugget"),
            note="Any number of the model but the count may be `?` (free), or `a:b`, `a:` or `:b` (bounded).",
        ),
        Repeat(
            "structures",
            _structure_count,
            "For each structure.",
            [
                BoundedLine(
                    "1 ? 30 0 0", "type, sill, three angles", ("type", "sill", *_ANGLES), "A free type is 1 to 3."
                ),
                BoundedLine("? ? 20:", "three ranges", _RANGES),
            ],
        ),
        Numbers("1 2000", "1 fits the model; most iterations (unused)", fit=FLAG, iterations=Field(default=0)),
        BoundedLine("1", "total sill", ("total",), note="It may be free or bounded too."),
        Numbers("1", "number of files of variograms", file_count=COUNT),
        Repeat(
            "sources",
            lambda par: par.file_count,
            "For each file.",
            [
                File("file", "varcalc.out", "table from varcalc", used=lambda par: par.fit),
                Numbers(
                    "3 1 2 3",
                    "number of variograms (0: all), and their indices",
                    note="An index that the table lacks is passed over.",
                    index_count=INTEGER,
                    indices=Field(int, count=lambda par: max(par.index_count, 0)),
                ),
            ],
        ),
        Numbers(
            "1 1 10",
            "1 weighs by pairs; 1 by inverse distance; fewest pairs",
            by_pairs=FLAG,
            by_distance=FLAG,
            fewest_pairs=REAL,
        ),
        Numbers("0 10", "1 fixes the major range over the third; the ratio", fix_vertical=FLAG, vertical_ratio=REAL),
        Numbers(
            "0 1",
            "1 fixes the ratio of the horizontal ranges; the ratio",
            note="A ratio other than 1 is refused.",
            fix_horizontal=FLAG,
            horizontal_ratio=REAL,
        ),
        File("fitted", "varmodel.var", "output file of the fitted model", role="output", used=lambda par: par.fit),
    ],
    "varcalc's first seven columns, with the direction's number as the index and 1 pair at each point. A fit also "
    "writes the model's lines, ready to paste into a par file.",
)


def run(par: Parameters) -> str:
    """Fit the model if asked, and write its variogram along each direction."""
    if not par.fit:
        return _write_points(par, Covariance(_held_terms(par)))
    model = _fitted_model(par)
    with replacing(par.fitted) as file:
        file.write(f"{model.to_par()}\n".encode())
        file.flush()  # Neither output replaces an earlier one unless both can be written.
        summary = _write_points(par, model._covariance())
    return f"{summary}\n{par.fitted}:\n{model.to_par()}"


def _write_points(par: Parameters, covariance: Covariance) -> str:
    """Write the variogram along each direction, and give a summary."""
    blocks = []
    for line in par.directions:
        # The first two values are those at zero lag.
        gamma = variogram_from_origin(covariance, line.azimuth, line.dip, line.step, line.points)[2:]
        distances = line.step * np.arange(1, line.points + 1)
        blocks.append(Block(distances, np.ones(line.points), gamma, 1, line.azimuth, line.dip))
    variogram_table.write(par.output, "Modelled variograms", blocks, of_model=True)
    return f"{par.output}: {counted(len(blocks), 'direction')}"


def _held(lines: Parameters, name: str) -> float:
    """A number of a model that is not to be fitted."""
    value = getattr(lines, name).held
    if value is None:
        raise lines.error(name, "a number is free or bounded, but the fit is switched off")
    return value


def _held_terms(par: Parameters) -> list[Term]:
    """The model as it is given. Its sills may be negative, as a cross variogram's are."""
    terms = [Term(StructureType.NUGGET, np.array([[_held(par, "nugget")]]))]
    for number, lines in enumerate(par.structures, 1):
        _held(lines, "type")
        (kind,) = _types(lines)
        ranges = tuple(_held(lines, name) for name in _RANGES)
        angles = tuple(_held(lines, name) for name in _ANGLES)
        vars(lines).update(type=kind, sill=_held(lines, "sill"), ranges=ranges, angles=angles)
        with lines.blame("major"):
            terms.append(par_lines.ModelLines()._term(lines, f"range of structure {number}"))
    return terms


def _types(lines: Parameters) -> list[int]:
    """The types that a structure may have."""
    candidates = _FREE_TYPES if lines.type.held is None else tuple(STRUCTURES)
    types = [int(kind) for kind in candidates if lines.type.low <= kind <= lines.type.high]
    if not types:
        raise lines.error("type", f"the type must be one of {', '.join(str(int(kind)) for kind in candidates)}")
    return types


def _sill(lines: Parameters, name: str) -> Bounds:
    """The bounds of a sill that is to be fitted."""
    low, high = getattr(lines, name)
    if high < 0:
        raise lines.error(name, "a fit with a negative sill is not supported; varfit fits cross variograms")
    return Bounds(max(low, 0.0), high)


def _structure(lines: Parameters) -> BoundedStructure:
    """The structure to fit, from its two par lines."""
    ranges = [getattr(lines, name) for name in _RANGES]
    if lines.major.high <= 0 or any(bounds.high < 0 for bounds in ranges):
        raise lines.error("major", "the first range must be above 0, and none negative")
    # As in GSLIB, a minor or third range of 0 makes the structure flat.
    ranges = [bounds if bounds.high else Bounds(FLATTEST, FLATTEST) for bounds in ranges]
    return BoundedStructure(_types(lines), _sill(lines, "sill"), ranges, [getattr(lines, name) for name in _ANGLES])


def _ratios(par: Parameters) -> dict[int, float]:
    """The fixed ratios of the major range to the others, by axis."""
    ratios = {}
    if par.fix_horizontal:
        if par.horizontal_ratio != 1:
            problem = alberta.refusal("a fixed horizontal ratio other than 1", "which range it divides by")
            raise par.error("horizontal_ratio", problem)
        ratios[_RANGES.index("minor")] = 1.0
    if par.fix_vertical:
        if par.vertical_ratio <= 0:
            raise par.error("vertical_ratio", "the ratio must be above 0")
        ratios[_RANGES.index("third")] = par.vertical_ratio
    return ratios


def _blocks(par: Parameters) -> list[Block]:
    """The chosen variograms, with the lags that have enough pairs."""
    chosen = []
    for source in par.sources:
        with source.blame("file"):
            blocks = variogram_table.blocks(source.table("file"))
        for index, block in blocks.items():
            if source.indices and index not in source.indices:
                continue
            if block.type in (MeasureType.COVARIANCE, MeasureType.CORRELOGRAM):
                raise source.error("indices", f"variogram {index} is of type {block.type}, which falls with distance")
            chosen.append(block.only(block.pairs >= par.fewest_pairs))
    chosen = [block for block in chosen if len(block.pairs)]
    if not chosen:
        raise par.error("file_count", "the chosen variograms have no lag with enough pairs to fit")
    return chosen


def _weights(par: Parameters, blocks: list[Block]) -> Floats:
    """The weight of each lag of the blocks."""
    distances = np.concatenate([block.distance for block in blocks])
    weights = np.ones(len(distances))
    if par.by_pairs:
        weights *= np.concatenate([block.pairs for block in blocks])
    if par.by_distance:
        weights /= distances
    return weights


def _fitted_model(par: Parameters) -> Model:
    """The best model within the par file's bounds."""
    structures = [BoundedStructure([StructureType.NUGGET], _sill(par, "nugget"))]
    structures += [_structure(lines) for lines in par.structures]
    total = par.total
    if all(nested.sill.held is not None for nested in structures):
        held = sum(nested.sill.low for nested in structures)
        if not total.low - _SILL_TOLERANCE * held <= held <= total.high + _SILL_TOLERANCE * held:
            warn(f"every sill is held, so the total sill is their sum, {held:g}, and not what its own line says")
        total = Bounds()

    blocks = _blocks(par)
    variograms = [
        ExperimentalVariogram([(block.azimuth, block.dip)], block.distance, block.value, block.pairs)
        for block in blocks
    ]
    ratios = _ratios(par)
    with par.blame("fit"):
        return fit_within_bounds(variograms, _weights(par, blocks), structures, total, ratios)
