"""Write core.obj, halo.obj and ground.obj, the solids and the topography: `python make_solids.py [FOLDER]`."""

import runpy
import sys
from pathlib import Path

import numpy as np

DEPOSIT = runpy.run_path(str(Path(__file__).with_name("make_deposit.py")))
LEVELS = np.linspace(0, 121, 6)
BEARINGS = np.radians(np.arange(0, 360, 10))
HALO, CORE = 2, 3


def outline(domain: int, level: float) -> np.ndarray:
    """The points at which rays from the deposit's axis leave a domain, anticlockwise on one level."""
    centre = np.array([200 + 0.25 * (level - 60), 150, level])
    distances = np.arange(0, 250, 0.25)[:, None]
    points = []
    for bearing in BEARINGS:
        ray = centre + distances * [np.cos(bearing), np.sin(bearing), 0]
        points.append(ray[np.argmax(DEPOSIT["domain"](ray) < domain)])
    return np.array(points)


def solid(domain: int) -> tuple[np.ndarray, list[list[int]]]:
    """The outlines of all the levels, joined by walls and closed below and above."""
    vertices = np.vstack([outline(domain, level) for level in LEVELS])
    numbers = np.arange(len(vertices)).reshape(len(LEVELS), -1)
    walls = quadrilaterals(np.column_stack([numbers, numbers[:, 0]]))
    return vertices, [*walls, numbers[0, ::-1].tolist(), numbers[-1].tolist()]


def ground() -> tuple[np.ndarray, list[list[int]]]:
    """A plateau at 120 m, which holds the collars and falls away beyond them."""
    east, north = np.meshgrid(np.arange(-100, 501, 50), np.arange(-150, 451, 50))
    elevation = 120 - 0.2 * np.clip(np.hypot(east - 200, north - 150) - 225, 0, None)
    vertices = np.column_stack([east.ravel(), north.ravel(), elevation.ravel()])
    return vertices, quadrilaterals(np.arange(east.size).reshape(east.shape))


def quadrilaterals(numbers: np.ndarray) -> list[list[int]]:
    """The faces between the neighbours in a table of vertex numbers."""
    corners = [numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4).tolist()


def write_obj(path: Path, vertices: np.ndarray, faces: list[list[int]]) -> None:
    lines = [f"v {x:.1f} {y:.1f} {z:.1f}" for x, y, z in vertices]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in faces]
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    write_obj(folder / "core.obj", *solid(CORE))
    write_obj(folder / "halo.obj", *solid(HALO))
    write_obj(folder / "ground.obj", *ground())
