"""Leachability: `python leach.py [ways] [seeds] [units] [job]`.

`ways` compares the three ways on the sample deposit, and `seeds` on other deposits. `units` estimates one unit at a
time, and `job` times the source's job.
"""

import importlib.util
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import pygslib_lite as gs

ASSAYS = ["TCu", "S1", "S2", "S3"]
SEARCH = gs.Search((200, 150, 75), (30, -10, 0), min_data=4, max_data=24, max_per_hole=6)
GRID = gs.Grid((20, 15, 8), (10, 10, 7.5), (20, 20, 15))
DISCRETIZATION = (4, 4, 2)
COMPOSITES_PER_HOLE = 42


def row(*cells):
    """Print a row of a Markdown table."""
    texts = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |")


def direct_model(lmc, variable):
    """The model of one variable of an LMC whose first structure is the nugget."""
    nugget, *others = lmc.structures
    structures = [type(other)(other.sill[variable, variable], other.ranges, other.angles) for other in others]
    return gs.Model([gs.Nugget(nugget.sill[variable, variable]), *structures])


def kriged_alone(data, comparison):
    """The cells of the table for the simpler method, which kriges each assay with its direct variogram."""
    xyz = data[["x", "y", "z"]]
    holes = data["hole"]
    models = {name: direct_model(comparison.model, variable) for variable, name in enumerate(ASSAYS)}

    fits = {}
    for leave_out in ("sample", "hole"):
        validations = [
            gs.cross_validate(xyz, data[name], model, SEARCH, holes=holes, leave_out=leave_out)
            for name, model in models.items()
        ]
        assays = np.column_stack([validation.estimate for validation in validations])
        errors = np.hstack([assays, gs.minerals_from_assays(assays[:, :3])]) - comparison.true
        fits[leave_out] = 1 - np.nanmean(errors**2, axis=0) / np.nanvar(comparison.true, axis=0)

    total, cyanide, ferric, acid = (
        gs.krige(xyz, data[name], GRID, model, SEARCH, discretization=DISCRETIZATION, holes=holes).estimate
        for name, model in models.items()
    )
    blocks = np.column_stack([total, cyanide, ferric])
    minerals = gs.minerals_from_assays(blocks)
    inconsistent = (minerals < 0).any(axis=1) | (acid < 0) | (acid > total)
    moves = np.linalg.norm(gs.minerals_from_assays(blocks, infeasible="project") - minerals, axis=1)
    return *fits["sample"], fits["hole"][0], *projection_cells(inconsistent, moves)


def projection_cells(inconsistent, moves):
    """The share of the blocks that were inconsistent, and the mean and the largest move of their minerals."""
    return f"{inconsistent.mean():.1%}", moves[moves > 0].mean(), moves.max()


def check_consistency(blocks):
    assert (blocks.minerals >= 0).all()
    assert (blocks.assays[:, 1:] <= blocks.assays[:, :1]).all()


def ways():
    """Print the table in docs/validation.md."""
    data = gs.sample_data("leach")
    xyz = data[["x", "y", "z"]]
    assays = data[ASSAYS]
    weights = gs.decluster(xyz, data["TCu"], sizes=50).weights
    options = {"weights": weights, "infeasible": "project", "holes": data["hole"]}
    by_sample = gs.compare_leach_ways(xyz, assays, None, SEARCH, **options)
    model = by_sample.model
    by_hole = gs.compare_leach_ways(xyz, assays, model, SEARCH, leave_out="hole", **options)

    row("way", *by_sample.variables, "TCu, by hole", "inconsistent blocks", "mean move", "largest")
    print("|---" * 12 + "|")
    for index, way in enumerate(by_sample.ways):
        blocks = gs.cokrige_leach(xyz, assays, GRID, model, SEARCH, way=way, discretization=DISCRETIZATION, **options)
        check_consistency(blocks)
        projection = projection_cells(blocks.moved, blocks.distance)
        row(f"{index + 1} {way}", *by_sample.r_squared[index], by_hole.r_squared[index, 0], *projection)
    row("kriging each assay", *kriged_alone(data, by_sample))
    gains = by_sample.r_squared - by_sample.raw_r_squared
    print(f"\nProjection changes R² by {gains.min():.4f} to {gains.max():.4f}.")
    for name in ("mean_standardized_error", "standardized_variance", "large_errors"):
        scores = getattr(by_sample, name)
        print(f"{name}: {scores.min():.3f} to {scores.max():.3f}")


def porphyry(seed):
    """The coordinates, assays and holes of the sample deposit, drawn from another seed."""
    script = Path(__file__).parent.parent / "parfiles" / "make_leach.py"
    specification = importlib.util.spec_from_file_location("make_leach", script)
    generator = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(generator)
    generator.SEED = seed
    data = generator.composites()
    return data[["x", "y", "z"]], data[ASSAYS], data["hole"]


