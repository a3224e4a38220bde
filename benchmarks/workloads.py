"""The benchmark deposit, 20,000 composites in 400 inclined holes in 1000 x 1000 x 250 m, and its par files."""

from pathlib import Path

import numpy as np

PER_HOLE = 50
SEARCH = "200 150 75\n30 -10 0"


def write_deposit(path: Path, holes: int = 400) -> None:
    rng = np.random.default_rng(1)
    collars = np.c_[rng.uniform(0, 1000, (holes, 2)), rng.uniform(240, 250, holes)]
    azimuth, dip = rng.uniform(0, 2 * np.pi, holes), np.radians(rng.uniform(60, 90, holes))
    down = np.c_[np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)]
    xyz = (collars[:, None] + 4.8 * np.arange(PER_HOLE)[:, None] * down[:, None]).reshape(-1, 3)

    def field() -> np.ndarray:
        waves, phases = rng.standard_normal((3, 300)) / [[50], [70], [25]], rng.uniform(0, 2 * np.pi, 300)
        smooth = np.concatenate([np.cos(part @ waves + phases).sum(1) for part in np.array_split(xyz, 40)])
        return 0.95 * smooth / np.sqrt(150) + 0.3 * rng.standard_normal(len(xyz))

    shared = field()
    grades = [np.exp(0.8 * (0.8 * shared + 0.6 * field())) for _ in range(3)]
    table = np.column_stack([np.repeat(np.arange(holes) + 1, PER_HOLE), xyz, *grades])
    np.savetxt(path, table, fmt="%.4f", header="benchmark deposit\n7\nhole\nx\ny\nz\ncu\nas\nmo", comments="")


