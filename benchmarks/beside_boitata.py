"""Three jobs as Python calls, ours and boitata's: `python beside_boitata.py NAME`, in the workloads' folder.

A job prints the seconds of its calls, without imports or files, and saves its result. `agreement` compares those.
boitata has one anisotropy for all its structures, so the exponential has the spherical's ratios here.
"""

import sys
import time
from contextlib import contextmanager

import numpy as np

RATIOS = (2 / 3, 1 / 3)
KRIGING_SHAPE = (100, 100, 50)
SIMULATION_SHAPE = (100, 100, 100)
EXTENT = np.array([1000, 1000, 250])
SHARED_PATH_REALIZATIONS = 20
TURNING_BANDS_REALIZATIONS = 4
LINES = 1000
#: The statistics of four realizations vary by a few percent of the variance from one seed to the next.
CHANCE = 0.1


def samples():
    table = np.loadtxt("deposit.dat", skiprows=9)
    return table[:, 1:4].copy(), table[:, 4].copy()


@contextmanager
def timed():
    began = time.perf_counter()
    yield
    print(time.perf_counter() - began)


def ours(shape):
    """Our package, with its lazy imports done, and the grid, model and search."""
    import scipy.special  # noqa: F401

    import pygslib_lite as gs

    _ = gs.krige, gs.sgsim, gs.tbsim, gs.NormalScores
    angles = (30, -10, 0)
    spacing = EXTENT / shape
    spherical = gs.Spherical(0.5, np.multiply(120, (1, *RATIOS)), angles)
    exponential = gs.Exponential(0.4, np.multiply(400, (1, *RATIOS)), angles)
    model = gs.Model([gs.Nugget(0.1), spherical, exponential])
    return gs, gs.Grid(shape, spacing / 2, spacing), model, gs.Search((200, 150, 75), angles, min_data=4, max_data=32)


def theirs(shape):
    """The same for boitata, whose dips are positive downwards, and whose grids start at their corner."""
    import boitata

    rotation = (30, 10, 0)
    structures = [("spherical", 0.5, 120), ("exponential", 0.4, 400)]
    model = boitata.Variogram(structures, nugget=0.1, rotation=rotation, ratios=RATIOS)
    search = boitata.Search(ranges=(200, 150, 75), rotation=rotation, min_samples=4, max_samples=32)
    return boitata, boitata.BlockModel((0, 0, 0), (EXTENT / shape).tolist(), shape), model, search


def our_krige():
    gs, grid, model, search = ours(KRIGING_SHAPE)
    xyz, grades = samples()
    with timed():
        found = gs.krige(xyz, grades, grid, model, search)
    return [found.estimate, found.variance]


def their_krige():
    boitata, grid, model, search = theirs(KRIGING_SHAPE)
    xyz, grades = samples()
    with timed():
        return boitata.OrdinaryKriging(model, search).fit(xyz, grades).predict(grid, return_variance=True)


def our_simulation(method, **options):
    gs, grid, model, search = ours(SIMULATION_SHAPE)
    xyz, grades = samples()
    with timed():
        normal = gs.NormalScores(grades)
        simulated = getattr(gs, method)(xyz, normal.scores, grid, model, search, seed=1, **options)
        return normal.inverse(simulated.values, out=simulated.values)


def our_shared_path():
    return our_simulation("sgsim", realizations=SHARED_PATH_REALIZATIONS, shared_path=True)


def their_shared_path():
    boitata, grid, model, search = theirs(SIMULATION_SHAPE)
    xyz, grades = samples()
    with timed():
        simulator = boitata.SGS(model, search).fit(xyz, grades)
        return simulator.simulate(grid, n=SHARED_PATH_REALIZATIONS, seed=1, path="shared", keep=True).realizations


def our_turning_bands():
    return our_simulation("tbsim", realizations=TURNING_BANDS_REALIZATIONS, lines=LINES)


def their_turning_bands():
    boitata, grid, model, search = theirs(SIMULATION_SHAPE)
    xyz, grades = samples()
    with timed():
        simulator = boitata.TurningBands(model, bands=LINES, search=search).fit(xyz, grades)
        return simulator.simulate(grid, n=TURNING_BANDS_REALIZATIONS, seed=1, keep=True).realizations


def statistics(realizations):
    """The mean and the variance of the log grades, and their variogram at some lags along each axis."""
    fields = np.log(realizations).reshape(-1, *SIMULATION_SHAPE[::-1])
    figures = [fields.mean(), fields.var()]
    for axis in (1, 2, 3):
        along = np.moveaxis(fields, axis, 0)
        figures += [np.mean((along[lag:] - along[:-lag]) ** 2) / 2 for lag in (1, 3, 9)]
    return np.array(figures)


def agreement():
    """Print how the answers differ, and fail if that is more than rounding or chance explains."""
    difference = np.abs(np.load("our_krige.npy") - np.load("their_krige.npy")).max()
    print(f"Kriged estimates and variances differ by at most {difference:.1e}.")
    failed = not difference < 1e-6
    for job in ("shared_path", "turning_bands"):
        own, other = (np.load(f"{side}_{job}.npy") for side in ("our", "their"))
        mean, variance, *variograms = np.abs(statistics(own) - statistics(other))
        total = np.log(other).var()
        # Realizations of the two packages should differ from each other no more than those of one do.
        across = np.mean(np.log(own / other) ** 2) / np.mean(np.log(other[1:] / other[:-1]) ** 2)
        print(
            f"{job}: the log grades' means differ by {mean:.3f}, their variances by {variance / total:.1%}, and their "
            f"variograms by at most {max(variograms) / total:.1%} of the variance. Realizations of the two differ "
            f"{across:.3f} times as much as boitata's own."
        )
        failed |= not (max(mean, variance / total, max(variograms) / total, abs(across - 1)) < CHANCE)
    if failed:
        sys.exit("The answers do not agree.")


if __name__ == "__main__":
    result = globals()[sys.argv[1]]()
    if result is not None:
        np.save(f"{sys.argv[1]}.npy", result)