def short_ranged(seed):
    """The coordinates, assays and holes of a small deposit with the model's shape of Rojas Riveros (2020)."""
    xyz, assays, _ = source_like_deposit(seed, count=2_100, extent=(1000, 1400))
    return xyz, assays, np.arange(len(xyz)) // COMPOSITES_PER_HOLE


def seeds():
    """Print each way's mean R² of TCu over ten deposits, and the widest gap between the ways for any variable."""
    row("deposits", "way 1", "way 2", "way 3", "widest gap")
    print("|---" * 5 + "|")
    for deposit in (porphyry, short_ranged):
        fits = []
        for seed in range(100, 200, 10):
            xyz, assays, holes = deposit(seed)
            fits.append(gs.compare_leach_ways(xyz, assays, None, SEARCH, holes=holes).r_squared)
        row(deposit.__name__, *np.mean(fits, axis=0)[:, 0], np.ptp(fits, axis=1).max())


def units():
    """Print the root mean squared errors by hole in each mineral zone, from all the samples and from its own."""
    data = gs.sample_data("leach")
    arguments = (data[["x", "y", "z"]], data[ASSAYS], None, SEARCH)
    options = {"holes": data["hole"], "leave_out": "hole"}
    together = gs.compare_leach_ways(*arguments, **options)
    row("zone", "TCu, all samples", "TCu, its own", "S1, all samples", "S1, its own")
    print("|---" * 5 + "|")
    for zone in data["zone"].unique():
        alone = gs.compare_leach_ways(*arguments, unit=zone, units=data["zone"], **options)
        errors = np.array([together.estimate[1], alone.estimate[1]]) - alone.true
        errors[:, np.isnan(errors).any(axis=0)] = np.nan
        rmse = np.sqrt(np.nanmean(errors**2, axis=1))
        row(zone, *rmse[:, 0], *rmse[:, 1])


def source_like_deposit(seed=1, count=26_497, extent=(3600, 5130)):
    """Synthetic composites and their model, with the model's shape and by default the sizes of Rojas Riveros (2020)."""
    generator = np.random.default_rng(seed)
    complete = count * 19_867 // 26_497
    hole, composite = np.divmod(np.arange(count), COMPOSITES_PER_HOLE)
    collars = generator.uniform(0, extent, (hole.max() + 1, 2))
    xyz = np.column_stack([collars[hole], 630 - 15 * (composite + 0.5)])

    structures = [gs.Nugget(0.2), gs.Spherical(0.3, (10, 10, 50)), gs.Spherical(0.5, (100, 100, 150))]
    fields = gs.tbsim(None, None, xyz, gs.Model(structures), realizations=4, seed=seed, lines=100).values.T
    minerals = (0.4, 0.15, 0.6) * np.exp(0.7 * fields[:, :3])
    acid = minerals @ (0.12, 0.03, 0.008) * np.exp(0.3 * fields[:, 3])
    variables = np.column_stack([gs.assays_from_minerals(minerals), acid, minerals])

    sill = np.cov(variables.T)
    # The short structure leans towards TCu, so that the structures are not proportional.
    leaning = 0.8 * sill + 0.2 * np.outer(sill[0], sill[0]) / sill[0, 0]
    model = gs.Model(
        [gs.Nugget(0.2 * sill), gs.Spherical(0.3 * leaning, (10, 10, 50)), gs.Spherical(0.5 * sill, (100, 100, 150))]
    )
    assays = variables[:, :4]
    incomplete = generator.permutation(count)[complete:]
    assays[incomplete, 1:3] = np.nan
    return xyz, assays, model


def job():
    """Time the cokriging of a block model of the size of that in Rojas Riveros (2020)."""
    xyz, assays, model = source_like_deposit()
    grid = gs.Grid((120, 171, 21), (15, 15, 15), (30, 30, 30))
    wall_start = time.perf_counter()
    cpu_start = time.process_time()
    blocks = gs.cokrige_leach(xyz, assays, grid, model, gs.Search(5000, max_data=32), discretization=(5, 5, 2))
    wall = time.perf_counter() - wall_start
    cpu = time.process_time() - cpu_start
    check_consistency(blocks)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
    print(f"{grid.size:,} blocks, {blocks.moved.sum():,} projected: {wall:.1f} s, {cpu:.1f} s of CPU, {peak:.0f} MB")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(infeasible, and kept|lack an assay)")
    parts = {"ways": ways, "seeds": seeds, "units": units, "job": job}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
