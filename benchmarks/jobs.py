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


def inputs() -> None:
    from pathlib import Path

    import workloads

    workloads.write(Path())


def agreement() -> None:
    difference = np.abs(np.loadtxt("kt3d_point.out", skiprows=4) - np.load("krigekit.npy")).max()
    print(f"{difference:.1e}")


if __name__ == "__main__":
    globals()[sys.argv[1]]()
