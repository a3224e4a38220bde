"""The annealers' misfits in plain NumPy, from their output files. Nothing here uses the package."""

import re

import numpy as np
from helpers import CASES, table

SEEDS = (69069, 1001, 20023, 300007, 4000037)


def legacy(case):
    return CASES / "annealing" / case / "legacy.out"


def reported(summary):
    """The misfits in a run's summary, which come from the engine's running sums."""
    return {name: float(value) for name, value in re.findall(r"(\w+) ([-+.e\d]+)", summary.split("misfits:")[1])}


def quantile(values, weights, levels):
    order = np.lexsort((weights, values))  # The published misfit of sasim's histogram has its ties in this order.
    positions = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.interp(levels, positions, values[order])


def levels(count):
    return np.arange(1, count + 1) / (count + 1)


def histogram_misfits(p, low, high, half_width, mean, variance, quantiles):
    n = len(p)
    z = np.linspace(low, high, n)
    neighbours = [np.mean([p[j] for j in range(n) if 0 < abs(j - i) <= half_width]) for i in range(n)]
    return {
        "mean": abs(p @ z - mean),
        "variance": abs(p @ z**2 - (p @ z) ** 2 - variance),
        "smoothness": np.sum((p - neighbours) ** 2),
        "quantiles": sum((p[: 1 + int(n * (t - low) / (high - low))].sum() - level) ** 2 for level, t in quantiles),
    }


def scatter_misfits(path, x_margin, y_margin, data, correlation, window_size, limit_count):
    (x, f), (y, g) = x_margin.T, y_margin.T
    p = table(path)[:, -1].reshape(len(y), len(x))
    data = data[(data[:, 0] >= x[0]) & (data[:, 0] < x[-1]) & (data[:, 1] >= y[0]) & (data[:, 1] < y[-1])]
    xx, yy = np.meshgrid(x, y)
    covariances = np.cov(xx.ravel(), yy.ravel(), aweights=p.ravel())

    slope = np.sign(correlation) * (data[:, 1].std() / (y[1] - y[0])) / (data[:, 0].std() / (x[1] - x[0]))
    offsets = [(i, j) for i in range(-10, 11) for j in range(-10, 11) if i or j]
    offsets.sort(key=lambda o: (o[0] + slope * o[1]) ** 2 + 16 * (o[1] - slope * o[0]) ** 2)
    padded = np.pad(p, 10)
    means = np.mean([np.roll(padded, (j, i), (0, 1))[10:-10, 10:-10] for i, j in offsets[:window_size]], axis=0)

    edges = [
        [-np.inf, *(values[np.cumsum(shares) >= level][0] + 1e-9 for level in levels(limit_count)), np.inf]
        for values, shares in ((x, f), (y, g))
    ]
    ours = np.histogram2d(xx.ravel(), yy.ravel(), edges, weights=p.ravel())[0]
    theirs = np.histogram2d(data[:, 0], data[:, 1], edges)[0] / len(data)
    return {
        "margins": np.sum((p.sum(axis=0) - f) ** 2) + np.sum((p.sum(axis=1) - g) ** 2),
        "correlation": (covariances[0, 1] / np.sqrt(np.prod(covariances.diagonal())) - correlation) ** 2,
        "smoothness": np.sum((p - means) ** 2),
        "classes": np.sum((ours - theirs) ** 2),
        "total": abs(p.sum() - 1),
    }


def shifted(cube, lag):
    """The value at each node plus an (x, y, z) lag, and NaN beyond the grid."""
    width = max(map(abs, lag))
    padded = np.pad(cube.astype(float), width, constant_values=np.nan)
    return np.roll(padded, [-step for step in lag[::-1]], (0, 1, 2))[width:-width, width:-width, width:-width]


def shortest_lags(shape, spacing, count):
    nx, ny, nz = (range(-(n // 2), n // 2 + 1) for n in shape)
    lags = [(i, j, k) for k in nz for j in ny for i in nx if (k, j, i) > (0, 0, 0)]
    return sorted(lags, key=lambda lag: np.linalg.norm(np.multiply(lag, spacing)))[:count]


def variogram(cube, lags):
    return np.array([np.nanmean((shifted(cube, lag) - cube) ** 2) / 2 for lag in lags])


def spherical(lags, spacing, nugget, sill, reach):
    r = np.minimum(np.linalg.norm(np.multiply(lags, spacing), axis=1) / reach, 1)
    return nugget + sill * (1.5 * r - 0.5 * r**3)


def class_misfit(values, secondary, pairs, primary_count, secondary_count):
    pairs = pairs[np.argsort(pairs[:, 1], kind="stable")]
    ends = [len(pairs) * j // (secondary_count + 1) for j in range(secondary_count + 2)]
    node_class = sum(secondary >= pairs[end - 1, 1] for end in ends[1:-1])
    misfit = 0
    for j in range(secondary_count + 1):
        ranked = np.sort(pairs[ends[j] : ends[j + 1], 0])
        limits = [ranked[(len(ranked) - 1) * k // (primary_count + 1)] for k in range(1, primary_count + 1)]
        counts = np.histogram(values[node_class == j], [-np.inf, *limits, np.inf])[0]
        misfit += np.abs(counts - counts.mean()).sum()
    return misfit


def pair_misfit(image, training, lags):
    misfit = 0
    for lag in lags:
        heads, training_heads = shifted(image, lag), shifted(training, lag)
        for a in np.unique(training):
            for b in np.unique(training):
                excess = np.sum((image == a) & (heads == b)) - np.sum((training == a) & (training_heads == b))
                misfit += (excess / np.sum(~np.isnan(heads))) ** 2
    return misfit


def assert_as_good_as_gslib(measure, run, gslib_output, expected):
    """`expected` has, for each component, the misfit of GSLIB's output and the limit of our median over five seeds."""
    of_gslib = measure(gslib_output)
    ours = [measure(run(seed)) for seed in SEEDS]
    for name, (published, limit) in expected.items():
        assert np.isclose(of_gslib[name], published, rtol=0.01, atol=0), (name, of_gslib[name])
        median = np.median([misfits[name] for misfits in ours])
        assert median <= limit, (name, median)
