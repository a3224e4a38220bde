"""Models as versioned TOML files."""

from __future__ import annotations

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.files import PathLike, read_lines, replacing
from pygslib_lite.model import STRUCTURES, Model, Nugget

if TYPE_CHECKING:
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

VERSION = 1
_MAX_GAUSSIAN = "max-Gaussian model"
_NAMES = {"nugget": Nugget} | {kind.__name__.lower().replace("holee", "hole_e"): kind for kind in STRUCTURES.values()}


def write_model(path: PathLike, model: Model | MaxGaussian) -> None:
    """Save a `Model` or a `MaxGaussian`, with every digit, as TOML that can also be edited by hand."""
    kind, text = ("model", structure_tables(model)) if isinstance(model, Model) else (_MAX_GAUSSIAN, _fields(model))
    with replacing(path) as file:
        file.write(f'format = "pygslib-lite {kind}"\nversion = {VERSION}\n{text}'.encode())


def _fields(model: MaxGaussian) -> str:
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

    if not isinstance(model, MaxGaussian):
        raise GslibError(f"model must be a Model or a MaxGaussian, not {type(model).__name__}")
    return f"minimum = {json.dumps(model.minimum)}\n" + "".join(
        f"\n[[field]]\nmeans = {json.dumps(means)}\n{structure_tables(own, 'field.structure')}"
        for means, own in zip(model.means.tolist(), model.models, strict=True)
    )


def structure_tables(model: Model, table: str = "structure") -> str:
    text = ""
    for nested in model.structures:
        keys: dict[str, Any] = {
            "type": next(name for name, kind in _NAMES.items() if isinstance(nested, kind)),
            "sill": nested.sill,
        }
        keys |= {} if isinstance(nested, Nugget) else {"ranges": nested.ranges, "angles": nested.angles}
        text += f"\n[[{table}]]\n" + "".join(f"{k} = {json.dumps(np.array(v).tolist())}\n" for k, v in keys.items())
    return text


def read_model(path: PathLike) -> Model | MaxGaussian:
    """Load the `Model` or `MaxGaussian` that `write_model` saved."""
    document = read_toml(Path(path), "model", VERSION, also=_MAX_GAUSSIAN)
    with about(str(path)):
        if document.get("format") == f"pygslib-lite {_MAX_GAUSSIAN}":
            return _max_gaussian_from(document)
        require_keys("the file", document, {"structure"}, {"format", "version"})
        return model_from(document["structure"])


def _max_gaussian_from(document: dict[str, Any]) -> MaxGaussian:
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

    require_keys("the file", document, {"field"}, {"format", "version", "minimum"})
    if not isinstance(document["field"], list):
        raise GslibError("each field must be a [[field]] table")
    means, models = [], []
    for place, table in enumerate(document["field"], 1):
        require_keys(f"field {place}", table, {"means", "structure"}, set())
        with about(f"field {place}"):
            models.append(model_from(table["structure"]))
            means.append(
                checks.column(
                    "means",
                    np.ravel(checks.floats("means", table["means"])),
                    len(np.atleast_2d(models[-1].sill)),
                    "variable",
                )
            )
    return MaxGaussian(means, models, minimum=document.get("minimum", False))


def read_toml(path: Path, kind: str, newest: int, *, also: str | None = None) -> dict[str, Any]:
    """One of our own files, after a check of its kind and version."""
    try:
        document = tomllib.loads("\n".join(read_lines(path)))
    except tomllib.TOMLDecodeError as error:
        raise GslibError(f"{path} is not valid TOML: {error}") from None
    version = document.get("version")
    if document.get("format", f"pygslib-lite {kind}") not in (f"pygslib-lite {kind}", f"pygslib-lite {also or kind}"):
        raise GslibError(f"{path} is not a {kind}: its format is {document['format']!r}")
    if type(version) is not int or version < 1:
        raise GslibError(f"{path} needs the line `version = {newest}` at its top")
    if version > newest:
        raise GslibError(f"{path} has version {version}, but this release reads up to {newest}; upgrade pygslib-lite")
    return document


def require_keys(where: str, table: Any, needed: set[str], optional: set[str]) -> None:
    if not isinstance(table, dict):
        raise GslibError(f"{where} must be a table")
    if unknown := sorted(set(table) - needed - optional):
        raise GslibError(f"{where} has the unknown key {unknown[0]!r}; it takes {', '.join(sorted(needed | optional))}")
    if missing := sorted(needed - set(table)):
        raise GslibError(f"{where} lacks the key {missing[0]!r}")


def kind_named(where: str, name: Any) -> Any:
    return _NAMES[checks.one_of(where, name, tuple(_NAMES))]


def model_from(tables: Any) -> Model:
    if not isinstance(tables, list):
        raise GslibError("a model is a list of structure tables")
    structures = []
    for place, table in enumerate(tables, 1):
        where, shaped = f"structure {place}", isinstance(table, dict) and table.get("type") != "nugget"
        require_keys(
            where, table, {"type", "sill"} | ({"ranges"} if shaped else set()), {"angles"} if shaped else set()
        )
        kind = kind_named(f"the type of {where}", table["type"])
        try:
            structures.append(kind(**{key: value for key, value in table.items() if key != "type"}))
        except GslibError as error:
            raise GslibError(f"{where}: {error}") from None
    return Model(structures)
