"""tbsim and sgsim against the moments that they must have. Tolerances are multiples of the sampling error."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

KINDS = [gs.Spherical, gs.Exponential, gs.Gaussian, gs.Cubic]
ANGLES = (35, -20, 15)
SILL = np.array([[1, -0.7], [-0.7, 1]])
MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (14, 8, 5), ANGLES)])
LMC = gs.Model([gs.Nugget(0.1 * np.eye(2)), gs.Exponential(0.9 * SILL, (14, 8, 5), ANGLES)])
STEPS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, -1)]


def assert_mean(samples, wanted, errors=4.5):
    """The mean over the first axis is within so many standard errors."""
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - wanted) <= errors * error + 1e-9).all()


def assert_variogram(values, grid, model, lags):
    found = [gs.grid_variogram(grid, one, STEPS, lag_count=lags).value for one in values]
    separations = np.multiply(STEPS, grid.spacing)[:, None] * np.arange(1, lags + 1)[:, None]
    wanted = reference.covariance(model, np.zeros(3)) - reference.covariance(model, separations)
    assert_mean(found, wanted if values.ndim == 3 else wanted[..., 0, 0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("spacing", [0.02, 1.5])
def test_turning_bands_reproduce_direct_and_cross_variograms(kind, spacing):
    model, grid = gs.Model([kind(SILL, (14, 8, 5), ANGLES)]), gs.Grid((24, 14, 12), spacing=spacing)
    assert_variogram(gs.tbsim(None, None, grid, model, realizations=100, seed=1).values, grid, model, 8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shared", [False, True])
def test_sgsim_reproduces_the_variogram(kind, shared):
    model, grid = gs.Model([gs.Nugget(0.1), kind(0.9, (7, 5, 4), ANGLES)]), gs.Grid((8, 8, 6))
    search = gs.Search((14, 10, 8), ANGLES, max_data=60)
    found = gs.sgsim(None, None, grid, model, search, realizations=120, seed=2, shared_path=shared)
    assert_variogram(found.values, grid, model, 4)


def test_the_nugget_is_white_and_gaussian():
    from scipy.stats import kstest

    grid = gs.Grid((60, 50, 40), origin=(500_000, 7_000_000, 0))
    first, second = gs.tbsim(None, None, grid, gs.Model([gs.Nugget(1)]), realizations=2, seed=3).values
    assert kstest(first, "norm").pvalue > 0.001
    for other in (second, *(np.roll(first, step) for step in (1, 2, 60, 3000))):
        assert abs(np.mean(first * other)) < 4 / np.sqrt(grid.size)


def test_no_band_stands_out():
    """A band is a spike in the spectrum: no wave may hold much of the variance of the shortest increments."""
    grid = gs.Grid((256, 256))
    field = gs.tbsim(None, None, grid, gs.Model([gs.Spherical(1, 100)]), seed=4).values.reshape(256, 256)
    power = np.abs(np.fft.rfft2(np.diff(field, axis=0))) ** 2
    assert power.max() < 0.02 * power.sum()


@pytest.mark.parametrize("shape", [(1, 1, 1), (300, 1, 1), (1, 45, 3), (7, 9, 31), (25, 130, 2), (26, 3, 2)])
def test_a_grid_and_its_nodes_as_points_get_one_field(engine, shape):
    grid = gs.Grid(shape, origin=(500_000.1, 7_000_000.3, 10), spacing=(0.7, 1.1, 2))
    on_grid = gs.tbsim(None, None, grid, LMC, seed=5, lines=300).values
    assert_allclose(on_grid, gs.tbsim(None, None, grid.coordinates(), LMC, seed=5, lines=300).values, atol=3e-5)


def conditional_moments(found, kriged):
    deviations = found - kriged.estimate
    assert_mean(deviations, 0)
    assert_mean(deviations**2, kriged.variance)


@pytest.mark.parametrize("search", [None, gs.Search(30, max_data=10)])
@pytest.mark.parametrize("mean", [(0.5, -1), None])
def test_conditional_turning_bands_have_the_moments_of_cokriging(search, mean):
    rng = np.random.default_rng(6)
    xyz, values = rng.uniform(0, 15, (25, 3)), rng.normal(0, 1, (25, 2))
    values[::3, 0] = values[1::4, 1] = np.nan
    targets = np.r_[xyz[:6], rng.uniform(0, 15, (10, 3))]
    found = gs.tbsim(xyz, values, targets, LMC, search, realizations=500, seed=7, mean=mean, lines=200).values
    known = ~np.isnan(values[:6])
    assert_allclose(found[:, :6][:, known], np.tile(values[:6][known], (500, 1)), atol=1e-9)
    conditional_moments(found, gs.cokrige(xyz, values, targets, LMC, search, mean=mean))


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("search", [None, gs.Search((28, 16, 10), ANGLES, max_data=40)])
def test_conditional_sgsim_has_the_moments_of_kriging(shared, search):
    rng, grid = np.random.default_rng(8), gs.Grid((5, 4, 3), spacing=2)
    xyz, values = np.r_[grid.coordinates()[[7, 30]], rng.uniform(-2, 10, (12, 3))], rng.normal(0, 1, 14)
    found = gs.sgsim(xyz, values, grid, MODEL, search, realizations=400, seed=9, mean=0.3, shared_path=shared).values
    assert_allclose(found[:, [7, 30]], np.tile(values[:2], (400, 1)))
    conditional_moments(found, gs.krige(xyz, values, grid, MODEL, mean=0.3))


@pytest.mark.parametrize("on_nodes", [False, True])
def test_sgsim_without_a_mean_has_the_moments_of_ordinary_kriging(on_nodes):
    """Data on nodes are kriged from the table of covariances, and other data from their coordinates."""
    grid = gs.Grid((12, 1))
    xyz = np.array([[0.0, 0, 0], [1, 0, 0], [3, 0, 0]]) + (0 if on_nodes else 0.4)
    values = np.array([2.5, 3.5, 2.8])
    target = 11
    mask = np.isin(np.arange(grid.size), [0, 1, 3, target] if on_nodes else [target])

    system = np.ones((4, 4))
    system[:3, :3] = reference.covariance(MODEL, xyz[:, None] - xyz)[..., 0, 0]
    system[3, 3] = 0
    right_hand_side = np.append(reference.covariance(MODEL, xyz - grid.coordinates()[target])[:, 0, 0], 1)
    solution = np.linalg.solve(system, right_hand_side)
    estimate = solution[:3] @ values
    variance = MODEL.sill - solution @ right_hand_side

    found = gs.sgsim(xyz, values, grid, MODEL, realizations=2000, seed=12, mean=None, mask=mask, shared_path=True)
    errors = found.values[:, target] - estimate
    assert_mean(errors, 0)
    assert_mean(errors**2, variance)


def test_multiple_grids_keep_a_long_range_that_a_small_search_would_lose():
    """With one neighbour on a line, a random path gives too little correlation between distant nodes.

    The two ends of every 16th row are on the coarsest grid. They come first, so their correlation is the model's
    exactly. The rows are far apart, so each is an independent trial.
    """
    grid = gs.Grid((17, 16 * 500), spacing=(1, 1000))
    mask = np.zeros((16 * 500, 17), dtype=bool)
    mask[::16] = True
    model = gs.Model([gs.Nugget(0.5), gs.Spherical(0.5, 400)])
    found = gs.sgsim(None, None, grid, model, gs.Search(20, max_data=1), realizations=8, seed=13, mask=mask)
    values = found.values[:, mask.ravel()].reshape(-1, 17)
    lag = 16 / 400
    wanted = 0.5 + 0.5 * (1.5 * lag - 0.5 * lag**3)
    assert_mean((values[:, 0] - values[:, 16]) ** 2 / 2, wanted)


@pytest.mark.parametrize(
    ("simulate", "options"), [(gs.tbsim, {}), (gs.sgsim, {}), (gs.sgsim, {"shared_path": True, "mean": None})]
)
def test_a_realization_depends_on_neither_their_number_nor_the_threads(engine, simulate, options):
    rng, grid = np.random.default_rng(10), gs.Grid((25, 12, 6))
    job = rng.uniform(0, 12, (30, 3)), rng.normal(0, 1, 30), grid, MODEL, gs.Search(8, max_data=12, max_per_octant=3)
    few = simulate(*job, seed=11, **options).values
    gs.set_threads(3)
    many = simulate(*job, realizations=19, seed=11, **options).values
    assert few.shape == (1, grid.size)
    assert_array_equal(few[0], many[0])
    assert len(np.unique(many[:, 0])) == 19


def test_a_grid_node_on_a_datum_takes_it():
    grid = gs.Grid((30, 20), origin=(0.1, 0.1), spacing=0.3)
    found = gs.tbsim([[0.7, 1.0]], [1.5], grid, MODEL, realizations=3, seed=1)
    assert_allclose(found.to_xarray()["value"].isel(x=2, y=3), 1.5, atol=1e-9)


def test_a_mask_and_a_fresh_seed():
    grid, mask = gs.Grid((10, 8)), np.arange(80) % 3 > 0
    found = gs.sgsim([[0, 0]], [2.0], grid, MODEL, gs.Search(10), mask=mask, realizations=2)
    assert_array_equal(np.isnan(found.values), [~mask] * 2)
    again = gs.sgsim([[0, 0]], [2.0], grid, MODEL, gs.Search(10), mask=mask, realizations=2, seed=found.seed)
    assert again.to_frame().equals(found.to_frame())


def test_bad_requests():
    grid = gs.Grid((50, 50))
    for simulate in (gs.tbsim, gs.sgsim):
        with pytest.raises(gs.GslibError, match="power"):
            simulate(None, None, grid, gs.Model([gs.Power(1, 1)]))
        with pytest.raises(gs.GslibError, match="both xyz and values"):
            simulate([[0, 0]], None, grid, MODEL)
        with pytest.raises(gs.GslibError, match="GB of memory"):
            simulate(None, None, gs.Grid((1000, 1000)), MODEL, gs.Search(3), realizations=10**7)
        with pytest.warns(gs.GslibWarning, match="simulate normal scores"):
            simulate([[0, 0], [9, 9]], [5, 900], grid, MODEL, gs.Search(3))
    with pytest.raises(gs.GslibError, match="without a search"):
        gs.sgsim(None, None, grid, MODEL)
