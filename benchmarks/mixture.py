"""The test of the mixture of Gaussian fields from Fustos Toribio (2017).

`python mixture.py` prints the table in docs/mixture.md, and `python mixture.py job` fits 20,000 samples in 3-D.
"""

import sys

import numpy as np
from scipy.optimize import linear_sum_assignment

import pygslib_lite as gs

MODEL = gs.Model([gs.Exponential(0.1, 150)])
SEEDS = 10
#: The units are the terciles of these.
BOUNDARIES = {
    "smooth": lambda x, y: x + 60 * np.sin(y / 50),
    "fingering": lambda x, y: x + 130 * np.sin(y / 20),
    "disconnected": lambda x, y: np.sin(x / 55) * np.sin(y / 55),
}


def deposit(seed, boundary, means, count=600, extent=(500, 500)):
    """The coordinates, values and true units of three equal units that are each an independent field of the model."""
    xyz = np.random.default_rng(seed).uniform(0, extent, (count, len(extent)))
    levels = BOUNDARIES[boundary](xyz[:, 0], xyz[:, 1])
    ranks = np.argsort(np.argsort(levels))
    true = 3 * ranks // count
    fields = gs.tbsim(None, None, xyz, MODEL, realizations=3, seed=seed).values
    return xyz, np.array(means)[true] + fields[true, np.arange(count)], true


def correct(labels, true):
    """The share of the samples that are in the right unit, under the best naming of the units."""
    shared = np.bincount(3 * labels + true, minlength=9).reshape(3, 3)
    return shared[linear_sum_assignment(shared, maximize=True)].sum() / len(true)


def table():
    """Print the mean and the worst accuracy in each case, beside those of a mixture that ignores space."""
    from sklearn.mixture import GaussianMixture

    print("| means | boundaries | `mixture_units` | its worst | plain mixture | its worst |\n|---|---|---|---|---|---|")
    for means in (1, 3, 5), (1, 1.7, 2.4):
        for boundary in BOUNDARIES:
            scores = []
            for seed in range(SEEDS):
                xyz, values, true = deposit(seed, boundary, means)
                ours = gs.mixture_units(xyz, values, units=3, seed=seed).labels
                plain = GaussianMixture(3, n_init=3, random_state=seed).fit_predict(values[:, None])
                scores.append([correct(ours, true), correct(plain, true)])
            cells = " | ".join(f"{column.mean():.1%} | {column.min():.1%}" for column in np.transpose(scores))
            print(f"| {', '.join(map(str, means))} | {boundary} | {cells} |", flush=True)


def job():
    """Fit a large deposit, for timing."""
    xyz, values, true = deposit(0, "smooth", (1, 1.7, 2.4), 20_000, (500, 500, 250))
    score = correct(gs.mixture_units(xyz, values, units=3, seed=0).labels, true)
    print(f"20,000 samples: {score:.1%} correct", file=sys.stderr)


if __name__ == "__main__":
    if sys.argv[1:] == ["job"]:
        job()
    else:
        table()
