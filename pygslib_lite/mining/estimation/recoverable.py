"""What can be recovered by selecting blocks on their true grades."""

from __future__ import annotations

import numpy as np

from pygslib_lite.mining.estimation.modelling import FEWEST_FOR_A_VARIOGRAM
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.model import Model


def support_model(study: Study, label: str) -> Model | None:
    """The variogram model of a domain's grades, if it and the samples allow a change of support."""
    model = study.recipes[label].models.get("model")
    grades = study.domain_grades(label)
    known = grades[~np.isnan(grades)]
    if model is None or not model._covariance().bounded or len(known) < FEWEST_FOR_A_VARIOGRAM or not np.ptp(known):
        return None
    return model
