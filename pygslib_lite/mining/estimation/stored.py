"""A plan's store: a folder with an ordinary store for each grade and domain, and for each of IMOK's three krigings.

The names of those stores, and the inputs that go into their fingerprints, are part of the store's format.
"""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.kriging.diagnostics import count_skipped
from pygslib_lite.mining.estimation.passes import BlockEstimates, Estimator
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_tiles
from pygslib_lite.targets import Targets

_MOST_LETTERS = 24


def store_within(store: Path | None, name: str) -> Path | None:
    """The place of one grade or domain in a store. A digest keeps apart the names that a disk would not."""
    if store is None:
        return None
    letters = re.sub(r"[^A-Za-z0-9]", "_", name)[:_MOST_LETTERS]
    return store / f"{letters}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class StoredEstimator(Estimator):
    """An estimator that saves each tile as it is done, and does not repeat those that an earlier run saved."""

    store: Path | None = None

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        orientation: Floats | None = None,
        client: Client = None,
    ) -> BlockEstimates:
        """As `Estimator.run`."""
        if self.store is None:
            return super().run(xyz, values, holes, targets, support, exclusion, orientation=orientation, client=client)
        job = self._job(xyz, values, holes, support, orientation)
        indexes = [job.index(search) for search in self.passes]
        inputs: tuple[object, ...] = (
            self.method,
            self.model,
            self.passes,
            self.mean,
            self.power,
            xyz,
            values,
            holes,
            tuple(support),
        )
        if self.correct_negative_weights or orientation is not None:
            inputs += (self.correct_negative_weights, orientation)
        self.store.parent.mkdir(parents=True, exist_ok=True)
        stored, counts = by_tiles(
            lambda tile: self._on_tile(job, indexes, tile, exclusion),
            targets,
            client=client,
            store=self.store,
            inputs=inputs,
        )
        columns: dict[str, Any] = {name: np.asarray(column) for name, column in stored.items()}
        job.warn(counts, masked=count_skipped(targets))
        if not self.of_indicator:
            job.warn_of_negative(columns["estimate"])
        return BlockEstimates(targets, **columns)
