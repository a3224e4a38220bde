"""Slow, plain NumPy versions of the engine's methods. They share no code with the package."""

import numpy as np

import pygslib_lite as gs


def scaled(lags, angles, lengths):
    """Anisotropic distance in units of the major axis, by three turns in succession."""
    azimuth, dip, plunge = np.radians(angles)
    x, y, z = np.moveaxis(np.asarray(lags, dtype=float), -1, 0)
    ahead, left = x * np.sin(azimuth) + y * np.cos(azimuth), y * np.sin(azimuth) - x * np.cos(azimuth)
    ahead, up = ahead * np.cos(dip) + z * np.sin(dip), z * np.cos(dip) - ahead * np.sin(dip)
    left, up = left * np.cos(plunge) + up * np.sin(plunge), up * np.cos(plunge) - left * np.sin(plunge)
    return np.sqrt(ahead**2 + (left * lengths[0] / lengths[1]) ** 2 + (up * lengths[0] / lengths[2]) ** 2)


SHAPES = {
    gs.Spherical: lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
    gs.Exponential: lambda r: np.exp(-3 * r),
    gs.Gaussian: lambda r: np.exp(-3 * r**2),
    gs.HoleEffect: lambda r: np.cos(np.pi * r),
    gs.Cubic: lambda r: np.where(r < 1, 1 - 7 * r**2 + 35 / 4 * r**3 - 7 / 2 * r**5 + 3 / 4 * r**7, 0),
}


def covariance(model, lags, nugget=True):
    """(..., variables, variables)."""
    total = 0
    for structure in model.structures:
        h = scaled(lags, structure.angles, structure.ranges)
        if isinstance(structure, gs.Nugget):
            rho = (h < 1e-9) * float(nugget)
        elif isinstance(structure, gs.Power):
            rho = 10 - h ** structure.ranges[0]
        else:
            rho = SHAPES[type(structure)](h / structure.ranges[0])
        total = total + rho[..., None, None] * np.atleast_2d(structure.sill)
    return total


def octant(dx, dy, dz):
    if dx <= 0 < dy:
        quadrant = "NW"
    elif dx > 0 and dy >= 0:
        quadrant = "NE"
    else:
        quadrant = "SW" if dx < 0 and dy <= 0 else "SE"
    return quadrant, dz >= 0


def neighbours(xyz, target, search, holes=None, allowed=None):
    """Rows of the neighbours, nearest first."""
    rows = np.arange(len(xyz)) if allowed is None else np.flatnonzero(allowed)
    if search is None:
        return rows
    h = scaled(xyz[rows] - target, search.angles, search.radii).round(8)
    chosen, octants, used_holes = [], [], []
    for row in rows[np.argsort(h, kind="stable")[: np.sum(h <= search.radii[0])]]:
        where = octant(*(xyz[row] - target)) if search.max_per_octant else None
        if search.max_per_octant and octants.count(where) >= search.max_per_octant:
            continue
        if search.max_per_hole and used_holes.count(holes[row]) >= search.max_per_hole:
            continue
        chosen.append(row)
        octants.append(where)
        used_holes.append(None if holes is None else holes[row])
        if len(chosen) == search.max_data:
            break
    return np.array(chosen, dtype=int)


def block_points(counts, size):
    steps = [(np.arange(n) + 0.5) / n * side - side / 2 for n, side in zip(counts, size, strict=True)]
    return np.array([[x, y, z] for x in steps[0] for y in steps[1] for z in steps[2]])


def solve(model, xyz, variable, points, drift, target_drift, trend=False):
    """Weights (observations, variables) and error covariances, from the whole bordered system."""
    n, rows = len(xyz), np.arange(len(xyz))
    matrix = covariance(model, xyz[:, None] - xyz)[rows[:, None], rows, variable[:, None], variable]
    point = len(points) == 1
    sides = covariance(model, xyz[:, None] - points, point).mean(axis=1)[rows, variable] * (not trend)
    prior = covariance(model, points[:, None] - points, point).mean(axis=(0, 1))
    bordered = np.block([[matrix, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
    right = np.vstack([sides, target_drift])
    solution = np.linalg.solve(bordered, right)
    return solution[:n], prior - right.T @ solution


def krige(xyz, values, target, model, rows, *, counts=(1, 1, 1), size=(0, 0, 0), mean=None, drift=(), **options):
    """The estimate and variance at one target. `mean` and `external` are pairs (at the data, at the target)."""
    points, corner = target + block_points(counts, size), target - np.array(size) / 2

    def functions(places):
        terms = [np.prod([(places - corner)[:, "xyz".index(c)] for c in name], axis=0) for name in drift]
        return np.column_stack([np.ones(len(places)), *terms])[:, : 0 if mean else None]

    f, f0 = functions(xyz[rows]), functions(points).mean(axis=0)
    if external := options.get("external"):
        f, f0 = np.column_stack([f, external[0][rows]]), np.r_[f0, external[1]]
    w, errors = solve(model, xyz[rows], np.zeros(len(rows), int), points, f, f0[:, None], options.get("trend"))
    at_data, at_target = mean or (np.zeros(len(xyz)), 0)
    return at_target + w[:, 0] @ (values - at_data)[rows], errors[0, 0]


def random_structure(rng, kind, sill):
    ranges = rng.uniform(0.5, 1.6, 3) if kind is gs.Power else rng.uniform(25, 150, 3)
    if kind is gs.HoleEffect:
        ranges[1:] = 1e7
    return kind(sill / (100 if kind is gs.Power else 1), ranges, rng.uniform(-180, 360, 3))


def random_search(rng, **rules):
    return gs.Search(rng.uniform(25, 120, 3), rng.uniform(-180, 360, 3), **rules)
