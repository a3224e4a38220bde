"""Real data. The figures that the docs quote are checked here."""

import numpy as np
import pytest
import reference

import pygslib_lite as gs


def test_copper_drill_holes(public):
    data = public("muestras.dat")
    xyz, copper = data.iloc[:, :3].to_numpy(), data.iloc[:, 3].to_numpy()
    model = gs.Model([gs.Nugget(0.09), gs.Spherical(0.15, (30, 30, 110)), gs.Spherical(0.17, (140, 110, 200))])
    search = gs.Search((100, 100, 100), min_data=2, max_data=32)
    grid = gs.Grid((40, 60, 11), origin=(5, 5, 11), spacing=(10, 10, 12))
    blocks = gs.krige(xyz, copper, grid, model, search, discretization=(4, 4, 1))
    assert np.isfinite(blocks.estimate).mean() > 0.95
    for t in np.flatnonzero(np.isfinite(blocks.estimate))[::2500]:
        centre = grid.coordinates()[t]
        rows = reference.neighbours(xyz, centre, search)
        wanted = reference.krige(xyz, copper, centre, model, rows, counts=(4, 4, 1), size=grid.spacing)
        assert (blocks.estimate[t], blocks.variance[t]) == pytest.approx(wanted)

    by_sample = gs.cross_validate(xyz, copper, model, search)
    by_hole = gs.cross_validate(xyz, copper, model, search, holes=gs.infer_holes(xyz, step=12.5))
    errors = [np.sqrt(np.nanmean(result.error**2)) for result in (by_sample, by_hole)]
    assert errors[0] < errors[1] < copper.std()
    assert abs(np.nanmean(by_sample.error)) < 3 * errors[0] / np.sqrt(len(copper))
    assert [*errors, copper.std()] == pytest.approx([0.359, 0.484, 0.645], abs=5e-4)


def test_walker_lake_against_its_truth(public):
    data, truth = public("walker.dat"), public("walker_truth.dat")["V"]
    model = gs.Model([gs.Nugget(22000), gs.Spherical(40000, (30, 25), -14), gs.Spherical(45000, (150, 50), -14)])
    grid = gs.Grid((260, 300), origin=(1, 1))
    errors = [
        np.sqrt(np.mean((gs.krige(data[["X", "Y"]], data["V"], grid, model, search).estimate - truth) ** 2))
        for search in (gs.Search(100, max_data=32), None)
    ]
    assert max(errors) < 0.6 * truth.std()
    assert [*errors, truth.std()] == pytest.approx([146.8, 146.4, 249.8], abs=0.05)
