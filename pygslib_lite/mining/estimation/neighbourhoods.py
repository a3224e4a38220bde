"""The kriging neighbourhood analysis of a plan: `neighbourhood_analysis` of each domain that is kriged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.errors import GslibError, about, quietly
from pygslib_lite.mining.estimation.neighbourhood_analysis import neighbourhood_analysis
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


def neighbourhoods_of(study: Study, options: Mapping[str, Any]) -> pd.DataFrame:
    """The analysis of each domain, about its last pass, after a column `domain`. `options` are its candidates."""
    import pandas as pd

    blocks = study.blocks
    tables = []
    for label, recipe in study.recipes.items():
        model = recipe.models.get("model")
        grades = study.estimation_grades(label)
        mask = blocks.mask(label)
        if model is None or not model._covariance().bounded or np.isnan(grades).all() or not mask.any():
            continue
        holes = study.samples.holes
        # The estimate has given the warnings about these samples.
        with about(f"the neighbourhood analysis of domain {recipe.name}"), quietly():
            table = neighbourhood_analysis(
                study.samples.xyz,
                grades,
                blocks.grid,
                model,
                recipe.passes["passes"][-1],
                discretization=blocks.support.counts,
                mean=recipe.mean,
                orientation=None if recipe.wall is None else recipe.wall.angles(Targets(blocks.grid).only(mask)),
                mask=mask,
                holes=None if holes is None else np.where(holes > 0, holes, np.nan),
                **options,
            )
        table.insert(0, "domain", label)
        tables.append(table)
    if not tables:
        raise GslibError(
            "[neighbourhood_analysis] needs a domain with ordinary or simple kriging, and a model with a sill"
        )
    return pd.concat(tables, ignore_index=True)
