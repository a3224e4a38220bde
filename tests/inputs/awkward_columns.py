"""The columns of a small deposit, clean or with one kind of awkwardness, for the calls of public_calls.py."""

import numpy as np
import pandas as pd

import pygslib_lite as gs

GRID = gs.Grid((4, 3, 2), origin=(12, 15, 5), spacing=(25, 33, 10))
XYZ = ["x", "y", "z"]
CODE = -999.25


def _tables():
    random = np.random.default_rng(14)
    collars = pd.DataFrame(random.uniform(0, 100, (12, 2)), columns=["x", "y"])
    collars = collars.assign(z=20.0, hole=[f"H{number}" for number in range(12)], azimuth=0.0, dip=-90.0)

    samples = collars.loc[collars.index.repeat(4), ["hole", "x", "y"]].reset_index(drop=True)
    count = len(samples)
    samples["from"] = np.tile([0.0, 5, 10, 15], 12)
    samples["to"] = samples["from"] + 5
    samples["z"] = 17.5 - samples["from"]
    samples["rock"] = np.where(samples["x"] < 50, "oxide", "sulphide")
    samples["cu"] = random.uniform(0.3, 1.5, count) + samples["x"] / 100
    for name in ("au", "weights", "drift", "Cc", "Cv", "Cp"):
        samples[name] = random.uniform(0.5, 2, count)
    samples[["TCu", "S1", "S2"]] = gs.assays_from_minerals(samples[["Cc", "Cv", "Cp"]])

    targets = pd.DataFrame(random.uniform(0, (100, 100, 20), (9, 3)), columns=XYZ)
    targets["drift"] = random.uniform(0.5, 2, 9)
    targets["share"] = random.uniform(0.1, 0.5, 9)
    targets[["end_x", "end_y", "end_z"]] = targets[XYZ].to_numpy() / 9
    targets["wanted"] = np.arange(9) % 3 > 0
    targets["higher_share"] = targets["share"] + 0.3

    nodes = {
        "node_values": random.uniform(0.5, 2, GRID.size),
        "node_weights": random.uniform(0.5, 2, GRID.size),
        "mask": random.random(GRID.size) < 0.7,
        "realizations": random.uniform(0.5, 2, (3, GRID.size)),
    }
    return {"samples": samples, "targets": targets, "collars": collars}, nodes


TABLES, NODES = _tables()

#: What a call may ask for besides `seed` and `NODES`: the table, and the column or columns.
SOURCES = {
    "xyz": ("samples", XYZ),
    "cu": ("samples", "cu"),
    "both": ("samples", ["cu", "au"]),
    "assays": ("samples", ["TCu", "S1", "S2"]),
    "minerals": ("samples", ["Cc", "Cv", "Cp"]),
    "weights": ("samples", "weights"),
    "drift": ("samples", "drift"),
    "holes": ("samples", "hole"),
    "rock": ("samples", "rock"),
    "intervals": ("samples", ["hole", "from", "to", "cu", "rock"]),
    "collars": ("collars", ["hole", *XYZ, "azimuth", "dip"]),
    "targets": ("targets", XYZ),
    "ends": ("targets", ["end_x", "end_y", "end_z"]),
    "lags": ("targets", XYZ),
    "target_drift": ("targets", "drift"),
    "target_mask": ("targets", "wanted"),
    "target_shares": ("targets", "share"),
    "target_shares_table": ("targets", ["share", "higher_share"]),
}


class Columns:
    """Gives each column as an attribute. These are clean, and a subclass spoils those that it lists in `spoils`."""

    spoils = frozenset()

    def __getattr__(self, name):
        if name == "seed":
            clean = int(np.random.default_rng(5).integers(1, 2**31 - 2))
        elif name in NODES:
            clean = NODES[name].copy()
        else:
            table, columns = SOURCES[name]
            clean = TABLES[table][columns].copy()
        return self.spoiled(name, clean) if name in self.spoils else clean


class ShuffledIndex(Columns):
    """The tables are subsets of larger ones. Each column after the first from a table is in an order of its own."""

    spoils = frozenset(SOURCES)

    def __init__(self):
        self.indexes = {}
        self.random = np.random.default_rng(1)

    def spoiled(self, name, clean):
        table, _ = SOURCES[name]
        if table in self.indexes:
            return clean.set_axis(self.indexes[table]).sample(frac=1, random_state=self.random)
        self.indexes[table] = pd.Index(self.random.permutation(500)[: len(clean)])
        return clean.set_axis(self.indexes[table])


class PaddedLabel(Columns):
    """Every other label has a space after it."""

    spoils = frozenset({"holes", "rock", "intervals"})

    def spoiled(self, name, clean):
        padding = np.resize(["", " "], len(clean))
        if name == "intervals":
            return clean.assign(hole=clean["hole"] + padding, rock=clean["rock"] + padding)
        return clean + padding


class MissingCode(Columns):
    """One value of each grade is a missing-value code, or another number."""

    spoils = frozenset({"cu", "both", "assays", "minerals", "intervals", "node_values", "realizations"})

    def __init__(self, value=CODE):
        self.value = value

    def spoiled(self, name, clean):
        if name in NODES:
            clean.flat[5] = self.value
        elif clean.ndim == 1:
            clean[5] = self.value
        else:
            clean.loc[5, "cu" if name == "intervals" else clean.columns[0]] = self.value
        return clean


class SwappedAxes(Columns):
    """Coordinates come as (y, x, z)."""

    spoils = frozenset({"xyz", "targets", "lags"})

    def spoiled(self, name, clean):
        return clean[["y", "x", "z"]]


class Degrees(Columns):
    """Coordinates are named longitude and latitude."""

    spoils = frozenset({"xyz", "targets"})

    def spoiled(self, name, clean):
        return clean.rename(columns={"x": "Longitude", "y": "Latitude"})


class GridShape(Columns):
    """Values at nodes come as (nz, ny, nx)."""

    spoils = frozenset(NODES)

    def spoiled(self, name, clean):
        return clean.reshape(*clean.shape[:-1], *GRID.shape[::-1])


class Polars(Columns):
    """The tables are Polars ones."""

    spoils = frozenset(SOURCES)

    def spoiled(self, name, clean):
        import polars

        if clean.ndim == 1:
            return polars.Series(clean.name, clean.tolist())
        return polars.DataFrame(clean.to_dict("list"))


class GeneratorSeed(Columns):
    """The seed is a NumPy generator, whose first draw is the clean seed."""

    spoils = frozenset({"seed"})

    def spoiled(self, name, clean):
        return np.random.default_rng(5)
