"""Whatever takes a grid honours its azimuth or refuses it by name; and a grid is a well-behaved value."""

import dataclasses
import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shapes import box, turn

import pygslib_lite as gs

AZIMUTH = 118.0
PLAIN = gs.Grid((6, 4, 2), (1000, 2000, 50), (20, 9, 5))
ROTATED = dataclasses.replace(PLAIN, azimuth=AZIMUTH)
RANDOM = np.random.default_rng(5)
XYZ = PLAIN.origin + RANDOM.uniform((-10, -5, -3), (110, 32, 8), (40, 3))
VALUES = RANDOM.normal(size=40)
GRADES = np.exp(VALUES)
CUBES = RANDOM.lognormal(size=(3, PLAIN.size))
BLOCK = {"discretization": (3, 2, 2)}


class Deposit:
    """The samples, the models and the grid, all turned by one azimuth."""

    def __init__(self, azimuth):
        self.grid = dataclasses.replace(PLAIN, azimuth=azimuth)
        self.xyz = turn(XYZ, azimuth, PLAIN.origin)
        angles = (20 + azimuth, -15, 5)
        self.model = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (90, 25, 12), angles)])
        self.lmc = gs.Model([gs.Spherical(np.eye(3) / 2 + 0.5, (90, 25, 12), angles)])
        self.search = gs.Search((200, 80, 50), angles, max_data=10)
        vertices, triangles = box((1004, 2001, 49), (1077, 2022, 56))
        self.solid = gs.Mesh(turn(vertices, azimuth, PLAIN.origin), triangles)
        self.kriging = (self.xyz, GRADES, self.grid, self.model, self.search)


def imok(d):
    models = dict.fromkeys(["indicator_model", "above_model", "below_model"], d.model)
    return gs.imok(d.xyz, GRADES, d.grid, threshold=1, **models, **BLOCK).estimate


def simulated_blocks(d, targets):
    if isinstance(targets, gs.Grid):
        options = {"model": d.model, "realizations": 1, "seed": 1, "discretization": (1, 1, 1)}
        return gs.simulate_blocks(d.xyz, GRADES, targets, d.search, **options).values
    normal = gs.NormalScores(GRADES, xyz=d.xyz)
    return normal.inverse(gs.tbsim(d.xyz, normal.scores, targets, d.model, d.search, seed=1, lines=500).values)


def shuffled_blocks(d):
    return pd.DataFrame(d.grid.coordinates(), columns=["x", "y", "z"]).sample(40, random_state=0)


def classes(d):
    samples = pd.DataFrame(d.xyz, columns=["x", "y", "z"]).assign(hole=np.arange(40))
    rules = [gs.ResourceClass("Indicated", distance=7), gs.ResourceClass("Inferred")]
    return gs.classify(shuffled_blocks(d), rules, samples, majority_on=d.grid) == "Indicated"


def blocks_of(result):
    return np.c_[result.estimate, result.variance]


