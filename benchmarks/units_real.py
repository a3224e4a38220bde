"""Units found from grades, against logged rock types: `python units_real.py FOLDER_OF_PUBLIC_DATA`."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering, KMeans

import pygslib_lite as gs


def methods(xyz, scores, units):
    """Nothing is tuned on the rock types, but each method is told how many there are."""
    centred = xyz - xyz.mean(axis=0)
    # The coordinates together get as much variance as the grades together.
    both = np.hstack([scores, centred / centred.std() * np.sqrt(scores.shape[1] / xyz.shape[1])])
    d_max = 0.4 * np.ptp(xyz, axis=0).max()  # Fustos Toribio (2017) takes 200 in a square of 500.
    kmeans = KMeans(units, n_init=10, random_state=1)
    ward = AgglomerativeClustering(units)
    cluster = partial(gs.cluster_units, xyz, scores, units=units, subsamples=0)
    return {
        "Likelihood merging": lambda: cluster().labels,
        "Distance": lambda: cluster(method="distance").labels,
        "Distance with `d_max`": lambda: cluster(method="distance", d_max=d_max).labels,
        "Gower with `d_max`": lambda: cluster(method="gower", d_max=d_max).labels,
        "Mixture": lambda: gs.mixture_units(xyz, scores, units=units, seed=1).labels,
        "k-means, grades": lambda: kmeans.fit_predict(scores),
        "k-means, grades and coordinates": lambda: kmeans.fit_predict(both),
        "Ward, grades": lambda: ward.fit_predict(scores),
        "Ward, grades and coordinates": lambda: ward.fit_predict(both),
    }


def compare(title, xyz, grades, rock):
    """Print how well each method recovers the rock types of one data set."""
    kept = grades.notna().all(axis=1)
    xyz = xyz[kept].to_numpy()
    grades = grades[kept]
    rock = rock[kept].to_numpy()
    scores = np.column_stack([gs.NormalScores(column, xyz=xyz).scores for _, column in grades.items()])
    _, counts = np.unique(rock, return_counts=True)
    sizes = sorted(counts.tolist(), reverse=True)
    print(f"\n{title}: {len(xyz):,} samples, {scores.shape[1]} grades, rock types of {sizes} samples\n")
    print("| method | adjusted Rand | mutual information | adjusted | contiguity | largest unit | CPU seconds |")
    print("|---" * 7 + "|")
    for name, method in (methods(xyz, scores, len(sizes)) | {"The rock types": lambda: rock}).items():
        start = time.process_time()
        labels = method()
        seconds = time.process_time() - start
        found = gs.judge_units(xyz, scores, labels, logged=rock)
        measures = found.adjusted_rand, found.mutual_information, found.adjusted_mutual_information, found.contiguity
        largest_share = found.counts.max() / len(xyz)
        cells = [name, *(f"{measure:.2f}" for measure in measures), f"{largest_share:.0%}", f"{seconds:.1f}"]
        print(f"| {' | '.join(cells)} |", flush=True)
    agreement = gs.cluster_units(xyz, scores, units=len(sizes)).agreement
    print(f"\nLikelihood merging's agreement between subsamples: {agreement:.2f}")


def main(folder):
    jura = pd.concat([gs.read_geoeas(folder / name) for name in ("jura.dat", "jura_validation.dat")], ignore_index=True)
    compare("Jura", jura[["Xloc", "Yloc"]], jura[["Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"]], jura["Rock"])
    holes = gs.read_geoeas(folder / "muestras.dat")
    grades = holes.iloc[:, 3:5]
    compare("muestras.dat", holes.iloc[:, :3], grades.where(grades >= 0), holes.iloc[:, 5])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
