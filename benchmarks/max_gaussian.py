"""Compare the fits of the maximum of Gaussian fields with each other and with the Gaussian model.

usage: python max_gaussian.py synthetic [FIRST_SEED]
       python max_gaussian.py real FOLDER_OF_PUBLIC_DATA
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import pygslib_lite as gs

SEARCH = gs.Search(200, max_data=24)
OPTIONS = {"realizations": 50, "seed": 1, "lines": 300}
SWEEPS = 100  # keeps the run short
#: The fields of Prado's copper, with their major ranges in every direction.
ROUGH = gs.Model([gs.Spherical(50, 20), gs.Spherical(150, 75)])
SMOOTH = gs.Model([gs.Nugget(0.1), gs.Spherical(9.9, 500)])
CASES = 20


def said(function, *arguments, **options):
    """What a function returns, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


def simulate_gaussian(model, weigh, xyz, grades, targets):
    table = np.reshape(grades, (len(xyz), -1))
    normals = [gs.NormalScores(column, weights=weigh(xyz, grades), xyz=xyz) for column in table.T]
    scores = np.column_stack([normal.scores for normal in normals])
    found = gs.tbsim(xyz, scores, targets, model, SEARCH, **OPTIONS).values.reshape(
        -1, *np.shape(targets)[:1], len(normals)
    )
    return np.stack([normal.inverse(found[..., v]) for v, normal in enumerate(normals)], axis=-1)


def simulate_maximum(model, weigh, xyz, grades, targets):
    weights = weigh(xyz, grades)
    return gs.maxsim(xyz, grades, targets, model, SEARCH, sweeps=SWEEPS, grades=True, weights=weights, **OPTIONS).values


def crps(realizations, true):
    """The continuous ranked probability score, without the bias of a finite number of realizations."""
    drawn = realizations.reshape(len(realizations), -1)
    count = len(drawn)
    spread = np.abs(drawn[:, None] - drawn).sum(axis=(0, 1)) / (count * (count - 1))
    return np.mean(np.abs(drawn - true).mean(axis=0) - spread / 2)


def unweighted(xyz, grades):
    return None


def synthetic(first_seed="5000"):
    """400 samples, and 400 withheld, of a maximum or a minimum; then of a Gaussian field."""
    scores = {"Gaussian": [], "indicator variograms": [], "pairwise likelihood": [], "true model": []}
    right_sides = dict.fromkeys(scores, 0)
    messages = {"two fields": [], "one field": []}
    for seed in range(int(first_seed), int(first_seed) + CASES):
        xy = np.random.default_rng(seed).uniform(0, 400, (800, 2))
        is_minimum = bool(seed % 2)
        source = gs.MaxGaussian([0, -2 if is_minimum else 2], [ROUGH, SMOOTH], minimum=is_minimum)
        grades = np.exp(0.8 * ndtri(source.cdf(gs.maxsim(None, None, xy, source, seed=seed).values[0])))
        kept = (xy[:400], grades[:400])
        by_likelihood, notes = said(gs.fit_max_gaussian_likelihood, *kept)
        messages["two fields"] += notes
        models = {
            "indicator variograms": gs.fit_max_gaussian(gs.indicator_variograms(*kept, lag=12, lag_count=12)),
            "pairwise likelihood": by_likelihood,
            "true model": source,
        }
        for title, model in models.items():
            right_sides[title] += model.minimum == is_minimum
            scores[title].append(crps(simulate_maximum(model, unweighted, *kept, xy[400:]), grades[400:]))
        gaussian = gs.fit_model(gs.variogram(kept[0], gs.NormalScores(kept[1]).scores, lag=12, lag_count=12), sill=1)
        scores["Gaussian"].append(crps(simulate_gaussian(gaussian, unweighted, *kept, xy[400:]), grades[400:]))

        field = gs.tbsim(None, None, kept[0], gs.Model([*ROUGH.structures, *SMOOTH.structures]), seed=seed).values[0]
        messages["one field"] += said(gs.fit_max_gaussian_likelihood, kept[0], np.exp(field / 18))[1]

    print(f"| model | right side, of {CASES} | CRPS of withheld grades |\n|---|---|---|")
    for title, values in scores.items():
        print(f"| {title} | {right_sides[title] or ''} | {np.mean(values):.3f} |")
    for truth, notes in messages.items():
        counts = {words: sum(words in note for note in notes) for words in ("undecided", "is enough", "biased")}
        print(f"Warnings where the truth is {truth}: {counts}")


def declustered(xyz, grades):
    return gs.decluster(xyz, grades["Cu"], sizes=50).weights


def real(folder):
    """Each model is fitted once to muestras.dat, and whole holes are then withheld in five folds."""
    data = gs.read_geoeas(Path(folder) / "muestras.dat")
    # The file has no missing-value code. Its 84 gold grades of 0 are kept, as the low end of a run of small assays.
    xyz = data.iloc[:, :3]
    grades = data.iloc[:, 3:5].set_axis(["Cu", "Au"], axis=1)
    holes = gs.infer_holes(xyz, 12.5)
    weights = declustered(xyz, grades)
    scores = grades.apply(lambda grade: gs.NormalScores(grade, weights=weights, xyz=xyz).scores)
    simulators = {"Gaussian": partial(simulate_gaussian, gs.auto_fit_model(xyz, scores, sill=1).model, declustered)}
    for title, minimum in [("Two fields, maximum", False), ("Two fields, minimum", True), ("", None)]:
        start = time.process_time()
        model, notes = said(gs.fit_max_gaussian_likelihood, xyz, grades, weights=weights, minimum=minimum)
        print(f"minimum={minimum}: {time.process_time() - start:.0f} s of CPU\n{model}\n{notes}\n", flush=True)
        if title:
            simulators[title] = partial(simulate_maximum, model, declustered)

    rows = []
    for title, simulate in simulators.items():
        check = gs.jackknife(xyz, grades, simulate, holes=holes, folds=5)
        for v, name in enumerate(grades):
            error = check.error[:, v]
            departure = max(check.share[:, v] - check.probability, key=abs)
            rows.append(
                f"| {name} | {title} | {error.mean() / grades[name].mean():+.1%} | {np.sqrt(np.mean(error**2)):.3f} "
                f"| {check.correlation[v]:.2f} | {check.share_beyond[v]:.1%} | {departure:+.3f} |"
            )
    print("| variable | model | mean error | RMSE | correlation | beyond 2.5 | largest accuracy departure |")
    print("|---" * 7 + "|", *sorted(rows), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"synthetic": synthetic, "real": real}[sys.argv[1]](*sys.argv[2:])
