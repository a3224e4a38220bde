"""The workloads that are Python programs, ours and the peers': `python jobs.py NAME`, in the workloads' folder."""

import sys

import numpy as np


def krigekit_point() -> None:
    """The yardstick: kt3d_point in krigekit, whose dips are positive downwards."""
    import krigekit

    data = np.loadtxt("deposit.dat", skiprows=9)
    z, y, x = np.meshgrid(2.5 + 5 * np.arange(50), 5 + 10.0 * np.arange(100), 5 + 10.0 * np.arange(100), indexing="ij")
    turned = {"azimuth": 30, "dip": 10}
    job = krigekit.Kriging(ndim=3, anisotropic_search=True)
    job.set_obs(1, data[:, 1:4], data[:, 4])
    job.set_grid(np.c_[x.ravel(), y.ravel(), z.ravel()])
    job.set_vgm(1, 1, "sph", nugget=0.1, sill=0.5, a_major=120, a_minor1=80, a_minor2=40, **turned)
    job.set_vgm(1, 1, "exp", sill=0.4, a_major=400, a_minor1=250, a_minor2=100, **turned)
    job.set_search(1, anis1=0.75, anis2=0.375, nmax=32, maxdist=200, **turned)
    job.solve(nthread=2)
    np.save("krigekit.npy", np.column_stack(job.get_results()))


ANGLES = (30, -10, 0)


def model():
    import pygslib_lite as gs

    shaped = [gs.Spherical(0.5, (120, 80, 40), ANGLES), gs.Exponential(0.4, (400, 250, 100), ANGLES)]
    return gs.Model([gs.Nugget(0.1), *shaped])


def three_passes() -> None:
    """kt3d_block with hole limits, files included."""
    import pygslib_lite as gs

    data, grid = gs.read_geoeas("deposit.dat"), gs.Grid((100, 100, 50), (5, 5, 2.5), (10, 10, 5))
    passes = [
        gs.Search(
            np.multiply((200, 150, 75), share), ANGLES, min_data=least, max_data=32, max_per_hole=6, min_holes=holes
        )
        for share, least, holes in ((0.35, 12, 4), (0.6, 8, 3), (1, 4, 1))
    ]
    xyz = data[["x", "y", "z"]]
    found = gs.estimate_blocks(xyz, data["cu"], grid, model(), passes, discretization=(4, 4, 2), holes=data["hole"])
    gs.write_geoeas("passes.out", {"estimate": found.estimate.round(8), "variance": found.variance.round(8)})


def krige_blocks(variant: str = "plain") -> None:
    """kt3d_block as a Python call, without the output file, which would hide part of a variant's cost."""
    import pygslib_lite as gs

    data = gs.read_geoeas("deposit.dat")
    grid = gs.Grid((100, 100, 50), (5, 5, 2.5), (10, 10, 5))
    high_grade = None
    if variant == "restricted":
        high_grade = (data["cu"].quantile(0.95), (30, 25, 10))
    orientation = None
    if variant == "oriented":
        x, y, z = grid.coordinates().T
        orientation = np.column_stack([30 + 40 * np.sin(y / 150), 50 * np.sin(x / 100), 20 * np.cos(z / 60)])
    search = gs.Search((200, 150, 75), ANGLES, min_data=4, max_data=32, high_grade=high_grade)
    xyz = data[["x", "y", "z"]]
    gs.krige(xyz, data["cu"], grid, model(), search, discretization=(4, 4, 2), orientation=orientation)


def restricted_blocks() -> None:
    krige_blocks("restricted")


def oriented_blocks() -> None:
    krige_blocks("oriented")


def simulate(method: str, **options: object) -> None:
    """Unconditionally, with sgsim's grid and model."""
    import pygslib_lite as gs

    grid = gs.Grid((100, 100, 100), (5, 5, 1.25), (10, 10, 2.5))
    search = gs.Search((200, 150, 75), ANGLES, max_data=32)
    getattr(gs, method)(None, None, grid, model(), search, seed=1, **options)


def tbsim() -> None:
    simulate("tbsim")


def shared_path_1() -> None:
    simulate("sgsim", shared_path=True)


def shared_path_100() -> None:
    simulate("sgsim", shared_path=True, realizations=100)


def conditional_sgsim(**options: object):
    """The workload sgsim as a Python call: the transform, and the realizations of the normal scores."""
    import pygslib_lite as gs

    data = gs.read_geoeas("deposit.dat")
    normal = gs.NormalScores(data["cu"])
    grid = gs.Grid((100, 100, 100), (5, 5, 1.25), (10, 10, 2.5))
    search = gs.Search((200, 150, 75), ANGLES, max_data=32)
    return normal, gs.sgsim(data[["x", "y", "z"]], normal.scores, grid, model(), search, seed=1, **options)