def write_square_pattern(path: Path, deposit: Path) -> None:
    """The deposit's grades in 400 vertical holes, exactly 50 m apart and on the nodes, with a sample every 5 m."""
    table = np.loadtxt(deposit, skiprows=9)
    hole, sample = np.divmod(np.arange(len(table)), PER_HOLE)
    table[:, 1:4] = np.c_[25 + 50 * (hole % 20), 25 + 50 * (hole // 20), 247.5 - 5 * sample]
    np.savetxt(path, table, fmt="%.4f", header="square pattern\n7\nhole\nx\ny\nz\ncu\nas\nmo", comments="")


def model(scale: float = 1.0) -> str:
    return f"2 {0.1 * scale}\n1 {0.5 * scale} 30 -10 0\n120 80 40\n2 {0.4 * scale} 30 -10 0\n400 250 100"


def grid(nx: int = 100, ny: int = 100, nz: int = 50) -> str:
    return "\n".join(f"{n} {side / n / 2} {side / n}" for n, side in ((nx, 1000), (ny, 1000), (nz, 250)))


def kt3d(name: str, points: str = "1 1 1", cells: str = grid(), data: str = "deposit.dat") -> str:
    return (
        f"{data}\n0 2 3 4 5 0\n-1 1e21\n0\nnone\n0 0 0 0 0\n0\n{name}.dbg\n{name}.out\n{cells}\n{points}\n"
        f"4 32\n0\n{SEARCH}\n1 0\n0 0 0 0 0 0 0 0 0\n0\nnone\n0\n{model()}"
    )


def sgsim(name: str, realizations: int, cells: str = grid(nz=100)) -> str:
    return (
        f"deposit.dat\n2 3 4 5 0 0\n-1 1e21\n1\n{name}.trn\n0\nnone\n1 2\n0 60\n1 0\n1 60\n0\n{name}.dbg\n{name}.out\n"
        f"{realizations}\n{cells}\n69069\n0 0\n32\n1\n1 3\n0\n{SEARCH}\n41 41 61\n0 0 1\nnone\n0\n{model()}"
    )


def kt3dn(name: str, points: str) -> str:
    return (
        f"deposit.dat\n0 2 3 4 5 0\n-1 1e21\n0\nnone\n0 0 0 0 0\nnone\n0 10\n0 100 0\n{name}.dbg\n{name}.out\n"
        f"{grid()}\n{points}\n4 32 12 1\n0 0\n{SEARCH}\n1\n0 0 1\n0 0 0 0 0 0 0 0 0\n0\nnone\n0\nnone\n0 1\n{model()}"
    )


def varcalc() -> str:
    directions = ["30 22.5 50 0 22.5 25", "120 22.5 50 0 22.5 25", "0 90 25 -90 22.5 25"]
    lines = "".join(f"{direction} 0\n20 15 7.5\n" for direction in directions)
    return f"deposit.dat\n2 3 4\n2 5 6\n-1 1e21\n3\n{lines}varcalc.out\n0\n1\n0\n3\n1 1 1\n2 2 1\n1 2 2"


def usgsim() -> str:
    return (
        f"START OF MAIN\n4\n1\n0\n69069\n{grid(nz=100)}\nusgsim.out\n0\nnone\n0\nusgsim.dbg\n"
        f"START OF SRCH\n32\n{SEARCH}\n1\n0 1 1\nSTART OF VARG\n1\n0 1 1\n{model()}\n"
        "START OF DATA\ndeposit.dat\n2 3 4 0 0\n5\n1\n1\n-1 1e21\nSTART OF TRAN\n1\n0\n1\n0 1 0 60\n0"
    )


def parameter_files() -> dict[str, str]:
    """By name; a name starts with its program."""
    files = {
        "kt3d_point": kt3d("kt3d_point"),
        "kt3d_block": kt3d("kt3d_block", points="4 4 2"),
        "cokb3d": (
            f"deposit.dat\n3\n2 3 4 5 6 7\n-1 1e21\n0\nnone\n0\n0\ncokb3d.dbg\ncokb3d.out\n{grid(nz=10)}\n"
            f"1 1 1\n4 16 32\n200 150 75\n{SEARCH}\n2\n1.4 1.4 1.4\n"
            + "\n".join(f"{i} {j}\n{model(1.0 if i == j else 0.6)}" for i in (1, 2, 3) for j in range(i, 4))
        ),
        "sgsim": sgsim("sgsim", 4),
        "sgsim_few": sgsim("sgsim_few", 4, grid(40, 40, 40)),
        "sgsim_many": sgsim("sgsim_many", 100, grid(40, 40, 40)),
        "sgsim_huge": sgsim("sgsim_huge", 1, grid(400, 250, 200)),
        "gamv": (
            "deposit.dat\n2 3 4\n2 5 6\n-1 1e21\ngamv.out\n20\n15\n7.5\n3\n30 22.5 50 0 22.5 25\n"
            "120 22.5 50 0 22.5 25\n0 90 25 -90 22.5 25\n0\n3\n1 1 1\n2 2 1\n1 2 2"
        ),
        "kt3dn_block": kt3dn("kt3dn_block", points="4 4 2"),
        "varcalc": varcalc(),
        "usgsim": usgsim(),
        "kt3d_more_targets": kt3d("kt3d_more_targets", cells=grid(200, 200, 125)),
        "kt3d_more_data": kt3d("kt3d_more_data", data="more.dat"),
        "kt3d_small": kt3d("kt3d_small", cells=grid(5, 5, 4)),
        "kt3d_endless": kt3d("kt3d_endless", points="20 20 20"),
    }
    files["kt3d_square"] = kt3d("kt3d_square", data="square.dat")
    # A search along the pattern has far more ties than a rotated one.
    files["kt3d_square_aligned"] = files["kt3d_square"].replace(SEARCH, "175 175 75\n0 0 0")
    return files | {"gamv_more_data": files["gamv"].replace("deposit.dat", "more.dat")}


def write(folder: Path) -> None:
    write_deposit(folder / "deposit.dat")
    write_square_pattern(folder / "square.dat", folder / "deposit.dat")
    write_deposit(folder / "more.dat", holes=4000)
    for name, text in parameter_files().items():
        (folder / f"{name}.par").write_text(f"START OF PARAMETERS:\n{text}\n")
