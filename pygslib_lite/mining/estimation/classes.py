"""Resource classes: rules that are tried in order, and the spacing of drill holes that most of them test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.labels import Labels, grouped, label_of, labels
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.domains.block_tables import locate_blocks
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

#: The class of a block that meets no rule.
UNCLASSIFIED = "Unclassified"
#: The class and the domain of the rows of a resource table that add up the others.
TOTAL = "Total"
_DISTANCES_AT_ONCE = 100_000
#: A distance that exceeds a limit by this share is on it.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ResourceClass:
    """A class, with the conditions that a block must all meet to be in it. One with only a name takes every block.

    Args:
        name: The name of the class, such as "Indicated".
        holes: The number of holes whose mean distance `distance` limits; 1 by default.
        distance: The greatest `hole_spacing`, in the units of the coordinates.
        max_pass: The last pass that may have estimated the block.
        min_slope: The least slope of regression.
        max_error: The greatest `simulation_error` of the block, such as 0.15.
        solid: A mesh of `read_mesh` that must hold the block's centre.
        column: A column of the blocks. It must hold a label of `one_of`, or lie from `least` to `most`; without
            any of those, it must hold the name of the class.
        one_of: The labels that `column` may have.
        least, most: The limits of `column`.

    >>> ResourceClass("Measured", holes=3, distance=25, max_pass=1).holes
    3
    """

    name: str
    _: KW_ONLY
    holes: int | None = None
    distance: float | None = None
    max_pass: int | None = None
    min_slope: float | None = None
    max_error: float | None = None
    solid: Mesh | None = None
    column: str | None = None
    one_of: Sequence[Any] | None = None
    least: float | None = None
    most: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name.strip() in ("", TOTAL):
            raise GslibError(f"a class needs a name in text, other than {TOTAL!r}, not {self.name!r}")
        checked: dict[str, Any] = {}
        if self.distance is not None:
            checked["distance"] = checks.number("distance", self.distance, above=0)
            checked["holes"] = checks.whole("holes", 1 if self.holes is None else self.holes, least=1)
        elif self.holes is not None:
            raise GslibError("holes needs a distance")
        if self.max_pass is not None:
            checked["max_pass"] = checks.whole("the pass", self.max_pass, least=1)
        for name in ("min_slope", "max_error", "least", "most"):
            if getattr(self, name) is not None:
                checked[name] = checks.number(name, getattr(self, name))
        if self.one_of is not None:
            checked["one_of"] = tuple(map(label_of, np.array(self.one_of, dtype=object, ndmin=1)))
        if self.column is None and (self.one_of, self.least, self.most) != (None, None, None):
            raise GslibError("one_of, least and most need a column")
        if self.solid is not None:
            checks.instance("solid", self.solid, Mesh)
        vars(self).update(checked)  # The class is frozen, so its attributes cannot be assigned in the usual way.


@aligned(samples="xyz holes", targets="targets")
def hole_spacing(xyz: ArrayLike, holes: ArrayLike, targets: Grid | ArrayLike, count: int = 3) -> Floats:
    """The mean distance from each target to the nearest sample of each of its nearest holes.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates. A sample that lacks one, or has no hole, is left out.
        holes: (n,) labels of any kind.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        count: The number of holes.

    Returns:
        (m,) distances in the units of the coordinates. They are infinite if there are fewer holes than `count`.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> hole_spacing([[0, 0], [1, 0], [10, 0]], ["A", "A", "B"], [[4, 0]], count=2).tolist()
    [4.5]
    """
    locations = Targets(targets)
    points = locations.beside(checks.coordinates("xyz", xyz))
    centres = locations.at(np.arange(locations.count))
    return _spacing(points, hole_codes(holes, len(points)), centres, checks.whole("count", count, least=1))


def _spacing(xyz: Floats, holes: Ints, centres: Floats, count: int) -> Floats:
    """`hole_spacing` of checked arrays. The centres are halved again and again, and each half keeps its samples."""
    usable = np.flatnonzero((holes > 0) & ~np.isnan(xyz).any(axis=1))
    by_hole = usable[np.argsort(holes[usable], kind="stable")]
    located = ~np.isnan(centres).any(axis=1)
    spacing = np.where(located, np.inf, np.nan)
    if len(np.unique(holes[usable])) < count or not located.any():
        return spacing

    groups = [(np.flatnonzero(located), by_hole)]
    while groups:
        rows, samples = groups.pop()
        points = centres[rows]
        extent = np.ptp(points, axis=0)
        middle = points.min(axis=0) + extent / 2
        # No point of the group is further than half the diagonal from its middle, which bounds both distances.
        reach = _nearest_holes(middle[None], xyz[samples], holes[samples], count).max() + np.linalg.norm(extent)
        samples = samples[np.linalg.norm(xyz[samples] - middle, axis=1) <= reach * (1 + _ROUNDING)]
        if len(rows) == 1 or len(rows) * len(samples) <= _DISTANCES_AT_ONCE:
            spacing[rows] = _nearest_holes(points, xyz[samples], holes[samples], count).mean(axis=1)
        else:
            along_longest_side = rows[np.argsort(points[:, extent.argmax()])]
            groups += [(half, samples) for half in np.array_split(along_longest_side, 2)]
    return spacing


def _nearest_holes(points: Floats, xyz: Floats, holes: Ints, count: int) -> Floats:
    """(points, count) distances to the nearest holes. The samples must be in order of hole."""
    from scipy.spatial.distance import cdist

    first_samples = np.flatnonzero(np.diff(holes, prepend=0))
    squares = np.minimum.reduceat(cdist(points, xyz, "sqeuclidean"), first_samples, axis=1)
    return np.asarray(np.sqrt(np.sort(squares, axis=1)[:, :count]))


@aligned()
def classify(
    blocks: pd.DataFrame,
    classes: Sequence[ResourceClass],
    samples: pd.DataFrame | None = None,
    *,
    majority_on: Grid | None = None,
) -> pd.Series[Any]:
    """Give each block the first class whose conditions it meets.

    Args:
        blocks: A table of x, y and z, with the columns that the classes test: `pass_number`, `slope`,
            `simulation_error` and their own.
        classes: The classes, with the strictest first.
        samples: A table of hole, x, y and z, such as `composite` gives, for classes by distance. If it and the blocks
            both have a column `domain`, a block is measured to the holes of its own domain.
        majority_on: The grid of the blocks, to remove isolated ones: each block then takes the commonest class of its
            domain among the 3 x 3 x 3 blocks around it, and keeps its own in a tie.

    Returns:
        The name of each block's class, with the blocks' index. A block that meets none is "Unclassified". That, and
        a class that no block meets, get a warning.

    >>> import pandas as pd
    >>> blocks = pd.DataFrame({"x": [5, 50], "y": 0, "z": 0})
    >>> samples = pd.DataFrame({"hole": ["A"], "x": 0, "y": 0, "z": 0})
    >>> classify(blocks, [ResourceClass("Indicated", distance=20), ResourceClass("Inferred")], samples).tolist()
    ['Indicated', 'Inferred']
    """
    import pandas as pd

    checks.instance("blocks", blocks, pd.DataFrame)
    if not isinstance(classes, Sequence) or not all(isinstance(rule, ResourceClass) for rule in classes):
        raise GslibError("classes must be a list of ResourceClass")
    names = list(dict.fromkeys([*(rule.name for rule in classes), UNCLASSIFIED]))
    hole_counts = {rule.holes for rule in classes if rule.holes}
    spacings = {count: _spacing_in_domains(blocks, samples, count) for count in hole_counts}

    codes = np.full(len(blocks), names.index(UNCLASSIFIED))
    undecided = np.ones(len(blocks), dtype=bool)
    for rule in classes:
        with about(f"class {rule.name}"):
            taken = undecided & _meets(rule, blocks, spacings)
        codes[taken] = names.index(rule.name)
        undecided &= ~taken
    if majority_on is not None:
        codes = _by_majority(codes, locate_blocks(blocks, majority_on), _domains(blocks), majority_on)

    found = np.array(names, dtype=object)[codes]
    for name in dict.fromkeys(rule.name for rule in classes):
        if name not in found:
            warn(f"no block is in the class {name}: its conditions are too strict, or earlier classes take its blocks")
    if undecided.any():
        warn(
            f"{counted(int(undecided.sum()), 'block')} in no class, listed as {UNCLASSIFIED}; "
            "a last class with only a name takes the rest"
        )
    return pd.Series(found, index=blocks.index, name="class")


def _column(table: pd.DataFrame, name: str, of: str = "blocks") -> Any:
    """A column that a rule needs."""
    if name not in table:
        raise GslibError(f"the {of} have no column {name!r}; they have {', '.join(map(str, table.columns))}")
    return table[name]


def _coordinates(table: pd.DataFrame, of: str = "blocks") -> Floats:
    """The columns x, y and z."""
    return np.column_stack([checks.floats(f"{axis} of the {of}", _column(table, axis, of)) for axis in "xyz"])


def _domains(table: pd.DataFrame) -> Labels:
    """The domain of each row; "" in a table that has none."""
    return labels(table["domain"]) if "domain" in table else np.full(len(table), "")


def _spacing_in_domains(blocks: pd.DataFrame, samples: Any, count: int) -> Floats:
    """Each block's spacing of the holes of its domain."""
    if not hasattr(samples, "columns"):
        raise GslibError("a class by distance needs the samples, as a table of hole, x, y and z")
    xyz = _coordinates(samples, "samples")
    holes = hole_codes(_column(samples, "hole", "samples"), len(xyz))
    centres = _coordinates(blocks)
    if "domain" not in blocks or "domain" not in samples:
        return _spacing(xyz, holes, centres, count)
    sample_domains = _domains(samples)
    spacing = np.empty(len(blocks))
    for label, rows in grouped(_domains(blocks)).items():
        own = sample_domains == label
        spacing[rows] = _spacing(xyz[own], holes[own], centres[rows], count)
    return spacing


