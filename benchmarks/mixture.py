"""The test of the mixture of Gaussian fields from Fustos Toribio (2017).

`python mixture.py` prints the documented table of accuracy and confidence. With `units` it prints that of the number
of units, with `covariates` that of the covariates, and with `job` it fits 20,000 samples in 3-D.
"""

import sys
from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

import pygslib_lite as gs

MODEL = gs.Model([gs.Exponential(0.1, 150)])
#: Nothing was tuned on these.
SEEDS = range(200, 210)
FAR = (1, 3, 5)
CLOSE = (1, 1.7, 2.4)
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


def one_field(seed):
    """The coordinates and values of a deposit that is all one unit."""
    xyz = np.random.default_rng(seed).uniform(0, 500, (600, 2))
    return xyz, gs.tbsim(None, None, xyz, MODEL, seed=seed).values[0]


def correct(labels, true):
    """The share of the samples that are in the right unit, under the best naming of the units."""
    shared = np.bincount(3 * labels + true, minlength=9).reshape(3, 3)
    return shared[linear_sum_assignment(shared, maximize=True)].sum() / len(true)


def print_row(*cells):
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*names):
    """Print the head of a Markdown table."""
    print_row(*names)
    print("|---" * len(names) + "|")


def accuracy():
    """Print the accuracy and the confidence in each case, beside the accuracy of a mixture that ignores space."""
    from sklearn.mixture import GaussianMixture

    print_head("means", "boundaries", "right", "confidence", "worst", "plain mixture", "its worst")
    for means in FAR, CLOSE:
        scores = {boundary: [] for boundary in BOUNDARIES}
        for boundary, seed in product(BOUNDARIES, SEEDS):
            xyz, values, true = deposit(seed, boundary, means)
            found = gs.mixture_units(xyz, values, units=3, seed=seed)
            confidence = found.probabilities.max(axis=1).mean()
            plain = GaussianMixture(3, n_init=3, random_state=seed).fit_predict(values[:, None])
            scores[boundary].append([correct(found.labels, true), confidence, correct(plain, true)])
        scores["all three"] = np.vstack(list(scores.values()))
        for boundary, rows in scores.items():
            right, confidence, plain = np.transpose(rows)
            shares = right.mean(), confidence.mean(), right.min(), plain.mean(), plain.min()
            print_row(", ".join(map(str, means)), boundary, *(f"{share:.1%}" for share in shares))


def units():
    """Print how often each score finds the true number of units, among 1 to 4."""
    print_head("truth", "cases", "kept", "kept or a near tie", "cases with a near tie", "lowest BIC")
    cases = [
        ("one field", 1, [(seed, *one_field(seed)) for seed in SEEDS[:6]]),
        ("means 1, 3, 5", 3, [(seed, *deposit(seed, b, FAR)[:2]) for b, seed in product(BOUNDARIES, SEEDS[:2])]),
        ("means 1, 1.7, 2.4", 3, [(seed, *deposit(seed, b, CLOSE)[:2]) for b, seed in product(BOUNDARIES, SEEDS[:6])]),
    ]
    for truth, true_count, deposits in cases:
        outcomes = []
        for seed, xyz, values in deposits:
            found = gs.mixture_units(xyz, values, units=range(1, 5), seed=seed)
            is_kept = len(found.means) == true_count
            has_lowest_bic = min(found.bics, key=found.bics.get) == true_count
            outcomes.append([is_kept, is_kept or true_count in found.near_ties, bool(found.near_ties), has_lowest_bic])
        print_row(truth, len(outcomes), *np.sum(outcomes, axis=0))


def covariates():
    """Print the accuracy with and without a covariate on which the means depend, and how well its slopes are found."""
    print_head("covariate", "slopes", "right without it", "right with it", "slopes in their 90% intervals")
    cases = [("x / 100", (-1, -1, -1)), ("y / 100", (1, 0.5, 1.5)), ("white noise", (1, -1, 0.3))]
    for name, slopes in cases:
        scores = []
        for seed in SEEDS:
            xyz, values, true = deposit(seed, "smooth", (1, 2.5, 4))
            noise = np.random.default_rng(seed + 1000).normal(size=len(xyz))
            covariate = {"x / 100": xyz[:, 0] / 100, "y / 100": xyz[:, 1] / 100, "white noise": noise}[name]
            values += np.array(slopes)[true] * (covariate - covariate.mean())
            without = gs.mixture_units(xyz, values, units=3, seed=seed)
            found = gs.mixture_units(xyz, values, units=3, seed=seed, covariates=covariate)
            low, high = np.quantile(found.coefficient_samples[..., 0], [0.05, 0.95], axis=0)
            covered = np.mean((low < slopes) & (slopes < high))
            scores.append([correct(without.labels, true), correct(found.labels, true), covered])
        print_row(name, ", ".join(map(str, slopes)), *(f"{share:.0%}" for share in np.mean(scores, axis=0)))


def job():
    """Fit a large deposit, for timing."""
    xyz, values, true = deposit(0, "smooth", CLOSE, 20_000, (500, 500, 250))
    score = correct(gs.mixture_units(xyz, values, units=3, seed=0).labels, true)
    print(f"20,000 samples: {score:.1%} correct", file=sys.stderr)


if __name__ == "__main__":
    commands = {(): accuracy, ("units",): units, ("covariates",): covariates, ("job",): job}
    command = tuple(sys.argv[1:])
    if command not in commands:
        sys.exit(__doc__)
    commands[command]()
