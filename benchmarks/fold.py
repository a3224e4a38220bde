"""Dynamic against fixed anisotropy on a synthetic fold, judged by the true blocks: `python fold.py`.

The grade is a lognormal field in flat layers, which are then folded into a sine wave along x. The truth is thus not
drawn from the model that dynamic anisotropy assumes, which is straight within each neighbourhood.
"""

import warnings

import numpy as np

import pygslib_lite as gs

WAVELENGTH = 400
GRID = gs.Grid((40, 20, 20), origin=(5, 5, 2.5), spacing=(10, 10, 5))
POINTS = gs.Grid((160, 40, 40), origin=(1.25, 2.5, 1.25), spacing=(2.5, 5, 2.5))
DISCRETIZATION = (4, 2, 2)
LAYERED = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (150, 150, 15))])
SEEDS = range(1, 11)


def unfolded(xyz: np.ndarray, amplitude: float) -> np.ndarray:
    """Where points lay before the folding."""
    flat = xyz.copy()
    flat[:, 2] -= amplitude * np.sin(2 * np.pi * xyz[:, 0] / WAVELENGTH)
    return flat


def layer_angles(amplitude: float) -> np.ndarray:
    """The angles of the layers at each block: the major axis heads east, and dips with them."""
    x = GRID.coordinates()[:, 0]
    slope = amplitude * 2 * np.pi / WAVELENGTH * np.cos(2 * np.pi * x / WAVELENGTH)
    return np.column_stack([np.full(GRID.size, 90), np.degrees(np.arctan(slope)), np.zeros(GRID.size)])


def errors(amplitude: float, seed: int) -> list[float]:
    """The root mean squared errors of the ways to krige one truth, and the standard deviation of its blocks."""
    rng = np.random.default_rng(seed)
    collars = gs.Grid((10, 5), origin=(20, 20), spacing=40).coordinates()[:, :2] + rng.uniform(-10, 10, (50, 2))
    depths = np.arange(1.25, 100, 2.5)
    xyz = np.column_stack([np.repeat(collars, len(depths), axis=0), np.tile(depths, len(collars))])
    everywhere = unfolded(np.vstack([xyz, POINTS.coordinates()]), amplitude)
    grades = np.exp(0.6 * gs.tbsim(None, None, everywhere, LAYERED, seed=seed).values[0])
    values = grades[: len(xyz)]
    truth = grades[len(xyz) :].reshape(20, 2, 20, 2, 40, 4).mean(axis=(1, 3, 5)).ravel()

    # Each model is fitted to the samples: the fixed one as they lie, and the dynamic one along the layers.
    def fitted(coordinates: np.ndarray) -> gs.Model:
        directions = [gs.Direction(90, 0, vertical_bandwidth=3), gs.Direction(0, 0, vertical_bandwidth=3)]
        directions.append(gs.Direction(0, -90))
        experimental = gs.variogram(coordinates, values, directions, lag=5, lag_count=30)
        return gs.fit_model(experimental, [gs.Nugget, gs.Spherical.holding(angles=(90, 0, 0))])

    def error(model: gs.Model, orientation: np.ndarray | None = None) -> float:
        structure = model.structures[-1]
        search = gs.Search(4 * np.array(structure.ranges), structure.angles, max_data=24)
        kriged = gs.krige(xyz, values, GRID, model, search, discretization=DISCRETIZATION, orientation=orientation)
        return np.sqrt(np.mean((kriged.estimate - truth) ** 2))

    along_layers = fitted(unfolded(xyz, amplitude))
    angles = layer_angles(amplitude)
    rough_angles = angles + rng.normal(0, 10, angles.shape) * [0, 1, 0]
    return [error(fitted(xyz)), error(along_layers, angles), error(along_layers, rough_angles), truth.std()]


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GslibWarning)
    print("| steepest dip | fixed | dynamic | dynamic, dips wrong by 10° | dynamic wins | blocks' standard deviation |")
    print("|---|---|---|---|---|---|")
    for dip in (0, 15, 30, 45):
        found = np.array([errors(np.tan(np.radians(dip)) * WAVELENGTH / (2 * np.pi), seed) for seed in SEEDS])
        fixed, dynamic, rough, spread = found.mean(axis=0)
        wins = np.count_nonzero(found[:, 1] < found[:, 0] - 1e-6)
        print(f"| {dip}° | {fixed:.3f} | {dynamic:.3f} | {rough:.3f} | {wins} of {len(SEEDS)} | {spread:.3f} |")
