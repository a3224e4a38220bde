"""Jack-knife the Gaussian and max-Gaussian models on real data: `python max_gaussian.py FOLDER_OF_PUBLIC_DATA`."""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

import pygslib_lite as gs

DIRECTIONS = [gs.Direction(0, tolerance=90, dip_tolerance=20), gs.Direction(0, 90, dip_tolerance=20)]
LAGS = {"lag": 12, "lags": 10}
SEARCH = gs.Search(200, max_data=24)
OPTIONS = {"realizations": 50, "seed": 1, "lines": 300}
SWEEPS = 100  # keeps the run short; the default goes on to about 800, with like errors


def weights_of(xyz, grades):
    return gs.decluster(xyz, grades["Cu"], sizes=50).weights


def normal_scores(xyz, grades):
    weights = weights_of(xyz, grades)
    normals = [gs.NormalScores(grades[name], weights=weights, xyz=xyz) for name in grades]
    return normals, np.column_stack([normal.scores for normal in normals])


def gaussian(xyz, grades):
    """The model fitted to these data, and a function that simulates with it."""
    model = gs.fit_model(gs.variogram(xyz, normal_scores(xyz, grades)[1], DIRECTIONS, **LAGS))

    def simulate(xyz, grades, targets):
        normals, scores = normal_scores(xyz, grades)
        found = gs.tbsim(xyz, scores, targets, model, SEARCH, **OPTIONS).values
        return np.stack([normal.inverse(found[..., v]) for v, normal in enumerate(normals)], axis=-1)

    return model, simulate


def max_gaussian(xyz, grades, minimum=None):
    """As `gaussian`."""
    model = gs.fit_max_gaussian(
        gs.indicator_variograms(xyz, grades, DIRECTIONS, weights=weights_of(xyz, grades), **LAGS), minimum=minimum
    )

    def simulate(xyz, grades, targets):
        weights = weights_of(xyz, grades)
        return gs.maxsim(xyz, grades, targets, model, SEARCH, sweeps=SWEEPS, grades=True, weights=weights, **OPTIONS)

    return model, simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    data = gs.read_geoeas(parser.parse_args().folder / "muestras.dat")
    # The file has no missing-value code. Its 84 gold grades of 0 are kept, as the low end of a run of small assays.
    xyz, grades = data.iloc[:, :3], data.iloc[:, 3:5].set_axis(["Cu", "Au"], axis=1)
    holes, rows = gs.infer_holes(xyz, 12.5), []
    print(f"{len(xyz):,} samples in {holes.max()} holes")
    fits = {
        "Gaussian": gaussian,
        "Two fields": max_gaussian,
        "Two fields, `minimum=False`": partial(max_gaussian, minimum=False),
    }
    for title, fit in fits.items():
        start = time.process_time()
        model, simulate = fit(xyz, grades)
        fitted = time.process_time()
        check = gs.jackknife(xyz, grades, simulate, holes=holes, folds=5)
        print(
            f"\n{title}: fit {fitted - start:.1f} s, jack-knife {time.process_time() - fitted:.1f} s of CPU\n{model}",
            flush=True,
        )
        for name, error, standardized, share in zip(
            grades, check.error.T, check.standardized_error.T, check.share.T, strict=True
        ):
            departure = max(share - check.probability, key=abs)
            numbers = f"{error.mean():+.3f} | {np.sqrt(np.mean(error**2)):.3f} | {np.nanstd(standardized):.2f}"
            rows.append(f"| {name} | {title} | {numbers} | {departure:+.3f} |")
    print("\n| variable | model | mean error | RMSE | deviation of standardised errors | largest accuracy departure |")
    print("|---" * 6 + "|", *sorted(rows), sep="\n")


if __name__ == "__main__":
    main()
