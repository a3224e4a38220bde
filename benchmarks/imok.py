"""IMOK beside ordinary kriging, against known block grades: `python imok.py [FOLDER_OF_PUBLIC_DATA]`."""

import sys
import warnings
from pathlib import Path

import numpy as np

import pygslib_lite as gs

#: The synthetic deposits cover 400 x 400 m, with points 2 m apart and blocks of 10 m.
POINTS = gs.Grid((200, 200), (1, 1), 2)
POINT_XY = POINTS.coordinates()[:, :2]
BLOCKS = gs.Grid((40, 40), (5, 5), 10)
STRIKE = 20
THRESHOLD = 0.25  # g/t
SECTION_SPACING = 50
DRIFT_COUNT = 6
DRIFT_LENGTH = 100
SEEDS = range(10)


def estimates(xy, grades, blocks, threshold, search, directions, fitted_to=slice(None)):
    """The block grades by each method, with variograms that are fitted automatically to all the samples, or some."""

    def fit(values):
        return gs.fit_model(gs.variogram(xy[fitted_to], values[fitted_to], directions), [gs.Nugget, gs.Spherical])

    rich = grades >= threshold
    options = {"search": search, "discretization": (4, 4)}
    models = {
        "indicator_model": fit(rich),
        "above_model": fit(np.where(rich, grades, np.nan)),
        "below_model": fit(np.where(rich, np.nan, grades)),
    }
    return {
        "kriging": gs.krige(xy, grades, blocks, fit(grades), **options).estimate,
        "IMOK": gs.imok(xy, grades, blocks, threshold=threshold, **models, **options).estimate,
    }


def rmse(truth, estimate):
    return np.sqrt(np.mean((estimate - truth) ** 2))


def above(grades, cutoff):
    """The number of blocks at or above a cutoff, their mean grade and their metal."""
    ore = grades[grades >= cutoff]
    return np.array([len(ore), ore.mean(), ore.sum()])


def report(title, cases, cutoffs):
    """Print the errors of each method. `cases` are pairs of a truth and its estimates, which are pooled."""
    truth = np.concatenate([true for true, _ in cases])
    found = {name: np.concatenate([each[name] for _, each in cases]) for name in cases[0][1]}
    errors = ", ".join(f"{name} {rmse(truth, grades):.3g}" for name, grades in found.items())
    wins = sum(rmse(true, each["IMOK"]) < rmse(true, each["kriging"]) for true, each in cases)
    print(f"\n{title}. Root mean squared error: {errors}. IMOK has the smaller in {wins} of {len(cases)}.\n")
    print("| cutoff | " + " | ".join(f"{name}: tonnes | grade | metal" for name in found) + " |")
    print("|---" * 7 + "|")
    for cutoff in cutoffs:
        changes = np.ravel([above(grades, cutoff) / above(truth, cutoff) - 1 for grades in found.values()])
        print(f"| {cutoff:g} | " + " | ".join(f"{change:+.1%}" for change in changes) + " |")


def vein_gold(seed):
    """The gold at each point, in g/t: rich veins along the strike, in barren rock."""
    shapes = gs.Gaussian(1, (120, 22), STRIKE), gs.Spherical(1, (60, 25), STRIKE), gs.Exponential(1, 40)
    inside, rich, poor = (
        gs.tbsim(None, None, POINTS, gs.Model([shape]), seed=3 * seed + k).values[0] for k, shape in enumerate(shapes)
    )
    return np.where(inside > 0.6, 2 * np.exp(0.7 * rich), 0.05 * np.exp(0.5 * poor))


def scattered(gold, seed):
    """The points of 1,000 samples at random."""
    return np.random.default_rng(seed).choice(len(gold), 1000, replace=False)


def sections(gold, seed):
    """The points of east-west sections, with a sample every 4 m."""
    x, y = POINT_XY.T
    return np.flatnonzero((y % SECTION_SPACING == 25) & (x % 4 == 1))


def sections_and_drifts(gold, seed):
    """The points of the sections, and of drifts along the strike through the richest samples that they found."""
    drilled = sections(gold, seed)
    along = np.array([np.sin(np.radians(STRIKE)), np.cos(np.radians(STRIKE))])
    across = np.array([along[1], -along[0]])
    sampled = [drilled]
    candidates = drilled
    for _ in range(DRIFT_COUNT):
        offsets = POINT_XY - POINT_XY[candidates[gold[candidates].argmax()]]
        lengthwise = np.abs(offsets @ along)
        sideways = np.abs(offsets @ across)
        sampled.append(np.flatnonzero((lengthwise <= DRIFT_LENGTH / 2) & (sideways <= 1)))
        is_clear = (lengthwise > DRIFT_LENGTH) | (sideways > 20)  # The next drift is in another vein.
        candidates = candidates[is_clear[candidates]]
    return np.unique(np.concatenate(sampled))


def veins(gold, rows, fitted_to=slice(None)):
    """The true blocks of a deposit, and their estimates from the samples at some of its points."""
    search = gs.Search((400, 130), STRIKE, max_data=16)
    found = estimates(POINT_XY[rows], gold[rows], BLOCKS, THRESHOLD, search, [STRIKE, STRIKE + 90], fitted_to)
    return gold.reshape(40, 5, 40, 5).mean(axis=(1, 3)).ravel(), found


def walker(folder):
    """The true blocks of V at Walker Lake, and their estimates."""
    data = gs.read_geoeas(folder / "walker.dat")
    truth = gs.read_geoeas(folder / "walker_truth.dat")["V"].to_numpy()
    blocks = gs.Grid((26, 30), (5.5, 5.5), 10)
    found = estimates(data[["X", "Y"]].to_numpy(), data["V"].to_numpy(), blocks, 100, gs.Search(200, max_data=16), None)
    return truth.reshape(30, 10, 26, 10).mean(axis=(1, 3)).ravel(), found


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GslibWarning)
    deposits = {seed: vein_gold(seed) for seed in SEEDS}
    for sampling in (sections_and_drifts, sections, scattered):
        cases = [veins(gold, sampling(gold, seed)) for seed, gold in deposits.items()]
        report(f"Ten vein deposits, {sampling.__name__.replace('_', ' ')}", cases, [0, 0.5, 1, 2, 3])

    cases = []
    for seed, gold in deposits.items():
        rows = sections_and_drifts(gold, seed)
        cases.append(veins(gold, rows, fitted_to=np.isin(rows, sections(gold, seed))))
    report("Sections and drifts, with variograms of the sections alone", cases, [0, 0.5, 1, 2, 3])
    if len(sys.argv) > 1:
        report("Walker Lake V, threshold 100 ppm", [walker(Path(sys.argv[1]))], [0, 100, 300, 500, 700])
