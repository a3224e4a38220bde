"""The test of clustering from Fustos Toribio (2017), on single realizations.

`python clustering.py` prints the table in docs/validation.md, `python clustering.py vote` the scores of the vote over
realizations, and `python clustering.py job` clusters 20,000 samples in 3-D.
"""

import sys
from collections import defaultdict
from functools import partial

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import pygslib_lite as gs

SILLS = [
    [0.71, -0.23, 0.14, 0.11, -0.40, -0.31],
    [-0.23, 1.06, -0.21, -0.29, -0.58, -0.32],
    [0.14, -0.21, 1.95, 0.05, -0.27, -0.05],
    [0.11, -0.29, 0.05, 0.86, 0.28, -0.54],
    [-0.40, -0.58, -0.27, 0.28, 1.14, -0.08],
    [-0.31, -0.32, -0.05, -0.54, -0.08, 1.79],
]
MODEL = gs.Model([gs.Spherical(SILLS, 100)])
#: The defaults were tuned on other seeds.
SEEDS = range(100, 140)
VOTE_SEEDS = SEEDS[:5]
#: Each column of the table has these numbers of samples and units.
CASES = [(100, 2), (400, 2), (400, 5)]


def deposit(seed, count, units, extent=(500, 500)):
    """The coordinates, values and true units of wavy bands that are each an independent field of the model."""
    xyz = np.random.default_rng(seed).uniform(0, extent, (count, len(extent)))
    wave = 180 / units * np.sin(xyz[:, 0] / 70 + seed)
    boundaries = 500 / units * np.arange(1, units)
    true = np.digitize(xyz[:, 1] - wave, boundaries)
    fields = gs.tbsim(None, None, xyz, MODEL, realizations=units, seed=seed, lines=300).values
    return xyz, fields[true, np.arange(count)], true


def ward(features, units):
    return fcluster(linkage(features, "ward"), units, "maxclust")


def labels_by_method(xyz, values, units):
    """The units that each method finds in one deposit."""
    both = np.column_stack([xyz, values])
    standardized = (both - both.mean(axis=0)) / both.std(axis=0)
    cluster = partial(gs.cluster_units, xyz, values, units=units, subsamples=0)
    return {
        "likelihood merging, fitted model (the default)": cluster().labels,
        "likelihood merging": cluster(MODEL).labels,
        "distance, d_max 200": cluster(MODEL, method="distance", d_max=200).labels,
        "distance": cluster(MODEL, method="distance").labels,
        "Gower, d_max 200": cluster(method="gower", d_max=200).labels,
        "Ward on values and coordinates": ward(standardized, units),
        "k-means on values and coordinates": KMeans(units, random_state=0).fit_predict(standardized),
        "Ward on coordinates alone": ward(xyz, units),
    }


def table():
    """Print each method's mean adjusted Rand index in each case."""
    scores = defaultdict(lambda: np.empty((len(CASES), len(SEEDS))))
    for case, (count, units) in enumerate(CASES):
        for column, seed in enumerate(SEEDS):
            xyz, values, true = deposit(seed, count, units)
            for method, labels in labels_by_method(xyz, values, units).items():
                scores[method][case, column] = adjusted_rand_score(true, labels)

    headings = " | ".join(f"{units} units, {count} points" for count, units in CASES)
    print(f"| method | {headings} |")
    print("|---" * (len(CASES) + 1) + "|")
    for method, by_case in scores.items():
        cells = " | ".join(f"{mean:.2f}" for mean in by_case.mean(axis=1))
        print(f"| {method} | {cells} |")


def vote():
    """Print the adjusted Rand index of a vote over realizations of one deposit, which is the source's own test."""
    by_distance = {"method": "distance", "d_max": 200}
    trials = [(100, 2, 20, {"method": "likelihood"})]
    trials += [(count, units, 100, by_distance) for count, units in CASES]
    for count, units, realizations, options in trials:
        scores = []
        for seed in VOTE_SEEDS:
            xyz, _, true = deposit(seed, count, units)
            fields = gs.tbsim(None, None, xyz, MODEL, realizations=realizations * units, seed=seed, lines=100).values
            divisions = []
            for unit_fields in np.split(fields, realizations):
                values = unit_fields[true, np.arange(count)]
                found = gs.cluster_units(xyz, values, MODEL, units=units, subsamples=0, **options)
                divisions.append(found.labels)
            voted = gs.vote_units(xyz, np.column_stack(divisions))
            single = np.mean([adjusted_rand_score(true, labels) for labels in divisions])
            scores.append((single, adjusted_rand_score(true, voted.labels)))
        single, by_vote = np.mean(scores, axis=0)
        case = f"{options['method']}, {units} units, {count} points"
        print(f"{case}: one realization {single:.2f}, the vote of {realizations} {by_vote:.2f}", flush=True)


def job():
    """Cluster a large deposit, for timing."""
    xyz, values, true = deposit(0, 20_000, 5, (500, 500, 250))
    found = gs.cluster_units(xyz, values, MODEL, units=5)
    score = adjusted_rand_score(true, found.labels)
    print(f"20,000 samples: adjusted Rand index {score:.2f}, agreement {found.agreement:.2f}", file=sys.stderr)


if __name__ == "__main__":
    if sys.argv[1:] == ["job"]:
        job()
    elif sys.argv[1:] == ["vote"]:
        vote()
    else:
        table()
