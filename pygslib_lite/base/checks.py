"""Turns what users pass into checked numbers and arrays, and holds the size limits.

Each function takes the `name` by which its error calls the argument, and most return the value in a standard form.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Flags, Floats, Triple
from pygslib_lite.base.missing_codes import SENTINELS as SENTINELS
from pygslib_lite.base.missing_codes import warn_of_sentinels as warn_of_sentinels
from pygslib_lite.errors import GslibError, counted, some_of, warn

MAX_NODES = 10**11
#: The most data in one kriging system.
MAX_UNKNOWNS = 20_000
MAX_BLOCK_POINTS = 10**6
MAX_COORDINATE = 1e15


def floats(name: str, given: ArrayLike) -> Floats:
    """An array of floats, with NaN for masked and missing entries."""
    try:
        # Masked arrays and pandas objects are known by their methods, since their modules are slow to import.
        if isinstance(given, np.ndarray) and hasattr(given, "filled"):
            given = np.ma.filled(given.astype(float), np.nan)
        elif hasattr(given, "isna") and hasattr(given, "to_numpy"):
            given = given.to_numpy(dtype=float, na_value=np.nan)
        if given is None or np.iscomplexobj(given):
            raise TypeError(f"got {given!r}")
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise GslibError(f"{name} must be numeric ({error})") from None
    if np.isinf(array).any():
        raise GslibError(f"{name} must be finite; use NaN for a missing value")
    return array


def number(name: str, given: Any, *, above: float | None = None, least: float | None = None) -> float:
    """One finite number, which may have to be `above` a limit or at `least` one."""
    array = floats(name, given)
    if array.ndim or np.isnan(array):
        raise GslibError(f"{name} must be one number, not {given!r}")
    value = float(array)
    if above is not None and value <= above:
        raise GslibError(f"{name} must be above {above:g}, not {value:g}")
    if least is not None and value < least:
        raise GslibError(f"{name} must be at least {least:g}, not {value:g}")
    return value


def whole(name: str, given: Any, *, least: int = 0, most: int = 2**31 - 2) -> int:
    """One whole number within limits. By default it fits the engine's integers."""
    value = number(name, given, least=least)
    if value != int(value):
        raise GslibError(f"{name} must be a whole number, not {value:g}")
    if value > most:
        raise GslibError(f"{name} is {int(value):,}, beyond the limit of {most:,}")
    return int(value)


def triple(name: str, given: ArrayLike, fill: float | None, *, positive: bool = False) -> Triple:
    """Three numbers from one to three. Those left out are `fill`, or for None the last one given."""
    array = np.atleast_1d(floats(name, given))
    if array.ndim != 1 or not 1 <= len(array) <= 3 or np.isnan(array).any():
        raise GslibError(f"{name} must be one to three numbers, not {given!r}")
    if positive and (array <= 0).any():
        raise GslibError(f"{name} must be above 0, not {tuple(array.tolist())}")
    numbers = array.tolist()
    while len(numbers) < 3:
        numbers.append(numbers[-1] if fill is None else fill)
    x, y, z = numbers
    return x, y, z


def one_of(name: str, given: Any, choices: tuple[str, ...]) -> str:
    """A word that is one of the choices."""
    if not isinstance(given, str) or given not in choices:
        raise GslibError(f"{name} must be one of {', '.join(map(repr, choices))}, not {given!r}")
    return given


def instance(name: str, given: object, kind: type) -> None:
    """Refuse an object of another class."""
    if not isinstance(given, kind):
        raise GslibError(f"{name} must be a {kind.__name__}, not {type(given).__name__}")


def coordinates(name: str, given: ArrayLike) -> Floats:
    """An (n, 2) or (n, 3) array; it may hold NaN."""
    array = floats(name, given)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise GslibError(f"{name} must have the shape (n, 2) or (n, 3), not {array.shape}")
    if (np.abs(array) > MAX_COORDINATE).any():
        raise GslibError(f"{name} has a coordinate beyond {MAX_COORDINATE:g}; is it a missing-value code?")
    return array


def in_space(xyz: Floats, z: float = 0.0) -> Floats:
    """Contiguous (n, 3) coordinates, with plan coordinates put at the level z."""
    if xyz.shape[1] != 3:
        xyz = np.column_stack([xyz, np.full(len(xyz), z)])
    return np.ascontiguousarray(xyz)


def column(name: str, given: ArrayLike, length: int, of: str = "sample") -> Floats:
    """One number for each sample or target."""
    array = floats(name, given)
    if array.shape not in ((length,), (length, 1)):
        raise GslibError(f"{name} must have one number for each {of}: the shape ({length},), not {array.shape}")
    return array.reshape(length)


def columns(name: str, given: ArrayLike, length: int, of: str = "sample") -> Floats:
    """A row of one or more numbers for each sample or target, as a 2-D array."""
    array = floats(name, given)
    if array.ndim not in (1, 2) or len(array) != length or 0 in array.shape[1:]:
        raise GslibError(f"{name} must have a row for each of the {counted(length, of)}, not the shape {array.shape}")
    return array[:, None] if array.ndim == 1 else array


def variable(name: str, given: ArrayLike, length: int | None = None, of: str = "sample") -> Floats:
    """The values of one variable, with NaN where it is missing. At least one must be present."""
    array = floats(name, given)
    if length is None:
        is_one_column = array.ndim > 0 and array.shape[1:] in ((), (1,))
        if not is_one_column:
            raise GslibError(f"{name} must be one variable, with one number for each {of}, not the shape {array.shape}")
        length = len(array)
    values = column(name, array, length, of)
    if np.isnan(values).all():
        raise GslibError(f"{name} has no value that is not missing, so there is no sample to use")
    warn_of_sentinels(name, values, "replace it by NaN")
    return values


def located(xyz: Floats, wanted: Flags | np.bool_ | bool = True, *, source: object = "") -> Flags:
    """Which of the `wanted` samples have all their coordinates. A warning names the others, and their `source` file."""
    has_coordinates = ~np.isnan(xyz).any(axis=1)
    lost = np.flatnonzero(wanted & ~has_coordinates)
    if len(lost):
        prefix = f"{source}: " if source else ""
        records = some_of((lost + 1).tolist())
        warn(f"{prefix}{counted(len(lost), 'sample')} left out for a missing coordinate: record {records}")
    return np.asarray(wanted & has_coordinates)
