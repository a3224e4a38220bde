"""Leachability: `python leach.py ways` compares the three ways, and `python leach.py job` times the source's job."""

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import pygslib_lite as gs

ASSAYS = ["TCu", "S1", "S2", "S3"]


def row(*cells):
    print("| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |")


def ways():
    import pandas as pd

    data = pd.read_csv(Path(__file__).parent.parent / "parfiles" / "leach.csv")
    xyz, assays, holes = data[["x", "y", "z"]], data[ASSAYS], data["hole"]
    search = gs.Search((200, 150, 75), (30, -10, 0), min_data=4, max_data=24, max_per_hole=6)
    grid, points = gs.Grid((20, 15, 8), (10, 10, 7.5), (20, 20, 15)), {"discretization": (4, 4, 2), "holes": holes}
    options = {"weights": gs.decluster(xyz, data["TCu"], sizes=50).weights, "infeasible": "project"}
    found = gs.compare_leach_ways(xyz, assays, None, search, holes=holes, **options)
    by_hole = gs.compare_leach_ways(xyz, assays, found.model, search, holes=holes, leave_out="hole", **options)

    # The simpler method: each assay alone, with its own direct variogram from the same model.
    alone, blocks = np.empty((2, len(data), 4)), np.empty((grid.size, 4))
    for v, name in enumerate(ASSAYS):
        nugget, *others = found.model.structures
        model = gs.Model([gs.Nugget(nugget.sill[v, v]), *(type(s)(s.sill[v, v], s.ranges, s.angles) for s in others)])
        for k, unit in enumerate(("sample", "hole")):
            alone[k, :, v] = gs.cross_validate(xyz, data[name], model, search, holes=holes, leave_out=unit).estimate
        blocks[:, v] = gs.krige(xyz, data[name], grid, model, search, **points).estimate
    alone = np.array([np.hstack([each, gs.minerals_from_assays(each[:, :3])]) for each in alone])
    fits = 1 - np.nanmean((alone - found.true) ** 2, axis=1) / np.nanvar(found.true, axis=0)
    minerals = gs.minerals_from_assays(blocks[:, :3])
    wrong = (minerals < 0).any(axis=1) | (blocks[:, 3] < 0) | (blocks[:, 3] > blocks[:, 0])
    moves = np.linalg.norm(gs.minerals_from_assays(blocks[:, :3], infeasible="project") - minerals, axis=1)

    row("way", *found.variables, "TCu, by hole", "inconsistent blocks", "mean move", "largest")
    print("|---" * 12 + "|")
    for k, way in enumerate(found.ways):
        each = gs.cokrige_leach(xyz, assays, grid, found.model, search, way=way, **points, **options)
        assert (each.minerals >= 0).all()
        assert (each.assays[:, 1:] <= each.assays[:, :1]).all()
        moved = f"{each.moved.mean():.1%}", each.distance[each.distance > 0].mean(), each.distance.max()
        row(f"{k + 1} {way}", *found.r_squared[k], by_hole.r_squared[k, 0], *moved)
    row("kriging each assay", *fits[0], fits[1, 0], f"{wrong.mean():.1%}", moves[moves > 0].mean(), moves.max())
    print(
        f"\nProjection changes R² by {np.min(gain := found.r_squared - found.raw_r_squared):.4f} to {gain.max():.4f}."
    )


def job():
    """The sizes and the model's shape are those of Rojas (2020); the composites are synthetic."""
    rng, count, complete = np.random.default_rng(1), 26_497, 19_867
    grid = gs.Grid((120, 171, 21), (15, 15, 15), (30, 30, 30))
    hole, step = np.divmod(np.arange(count), 42)
    xyz = np.column_stack([rng.uniform(0, (3600, 5130), (hole.max() + 1, 2))[hole], 630 - 15 * (step + 0.5)])
    shapes = [gs.Nugget(0.2), gs.Spherical(0.3, (10, 10, 50)), gs.Spherical(0.5, (100, 100, 150))]
    fields = gs.tbsim(None, None, xyz, gs.Model(shapes), realizations=4, seed=1, lines=100).values.T
    minerals = (0.4, 0.15, 0.6) * np.exp(0.7 * fields[:, :3])
    acid = minerals @ (0.12, 0.03, 0.008) * np.exp(0.3 * fields[:, 3])
    table = np.column_stack([gs.assays_from_minerals(minerals), acid, minerals])
    sill = np.cov(table.T)
    leaning = 0.8 * sill + 0.2 * np.outer(sill[0], sill[0]) / sill[0, 0]  # so that the structures are not proportional
    model = gs.Model(
        [gs.Nugget(0.2 * sill), gs.Spherical(0.3 * leaning, (10, 10, 50)), gs.Spherical(0.5 * sill, (100, 100, 150))]
    )
    assays = table[:, :4]
    assays[rng.permutation(count)[complete:], 1:3] = np.nan

    wall, cpu = time.perf_counter(), time.process_time()
    found = gs.cokrige_leach(xyz, assays, grid, model, gs.Search(5000, max_data=32), discretization=(5, 5, 2))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    assert (found.minerals >= 0).all()
    assert (found.assays[:, 1:] <= found.assays[:, :1]).all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"{grid.size:,} blocks, {found.moved.sum():,} projected: {wall:.1f} s, {cpu:.1f} s of CPU, {peak:.0f} MB")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*infeasible, and kept")
    parts = {"ways": ways, "job": job}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
