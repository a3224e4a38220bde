"""The one rule for numbers that probably mark a missing value. They are taken as data, with a warning."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import counted, warn

#: The codes of GSLIB, of mining and well-log software, and of 16-bit and 32-bit rasters.
SENTINELS = (
    *(1.0 - 10.0**digits for digits in range(2, 11)),  # -99, -999 and so on.
    -9966699.0,
    -999.25,
    -9999.25,
    -32767.0,
    -32768.0,
    -2147483647.0,
    -2147483648.0,
)
#: From about 1e21 on, any number is a code: GSLIB has 1e21, Datamine -1e30, Surfer 1.70141e38 and rasters -3.4e38.
HUGE = 9.9e20

#: These are also ordinary elevations or grades, so they count only where they stand apart from the other values.
_NEGATIVE_IF_APART = (-99.9, -99.99, -99.999, -999.9, -999.99, -999.999, -9999.9, -9999.99, -99999.9, -99999.99, -1e10)
_POSITIVE_IF_APART = (9999.0, 99999.0, 999999.0, 9999999.0, 999.25, 9999.99)
_TIMES_APART = 10
#: A variable with more distinct huge values is in very small units.
_MOST_HUGE_CODES = 4


def is_code(values: Floats) -> Flags:
    """Which values are missing-value codes, whatever the values beside them."""
    # np.isin would import numpy.ma, which costs a par run 15 ms.
    found: Flags = np.abs(values) >= HUGE
    for code in SENTINELS:
        found |= values == code
    return found


def codes_among(values: Floats) -> dict[float, int]:
    """The missing-value codes among the values of a variable, with the count of each."""
    suspects = values[(values <= max(SENTINELS)) | (values >= HUGE)]
    codes = suspects[is_code(suspects)]
    is_huge = np.abs(codes) >= HUGE
    if len(set(codes[is_huge].tolist())) > _MOST_HUGE_CODES:
        codes = codes[~is_huge]
    found = np.concatenate([codes, _standing_apart(values)])
    if not len(found):
        return {}
    distinct, counts = np.unique(found, return_counts=True)
    return dict(zip(distinct[::-1].tolist(), counts[::-1].tolist(), strict=True))


def _standing_apart(values: Floats) -> Floats:
    """The lowest and the highest values, if they look like codes and no other value comes near them."""
    found = [np.empty(0)]
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    highest = np.fmax.reduce(values, axis=None, initial=0)
    for extreme, codes in ((lowest, _NEGATIVE_IF_APART), (highest, _POSITIVE_IF_APART)):
        # The tolerance is for a code that has been through single precision.
        if any(abs(extreme - code) <= 1e-7 * abs(code) for code in codes):
            far_out = values[values / extreme > 1 / _TIMES_APART]
            if (far_out == extreme).all():
                found.append(far_out)
    return np.concatenate(found)


def warn_of_sentinels(name: str, values: Floats, remedy: str) -> None:
    """Warn of each missing-value code among the values. The `remedy` ends the message."""
    for code, count in codes_among(values).items():
        spelled = f"{code:.0f}" if code in SENTINELS and code.is_integer() else f"{code:.7g}"
        warn(
            f"{name} has {counted(count, 'value')} of {spelled}, taken as data; if that marks a missing value, {remedy}"
        )
