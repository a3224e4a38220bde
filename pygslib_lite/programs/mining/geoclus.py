"""geoclus: units by geostatistical clustering.

The method is `cluster_units`. The lines and the outputs that geomix has too are in `unit_steps`.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.errors import noted
from pygslib_lite.io.models import read_model
from pygslib_lite.mining.units.clustering import LINKAGES, SUBSAMPLES, ClusteringMethod, cluster_units
from pygslib_lite.model import Model
from pygslib_lite.programs.mining import unit_steps
from pygslib_lite.programs.schema import COUNT, FLAG, Field, File, Numbers, Parameters, Schema
from pygslib_lite.report import domaining

#: Each method's name and description, in the order of their codes.
_METHODS: tuple[tuple[ClusteringMethod, str], ...] = (
    ("likelihood", "likelihood merging"),
    ("distance", "geostatistical distance"),
    ("gower", "Gower's coefficient"),
)

SCHEMA = Schema(
    "geoclus",
    [
        *unit_steps.data_lines(),
        Numbers(
            "0",
            "number of categories to cluster on, their columns",
            categories=COUNT,
            category_columns=Field(int, least=1, count=lambda par: par.categories),
        ),
        Numbers("3", "number of units", units=Field(int, least=1, most=64)),
        Numbers(
            f"1 {SUBSAMPLES}",
            "method: 0 likelihood merging, 1 distance, 2 Gower; subsamples",
            note=f"Runs on so many subsamples of 90% measure how steady the units are. If left out, {SUBSAMPLES}.",
            method=Field(int, choices=(0, 1, 2)),
            subsamples=Field(int, least=0, default=SUBSAMPLES),
        ),
        Numbers(
            "1 200",
            "for the distance or Gower: linkage, d_max (0: none)",
            note="Linkage: 1 Ward, 2 complete, 3 average, 4 single.",
            linkage=Field(int, choices=(1, 2, 3, 4)),
            d_max=Field(least=0),
        ),
        Numbers("0", "1 reads the variogram model, 0 fits an isotropic one", given=FLAG),
        File(
            "saved",
            "none",
            "model file",
            used=lambda par: par.given,
            note="As varfit writes it; of the normal scores if those are used.",
        ),
        *unit_steps.output_lines("geoclus"),
    ],
    f"the data and `unit`, from 1 for the largest; -999 for a record that was left out. {unit_steps.WRITES}",
)


def run(par: Parameters) -> str:
    """Cluster the samples, write the outputs, and return a summary."""
    method, description = _METHODS[par.method]
    linkage = None
    d_max = None
    if method != "likelihood":
        linkage = LINKAGES[par.linkage - 1]
        d_max = par.d_max or None
        description += f" and {linkage} linkage"
    if method == "gower" and par.given:
        raise par.error("given", "Gower's coefficient uses no variogram model; write 0")

    with noted() as notes:
        job = unit_steps.Job(par)
        model = _given_model(par)
        categories = [job.labels("categories", column) for column in par.category_columns]
        clusters = cluster_units(
            job.xyz,
            job.method_values,
            model,
            units=par.units,
            method=method,
            linkage=linkage,
            d_max=d_max,
            categories=np.column_stack(categories) if categories else None,
            subsamples=par.subsamples,
        )
        job.assign(clusters.labels)
        page = job.page(description, notes)
    domaining.clustering(page, clusters, list(job.values), fitted=model is None, moved=method == "likelihood")
    return job.write(page, inputs=[par.saved] if par.saved else [])


def _given_model(par: Parameters) -> Model | None:
    """The model in the model file, or None if one is to be fitted."""
    if not par.saved:
        return None
    model = read_model(par.saved)
    if not isinstance(model, Model) or len(np.atleast_2d(model.sill)) != par.variables:
        raise par.error("saved", f"{par.saved} must hold a variogram model of as many variables, {par.variables}")
    return model
