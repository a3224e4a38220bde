"""How often P10 to P90 of the metal holds the truth: `python benchmarks/uncertainty.py [FIRST_SEED [TRUTHS]]`.

Each truth is a lognormal deposit of 400 x 400 x 60 m, drilled every 50 m. `simulate_blocks` gets only the samples: it
takes their histogram, and fits its own model. The truth comes from `sgsim`, so it shares no field with the simulation.
"""

import sys

import numpy as np

import pygslib_lite as gs

BLOCKS = gs.Grid((20, 20, 6), origin=(10, 10, 5), spacing=(20, 20, 10))
POINTS = gs.Grid((80, 80, 12), origin=(2.5, 2.5, 2.5), spacing=5)
TRUE_MODEL = gs.Model([gs.Nugget(0.15), gs.Spherical(0.85, (150, 90, 40), (30, -10, 0))])
SEARCH = gs.Search((300, 300, 100), max_data=24, max_per_hole=6)
CUTOFFS = [0, 1, 2]
LOG_DEVIATION = 0.8


def holds_the_truth(seed):
    """For each cutoff, whether the true metal is below P10, and whether it is above P90."""
    random = np.random.default_rng(seed)
    scores = gs.sgsim(None, None, POINTS, TRUE_MODEL, gs.Search((300, 180, 80), (30, -10, 0)), seed=seed).values
    grades = np.exp(LOG_DEVIATION * scores)
    true_metal = gs.grade_tonnage(gs.reblock(grades, (4, 4, 2), grid=POINTS), CUTOFFS).metal[0]

    columns = np.stack(np.meshgrid(np.arange(5, 80, 10), np.arange(5, 80, 10)), axis=-1).reshape(-1, 2)
    columns += random.integers(-2, 3, columns.shape)
    nodes = (columns[:, :1] + 80 * columns[:, 1:] + 6400 * np.arange(12)).ravel()
    holes = np.repeat(np.arange(len(columns)), 12)
    xyz = POINTS.coordinates()[nodes]
    simulated = gs.simulate_blocks(xyz, grades[0, nodes], BLOCKS, SEARCH, holes=holes, seed=seed)
    curve = gs.grade_tonnage(simulated, CUTOFFS).to_frame()
    return true_metal < curve["metal_p10"], true_metal > curve["metal_p90"]


if __name__ == "__main__":
    first_seed, count = [*map(int, sys.argv[1:]), *(1000, 100)[len(sys.argv) - 1 :]]
    below, above = np.mean([holds_the_truth(seed) for seed in range(first_seed, first_seed + count)], axis=0)
    print("| cutoff | below P10 | within | above P90 |\n|---|---|---|---|")
    for cutoff, low, high in zip(CUTOFFS, below, above, strict=True):
        print(f"| {cutoff} | {low:.0%} | {1 - low - high:.0%} | {high:.0%} |")
