"""Recognizes pandas objects, and makes them from those of Polars, Arrow and GeoPandas.

None of these packages is imported to do so: if an argument is one of their objects, the user has imported it.
"""

from __future__ import annotations

import sys
from typing import Any

from pygslib_lite.errors import GslibError


def _is_a(given: Any, package: str, *class_names: str) -> bool:
    """Whether an object is of one of these classes of a package."""
    module = sys.modules.get(package)
    # A package that another thread is still importing may lack a class. Nothing is an instance of an empty tuple.
    return module is not None and any(isinstance(given, getattr(module, name, ())) for name in class_names)


def is_pandas(given: Any) -> bool:
    """Whether an object is a Series or a DataFrame."""
    return _is_a(given, "pandas", "Series", "DataFrame")


def column_names(given: Any) -> list[str]:
    """The names of a DataFrame's columns. Anything else has none, nor has a table whose columns are only numbered."""
    if not _is_a(given, "pandas", "DataFrame"):
        return []
    names = [str(name) for name in given.columns]
    return [] if all(name.isdigit() for name in names) else names


def as_pandas(name: str, given: Any) -> Any:
    """A Polars or Arrow table, or a Polars column, as a pandas one. Anything else comes back as it is."""
    if _is_a(given, "polars", "LazyFrame"):
        raise GslibError(f"{name} is a Polars LazyFrame; pass the table that its collect() gives")
    if _is_a(given, "pyarrow", "Table"):
        return given.to_pandas().reset_index(drop=True)
    if not _is_a(given, "polars", "Series", "DataFrame"):
        return given
    import pandas as pd

    # Polars' own to_pandas needs pyarrow, which may not be installed.
    if _is_a(given, "polars", "Series"):
        return pd.Series(given.to_numpy(), name=given.name or None)
    return pd.DataFrame({column.name: column.to_numpy() for column in given.get_columns()})


def as_coordinate_tables(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments, with the points of each GeoSeries or GeoDataFrame as a DataFrame of coordinates."""
    tables = {}
    systems = {}
    for name, given in arguments.items():
        if _is_a(given, "geopandas", "GeoSeries", "GeoDataFrame"):
            tables[name] = _coordinates_of(name, given.geometry)
            if given.crs is not None:
                systems[name] = given.crs
        else:
            tables[name] = as_pandas(name, given)
    first_system = next(iter(systems.values()), None)
    if any(system != first_system for system in systems.values()):
        raise GslibError(f"{' and '.join(systems)} have different coordinate systems; give them one with to_crs()")
    return tables


def _coordinates_of(name: str, points: Any) -> Any:
    """A DataFrame of the coordinates of a GeoSeries, with NaN for a missing point."""
    import pandas as pd

    other_shapes = sorted(set(points.geom_type.dropna()) - {"Point"})
    if other_shapes:
        raise GslibError(f"{name} must be points, but holds a {other_shapes[0]}; pass points, such as its centroid")
    in_degrees = points.crs is not None and points.crs.is_geographic
    east, north = ("longitude", "latitude") if in_degrees else ("x", "y")
    columns = {east: points.x.to_numpy(), north: points.y.to_numpy()}
    if points.has_z.any():
        columns["z"] = points.z.to_numpy()
    return pd.DataFrame(columns, index=points.index)
