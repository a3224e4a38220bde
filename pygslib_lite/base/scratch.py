"""Arrays that wait on disk, for work that would not fit in memory."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError

_VALUES_AT_ONCE = 1 << 20


@contextmanager
def scratch_file() -> Iterator[IO[bytes]]:
    """A temporary file without a name. A full disk gets a clear error."""
    try:
        with tempfile.TemporaryFile() as file:
            yield file
    except OSError as error:
        raise GslibError(f"cannot use a temporary file ({error.strerror}); set TMPDIR to a folder with room") from None


def by_targets(realizations: Iterable[Floats], values_at_once: int | None = None) -> Iterator[Floats]:
    """Turn realizations that come one at a time into slabs of targets that have all their realizations.

    Each realization is (targets,) or (targets, variables), and each slab (realizations, some targets[, variables]).
    """
    with scratch_file() as file:
        count = 0
        for values in realizations:
            file.write(np.ascontiguousarray(values, dtype=float).data)
            shape = values.shape
            count += 1
        if count == 0:
            return
        targets = shape[0]
        per_target = int(np.prod(shape[1:]))
        step = max(1, (values_at_once or _VALUES_AT_ONCE) // (count * per_target))
        for start in range(0, targets, step):
            slab = np.empty((count, min(step, targets - start), *shape[1:]))
            for number, row in enumerate(slab):
                file.seek((number * targets + start) * per_target * slab.itemsize)
                file.readinto(row.data)  # type: ignore[attr-defined]
            yield slab