#: These give the same numbers when the deposit and its grid are turned together.
TURN_TOGETHER = {
    "Mesh.fractions": lambda d: d.solid.fractions(d.grid),
    "block_fractions": lambda d: gs.block_fractions(d.grid, [d.solid, None]),
    "classify": classes,
    "cokrige": lambda d: blocks_of(gs.cokrige(d.xyz, np.outer(GRADES, [1, 2, 3]), d.grid, d.lmc, d.search, **BLOCK)),
    "cokrige_leach": lambda d: (
        gs.cokrige_leach(d.xyz, np.outer(9 + VALUES, [1, 0.7, 0.3]), d.grid, d.lmc, **BLOCK).minerals
    ),
    "decluster": lambda d: gs.decluster(d.xyz, GRADES, method="nearest", grid=d.grid).weights,
    "estimate_blocks": lambda d: blocks_of(gs.estimate_blocks(*d.kriging[:4], [d.search], **BLOCK)),
    "grade_tonnage": lambda d: gs.grade_tonnage(CUBES, [0, 1], grid=d.grid).to_frame(),
    "grid_variogram": lambda d: gs.grid_variogram(d.grid, CUBES[0], lag_count=1).value,
    "hole_spacing": lambda d: gs.hole_spacing(d.xyz, np.arange(40) // 4, d.grid),
    "imok": imok,
    "mik": lambda d: gs.mik(*d.kriging, [1, 2], **BLOCK).metal,
    "indicator_krige": lambda d: gs.indicator_krige(d.xyz, GRADES, d.grid, [1, 2], d.model, **BLOCK).probability,
    "joint_probability": lambda d: gs.joint_probability(CUBES[..., None], above={0: 1}, grid=d.grid).probability,
    "krige": lambda d: blocks_of(gs.krige(*d.kriging, **BLOCK)),
    "krige with all data and a drift": lambda d: blocks_of(gs.krige(*d.kriging[:4], drift=["x", "y"], **BLOCK)),
    "kriging_weights": lambda d: gs.kriging_weights(*d.kriging, chosen=[7], **BLOCK)["weight"],
    "locate_blocks": lambda d: gs.locate_blocks(shuffled_blocks(d), d.grid),
    "lusim": lambda d: gs.lusim(d.xyz, VALUES, d.grid, d.model, seed=1).values,
    "neighbourhood_analysis": lambda d: gs.neighbourhood_analysis(*d.kriging, radii=[], max_data=[])["slope"],
    "match_distribution": lambda d: gs.match_distribution(
        CUBES[0] > 1, [0, 1, 1], grid=d.grid, window=(1, 1, 0), seed=1
    ),
    "plot_variogram_reproduction": lambda d: np.vstack(
        [line.get_xydata() for line in gs.plot_variogram_reproduction(CUBES, d.model, grid=d.grid, lag_count=1).lines]
    ),
    "reblock": lambda d: d.grid._from_world(gs.reblock(CUBES, (3, 2, 1), grid=d.grid).grid.coordinates()),
    "sub_blocks": lambda d: gs.sub_blocks(d.grid, [d.solid], (20, 18, 10)).size,
    "summarize_realizations": lambda d: gs.summarize_realizations(CUBES, grid=d.grid).mean,
    "units_to_blocks": lambda d: gs.units_to_blocks(d.xyz, GRADES > 1, d.grid, model=d.model, search=d.search).labels,
}
#: These give a grid's cells what they give its centres as scattered points.
AS_POINTS = {
    "krige": lambda d, targets: gs.krige(d.xyz, GRADES, targets, d.model, d.search).to_frame(),
    "maxsim": lambda d, targets: gs.maxsim(None, None, targets, gs.MaxGaussian([0, 1], [d.model] * 2), seed=1).values,
    "simulate_blocks": simulated_blocks,
    "swaths": lambda d, targets: gs.swaths({"blocks": (targets, CUBES[0])}, axis="x", width=10).select_dtypes("number"),
    "tbsim": lambda d, targets: gs.tbsim(d.xyz, VALUES, targets, d.model, d.search, seed=1, lines=50).values,
}
#: The calls that refuse a rotated grid, and the name by which each does.
REFUSE = {
    "Grid.axes": (lambda d: d.grid.axes(), "Grid.axes"),
    "plot_section": (lambda d: gs.plot_section(d.grid, CUBES[0]), "plot_section"),
    "sgsim": (lambda d: gs.sgsim(d.xyz, VALUES, d.grid, d.model, d.search), "sgsim"),
    "sisim": (lambda d: gs.sisim(d.xyz, VALUES, d.grid, [0], d.model, d.search), "sisim"),
    "variogram_map": (lambda d: gs.variogram_map(d.grid, CUBES[0], lag=20), "variogram_map"),
    "write_blocks": (lambda d: gs.write_blocks("b.vti", d.grid, {}), "VTK image data"),
    "write_geoeas": (lambda d: gs.write_geoeas("b.dat", {"cu": CUBES[0]}, grid=d.grid), "GeoEAS"),
}


def test_every_function_that_takes_a_grid_is_walked():
    functions = {name: getattr(gs, name) for name in gs.__all__ if inspect.isfunction(getattr(gs, name))}
    arguments = {name: inspect.signature(function).parameters.values() for name, function in functions.items()}
    takers = {name for name in functions if any("Grid" in str(argument.annotation) for argument in arguments[name])}
    assert takers - {*TURN_TOGETHER, *AS_POINTS, *REFUSE} == set(), "add each to one of the tables in this file"


@pytest.mark.filterwarnings("ignore:.*negative estimate")
@pytest.mark.parametrize("name", TURN_TOGETHER)
def test_a_deposit_and_its_grid_turn_together(name):
    call = TURN_TOGETHER[name]
    assert_allclose(call(Deposit(AZIMUTH)), call(Deposit(0)), rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("name", AS_POINTS)
def test_a_rotated_grid_is_its_centres(name):
    deposit = Deposit(AZIMUTH)
    centres = ROTATED.coordinates()
    assert_allclose(centres, turn(PLAIN.coordinates(), AZIMUTH, PLAIN.origin), rtol=1e-14)
    assert_allclose(AS_POINTS[name](deposit, ROTATED), AS_POINTS[name](deposit, centres), atol=1e-4)


@pytest.mark.parametrize("name", REFUSE)
def test_a_refusal_names_the_method(work, name):
    call, words = REFUSE[name]
    with pytest.raises(gs.GslibError, match=f"{words}.*cannot take a rotated grid"):
        call(Deposit(AZIMUTH))


def test_the_y_axis_points_along_the_azimuth():
    centres = gs.Grid((2, 2, 1), (5, 5, 0), (1, 10, 1), azimuth=90).coordinates()
    assert centres[:, :2].tolist() == [[5, 5], [5, 4], [15, 5], [15, 4]]


def test_a_datum_on_a_node_is_honoured():
    centres = ROTATED.coordinates()[[3, 29]]
    values = gs.tbsim(centres, [1.5, -0.5], ROTATED, Deposit(0).model, seed=1, lines=20).values
    assert_allclose(values[0, [3, 29]], [1.5, -0.5])


def test_cubes_and_stores_keep_the_rotation(work):
    deposit = Deposit(AZIMUTH)
    result = gs.krige(deposit.xyz, VALUES, ROTATED, deposit.model, store="blocks.zarr")
    stored = gs.read_store("blocks.zarr")
    assert stored.grid == ROTATED
    pd.testing.assert_frame_equal(stored.to_frame(), result.to_frame())
    table = result.to_xarray().to_dataframe(dim_order=["z", "y", "x"]).reset_index()
    assert_allclose(table[["easting", "northing", "z"]], ROTATED.coordinates())
    with pytest.raises(gs.GslibError, match=r"blocks\.zarr"):
        gs.krige(deposit.xyz, VALUES, PLAIN, deposit.model, store="blocks.zarr")


@pytest.mark.parametrize("grid", [gs.Grid((4, 4)), gs.Grid((4, 4), (1, 2), (3, 5), azimuth=-30), gs.Grid((4, 4, 1))])
def test_a_repr_and_a_replacement_build_the_same_grid(grid):
    def kriged(targets):
        return gs.krige([[0, 0, 7], [3, 1, 7]], [1, 2], targets, gs.Model([gs.Spherical(1, 10)])).estimate

    for twin in (eval(repr(grid), vars(gs) | {"Grid": gs.Grid}), dataclasses.replace(grid)):
        assert twin == grid
        assert np.array_equal(kriged(twin), kriged(grid))


def test_a_replaced_plan_stays_a_plan_until_it_gets_a_third_axis():
    plan = gs.Grid((4, 4))
    assert plan != gs.Grid((4, 4, 1))
    assert dataclasses.replace(plan, spacing=5, origin=(1, 2)) == gs.Grid((4, 4), (1, 2), 5)
    assert dataclasses.replace(plan, shape=(2, 3)) == gs.Grid((2, 3))
    assert dataclasses.replace(plan, shape=(4, 4, 2)) == gs.Grid((4, 4, 2))
    assert dataclasses.replace(plan, origin=(0, 0, 9)) == gs.Grid((4, 4, 1), (0, 0, 9))
