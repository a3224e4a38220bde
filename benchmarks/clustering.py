"""Fustos's test of clustering, on single realizations: `python clustering.py`; with `job`, 20,000 samples in 3-D."""

import sys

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


def deposit(seed, count, units, extent=(500, 500)):
    """Wavy bands, each an independent field of the model."""
    xyz = np.random.default_rng(seed).uniform(0, extent, (count, len(extent)))
    true = np.digitize(xyz[:, 1] - 180 / units * np.sin(xyz[:, 0] / 70 + seed), 500 / units * np.arange(1, units))
    fields = gs.tbsim(None, None, xyz, MODEL, realizations=units, seed=seed, lines=300).values
    return xyz, fields[true, np.arange(count)], true


def standardised(*columns):
    table = np.column_stack(columns)
    return (table - table.mean(axis=0)) / table.std(axis=0)


METHODS = {
    "likelihood merging": lambda x, z, k: gs.cluster_units(x, z, MODEL, units=k).labels,
    "likelihood merging, fitted model": lambda x, z, k: gs.cluster_units(x, z, units=k).labels,
    "distance, d_max 200": lambda x, z, k: gs.cluster_units(x, z, MODEL, units=k, method="distance", d_max=200).labels,
    "distance": lambda x, z, k: gs.cluster_units(x, z, MODEL, units=k, method="distance").labels,
    "Ward on values and coordinates": lambda x, z, k: fcluster(linkage(standardised(x, z), "ward"), k, "maxclust"),
    "k-means on values and coordinates": lambda x, z, k: KMeans(k, random_state=0).fit_predict(standardised(x, z)),
    "Ward on coordinates alone": lambda x, z, k: fcluster(linkage(x, "ward"), k, "maxclust"),
}

if __name__ == "__main__" and sys.argv[1:] == ["job"]:
    xyz, values, true = deposit(0, 20_000, 5, (500, 500, 250))
    score = adjusted_rand_score(true, gs.cluster_units(xyz, values, MODEL, units=5).labels)
    print(f"20,000 samples: adjusted Rand index {score:.2f}", file=sys.stderr)
elif __name__ == "__main__":
    tests = [[(*deposit(seed, n, k), k) for seed in range(40)] for n, k in ((100, 2), (400, 2), (400, 5))]
    print("| method | 2 units, 100 points | 2 units, 400 points | 5 units, 400 points |\n|---|---|---|---|")
    for name, method in METHODS.items():
        means = [np.mean([adjusted_rand_score(true, method(x, z, k)) for x, z, true, k in test]) for test in tests]
        print(f"| {name} | " + " | ".join(f"{mean:.2f}" for mean in means) + " |")