def python_sgsim() -> None:
    """The same work as the program, files included."""
    import pygslib_lite as gs

    normal, simulated = conditional_sgsim(realizations=4)
    gs.write_geoeas("python_sgsim.out", {"value": normal.inverse(simulated.values).round(6).ravel()})


def shared_path_store(shared_path: bool = True) -> None:
    import shutil

    shutil.rmtree("realizations.zarr", ignore_errors=True)
    conditional_sgsim(realizations=100, shared_path=shared_path, store="realizations.zarr")


def own_paths_store() -> None:
    shared_path_store(shared_path=False)


def tbsim_store() -> None:
    import pygslib_lite as gs

    data = gs.read_geoeas("deposit.dat")
    scores = gs.NormalScores(data["cu"]).scores
    grid = gs.Grid((100, 100, 100), (5, 5, 1.25), (10, 10, 2.5))
    search = gs.Search((200, 150, 75), ANGLES, max_data=32)
    gs.tbsim(data[["x", "y", "z"]], scores, grid, model(), search, realizations=100, seed=1, store="bands.zarr")


def copper_and_arsenic(count: int, extent: tuple[int, ...], seed: int = 1):
    """Prado's model, and a truth at random points."""
    import pygslib_lite as gs

    def spherical(cu: float, cross: float, arsenic: float, ranges: tuple[int, ...]):
        return gs.Spherical([[cu, cross], [cross, arsenic]], ranges)

    rough = gs.Model([spherical(50, 20, 10, (20, 5, 10)), spherical(150, 108, 90, (75, 10, 50))])
    both = gs.MaxGaussian([[0, 0], [2, 6]], [rough, gs.Model([spherical(10, 0.7, 1, (500, 110, 300))])])
    xyz = np.random.default_rng(seed).uniform(0, extent, (count, len(extent)))
    return both, xyz, gs.maxsim(None, None, xyz, both, seed=seed).values[0]


def maxsim(count: int = 305, extent: tuple[int, ...] = (200, 400), realizations: int = 100) -> None:
    import pygslib_lite as gs

    both, xyz, y = copper_and_arsenic(count, extent)
    grid = gs.Grid((200, 80, 1)[: len(extent)], spacing=(1, 5, 1)[: len(extent)])
    gs.maxsim(xyz, y, grid, both, gs.Search((500, 110, 300)), realizations=realizations, seed=2)


def maxsim_more_data() -> None:
    maxsim(10_000, (1000, 1000, 250), 8)


def maxsim_accuracy() -> None:
    import pygslib_lite as gs

    true, drawn = [], []
    for seed in range(20):
        both, xyz, y = copper_and_arsenic(305 + 300, (200, 400), seed)
        drawn.append(gs.maxsim(xyz[:305], y[:305], xyz[305:], both, realizations=40, seed=seed + 99).values)
        true.append(y[305:])
    found = gs.accuracy(np.concatenate(true), np.concatenate(drawn, axis=1))
    print(np.abs(found.share.T - found.probability).max(axis=1))


def on_a_cluster() -> None:
    """kt3d_block on four times the blocks, without files or start-up."""
    import time
    from pathlib import Path

    from distributed import Client, LocalCluster

    import pygslib_lite as gs

    data, grid = gs.read_geoeas("deposit.dat"), gs.Grid((200, 200, 50), (2.5, 2.5, 2.5), 5)
    search = gs.Search((200, 150, 75), ANGLES, min_data=4, max_data=32)

    def seconds(targets=grid, **options) -> float:
        began = time.perf_counter()
        gs.krige(data[["x", "y", "z"]], data["cu"], targets, model(), search, discretization=(4, 4, 2), **options)
        return time.perf_counter() - began

    times = {"two threads": seconds()}
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        client.run(gs.set_threads, 1)
        seconds(gs.Grid((40, 40, 4)), client=client, store="warm.zarr")
        times["two workers"] = seconds(client=client)
        times["two workers, writing a store"] = seconds(client=client, store="blocks.zarr")
    print("\n| 2 million blocks on | seconds | overhead |\n|---|---|---|")
    for label, taken in times.items():
        print(f"| {label} | {taken:.1f} | {taken / times['two threads'] - 1:+.0%} |")
    stored = sum(path.stat().st_size for path in Path("blocks.zarr").rglob("*"))
    print(f"\nThe store takes {stored / grid.size:.0f} bytes a block.")


def inputs() -> None:
    from pathlib import Path

    import workloads

    workloads.write(Path())


def agreement() -> None:
    """A par run breaks a near tie for the last neighbour as GSLIB does, so a few nodes have another sample."""
    differences = np.abs(np.loadtxt("kt3d_point.out", skiprows=4) - np.load("krigekit.npy")).max(axis=1)
    others = differences > 1e-4
    print(f"{differences[~others].max():.1e}, except at {others.sum()} nodes")


if __name__ == "__main__":
    globals()[sys.argv[1]]()
