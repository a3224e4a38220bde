"""Write deposit.dat and geology.csv, a synthetic copper-gold porphyry: `python make_deposit.py [FOLDER]`.

The deposit fills 400 x 300 x 120 m. Its domains are 1 the barren host, 2 the halo and 3 the core.
"""

import sys
from pathlib import Path

import numpy as np

import pygslib_lite as gs

SEED = 2026
COMPOSITE = 5.0
COPPER = np.array([0.12, 0.5, 1.05])  # median grade of each domain, in %


def field(xyz: np.ndarray, number: int, scales: tuple[float, float, float]) -> np.ndarray:
    """A standard normal field, longest towards N30E, as a sum of waves."""
    rng = np.random.default_rng([SEED, number])
    along = np.array([[0.5, 0.866, 0.0], [-0.866, 0.5, 0.0], [0.0, 0.0, 1.0]])
    waves = rng.standard_normal((3, 200)) / np.sqrt(rng.chisquare(2, 200) / 2) / np.array(scales)[:, None]
    return np.cos(xyz @ along.T @ waves + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10


def domain(xyz: np.ndarray) -> np.ndarray:
    east, north = xyz[:, 0] - 200 - 0.25 * (xyz[:, 2] - 60), xyz[:, 1] - 150
    radius = np.hypot((0.5 * east + 0.866 * north) / 175, (0.866 * east - 0.5 * north) / 125)
    return 3 - np.digitize(radius + 0.07 * field(xyz, 0, (90, 90, 90)), [0.5, 1.0])


def grades(xyz: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Copper in % and gold in g/t, both lognormal within a domain."""
    shared, level = field(xyz, 1, (55, 35, 25)), COPPER[domain(xyz) - 1]
    copper = level * np.exp(0.42 * shared + 0.16 * rng.standard_normal(len(xyz)))
    own = 0.45 * field(xyz, 2, (40, 25, 20)) + 0.35 * rng.standard_normal(len(xyz))
    return copper, 0.4 * level * np.exp(0.45 * shared + own)


def composites() -> dict[str, np.ndarray]:
    """Inclined holes on a loose pattern, with infill in the core."""
    rng = np.random.default_rng(SEED)
    pattern = np.stack(np.meshgrid(np.arange(25, 400, 50), np.arange(25, 300, 50)), axis=-1).reshape(-1, 2)
    plan = np.vstack([pattern + rng.uniform(-10, 10, pattern.shape), rng.normal((200, 150), 35, (16, 2))])
    collars = np.column_stack([plan, np.full(len(plan), 120.0)]).round(2)
    azimuth = np.radians(rng.choice([120, 300], len(plan)) + rng.normal(0, 8, len(plan)))
    dip = np.radians(rng.uniform(62, 88, len(plan)))
    down = np.column_stack([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])
    depths = COMPOSITE * (np.arange(24) + 0.5)
    xyz = (collars[:, None] + depths[:, None] * down[:, None]).reshape(-1, 3).round(2)
    copper, gold = grades(xyz, rng)
    return {
        "hole": np.repeat(np.arange(len(plan)) + 1, len(depths)),
        **dict(zip("xyz", xyz.T, strict=True)),
        "cu": copper.round(3),
        "au": gold.round(3),
        "domain": domain(xyz),
    }


def blocks() -> str:
    """CSV for the 10 m blocks: domain, the fraction below a gently sloping surface, and density in t/m3."""
    xyz = gs.Grid((40, 30, 12), origin=(5, 5, 5), spacing=10).coordinates()
    surface = 120 - 9 * np.clip(np.hypot(xyz[:, 0] - 200, xyz[:, 1] - 150) / 100 - 1.2, 0, None)
    fractions = np.clip((surface - xyz[:, 2]) / 10 + 0.5, 0, 1).round(2)
    rows = (f"{d},{f:g},{(2.6, 2.65, 2.7)[d - 1]}\n" for d, f in zip(domain(xyz), fractions, strict=True))
    return "domain,fraction,density\n" + "".join(rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    gs.write_geoeas(folder / "deposit.dat", composites(), title="Synthetic copper-gold deposit")
    (folder / "geology.csv").write_text(blocks())