def _meets(rule: ResourceClass, blocks: pd.DataFrame, spacings: dict[int, Floats]) -> Flags:
    """Which blocks meet every condition of a class."""

    def numbers(name: str) -> Floats:
        return checks.floats(f"column {name!r}", _column(blocks, name))

    meets = np.ones(len(blocks), dtype=bool)
    if rule.holes and rule.distance:
        meets &= spacings[rule.holes] <= rule.distance * (1 + _ROUNDING)
    if rule.max_pass is not None:
        meets &= (numbers("pass_number") >= 1) & (numbers("pass_number") <= rule.max_pass)
    if rule.min_slope is not None:
        meets &= numbers("slope") >= rule.min_slope
    if rule.max_error is not None:
        meets &= numbers("simulation_error") <= rule.max_error
    if rule.solid is not None:
        meets &= rule.solid.contains(_coordinates(blocks))
    if rule.column is None:
        return meets
    if rule.least is not None:
        meets &= numbers(rule.column) >= rule.least
    if rule.most is not None:
        meets &= numbers(rule.column) <= rule.most
    if rule.one_of is not None or (rule.least is None and rule.most is None):
        meets &= np.isin(labels(_column(blocks, rule.column)), rule.one_of or [label_of(rule.name)])
    return meets


def _by_majority(codes: Ints, cells: Ints, domains: Labels, grid: Grid) -> Ints:
    """The commonest class around each block, in its own domain."""
    filtered = codes.copy()
    for rows in grouped(domains).values():
        rows = rows[cells[rows] >= 0]
        # A margin of one empty block spares the edges a case of their own. Empty blocks vote in a last, unread column.
        index = np.array(np.unravel_index(cells[rows], grid.shape, order="F")) + 1
        cube = np.full(np.add(grid.shape, 2), -1, dtype=np.int16)
        cube[tuple(index)] = codes[rows]
        votes = np.zeros((len(rows), codes.max() + 2))
        each_row = np.arange(len(rows))
        for step in product((-1, 0, 1), repeat=3):
            votes[each_row, cube[tuple(index + np.array(step)[:, None])]] += 1
        votes[each_row, codes[rows]] += 0.5
        filtered[rows] = votes[:, :-1].argmax(axis=1)
    return filtered
