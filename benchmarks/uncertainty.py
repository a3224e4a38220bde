"""How often P10 to P90 of the metal holds the truth: `python benchmarks/uncertainty.py [FIRST_SEED [TRUTHS [KIND]]]`.

Each truth is a lognormal deposit of 400 x 400 x 60 m, drilled every 50 m. `simulate_blocks` gets only the samples: it
takes their histogram, and fits its own model. No truth comes from turning bands, which are on trial. The kind "exact"
has the model's covariance. The kind "sgsim" has the longer tail of covariance that a limited neighbourhood gives.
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


def exact_scores(seed):
    """A Gaussian field by Fourier transform, on a torus that is longer than the deposit by more than the range."""
    lags = [np.fft.fftfreq(count, 1 / count) * 5 for count in (32, 128, 128)]
    z, y, x = np.meshgrid(*lags, indexing="ij")
    variogram = TRUE_MODEL.variogram(np.column_stack([x.ravel(), y.ravel(), z.ravel()]))
    covariance = TRUE_MODEL.sill - variogram.reshape(x.shape)
    noise = np.random.default_rng([seed, 1]).standard_normal(x.shape)
    field = np.fft.ifftn(np.sqrt(np.fft.fftn(covariance).real) * np.fft.fftn(noise)).real
    return field[:12, :80, :80].reshape(1, -1)


def sgsim_scores(seed):
    return gs.sgsim(None, None, POINTS, TRUE_MODEL, gs.Search((300, 180, 80), (30, -10, 0)), seed=seed).values


KINDS = {"exact": exact_scores, "sgsim": sgsim_scores}


def holds_the_truth(seed, kind):
    """For each cutoff, whether the true metal is below P10, and whether it is above P90."""
    random = np.random.default_rng(seed)
    grades = np.exp(LOG_DEVIATION * KINDS[kind](seed))
    true_metal = gs.grade_tonnage(gs.reblock(grades, (4, 4, 2), grid=POINTS), CUTOFFS).metal[0]

    columns = np.stack(np.meshgrid(np.arange(5, 80, 10), np.arange(5, 80, 10)), axis=-1).reshape(-1, 2)
    columns += random.integers(-2, 3, columns.shape)
    nodes = (columns[:, :1] + 80 * columns[:, 1:] + 6400 * np.arange(12)).ravel()
    holes = np.repeat(np.arange(len(columns)), 12)
    xyz = POINTS.coordinates()[nodes]
    simulated = gs.simulate_blocks(xyz, grades[0, nodes], BLOCKS, SEARCH, holes=holes, seed=seed)
    curve = gs.grade_tonnage(simulated, CUTOFFS).to_frame()
    return true_metal < curve["metal_p10"], true_metal > curve["metal_p90"]


def main(first_seed="1000", count="300", *kinds):
    seeds = range(int(first_seed), int(first_seed) + int(count))
    print("| truth | cutoff | below P10 | within | above P90 |\n|---|---|---|---|---|")
    for kind in kinds or KINDS:
        below, above = np.mean([holds_the_truth(seed, kind) for seed in seeds], axis=0)
        for cutoff, low, high in zip(CUTOFFS, below, above, strict=True):
            print(f"| {kind} | {cutoff} | {low:.0%} | {1 - low - high:.0%} | {high:.0%} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
