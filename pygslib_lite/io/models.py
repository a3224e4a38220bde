"""Models as versioned TOML files, and the checks of a TOML file's version and keys, which plans share."""

from __future__ import annotations

import json
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.files import PathLike, read_lines, replacing
from pygslib_lite.model import STRUCTURES, Model, Nugget, Structure

if TYPE_CHECKING:
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

#: Version 2 added the names of the variables. A model without them is written as version 1, which any release reads.
VERSION = 2
_MAX_GAUSSIAN = "max-Gaussian model"


def _toml_name(kind: type[Structure]) -> str:
    """The name of a structure in a file: `HoleEffect` is "hole_effect"."""
    words = re.findall("[A-Z][^A-Z]*", kind.__name__)
    return "_".join(words).lower()


_KINDS: list[type[Structure]] = [Nugget, *STRUCTURES.values()]
_NAMES = {_toml_name(kind): kind for kind in _KINDS}


def write_model(path: PathLike, model: Model | MaxGaussian) -> None:
    """Save a model, with every digit, as TOML that can also be edited by hand.

    Args:
        path: The file. An earlier one is replaced only once the new one is complete.
        model: A `Model` or a `MaxGaussian`.

    >>> write_model("nugget.toml", Model(Nugget(0.1)))
    >>> Path("nugget.toml").read_text().splitlines()[-3:]
    ['[[structure]]', 'type = "nugget"', 'sill = 0.1']
    """
    if isinstance(model, Model):
        kind = "model"
        text = _names_line(model) + structure_tables(model)
        has_names = bool(model.names)
    else:
        kind = _MAX_GAUSSIAN
        text = _field_tables(model)
        has_names = bool(model._names)
    version = VERSION if has_names else 1
    with replacing(path) as file:
        file.write(f'format = "pygslib-lite {kind}"\nversion = {version}\n{text}'.encode())


def _names_line(model: Model) -> str:
    """The line that names a model's variables, or nothing if it has no names."""
    if not model.names:
        return ""
    return f"names = {json.dumps(model.names, ensure_ascii=False)}\n"


def _field_tables(model: MaxGaussian) -> str:
    """A max-Gaussian model as TOML, with a table for each field. JSON spells numbers and lists as TOML does."""
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

    if not isinstance(model, MaxGaussian):
        raise GslibError(f"model must be a Model or a MaxGaussian, not {type(model).__name__}")
    text = f"minimum = {json.dumps(model.minimum)}\n"
    for means, field_model in zip(model.means.tolist(), model.models, strict=True):
        text += f"\n[[field]]\nmeans = {json.dumps(means)}\n"
        text += _names_line(field_model) + structure_tables(field_model, "field.structure")
    return text


def structure_tables(model: Model, table: str = "structure") -> str:
    """A model as TOML, with a table of this name for each structure."""
    text = ""
    for nested in model.structures:
        type_name = next(name for name, kind in _NAMES.items() if isinstance(nested, kind))
        entries: dict[str, Any] = {"type": type_name, "sill": np.array(nested.sill).tolist()}
        if not isinstance(nested, Nugget):
            entries["ranges"] = nested.ranges
            entries["angles"] = nested.angles
        text += f"\n[[{table}]]\n"
        for key, value in entries.items():
            text += f"{key} = {json.dumps(value)}\n"
    return text


def read_model(path: PathLike) -> Model | MaxGaussian:
    """Load a model that `write_model` saved.

    Args:
        path: The TOML file, of this release or an earlier one.

    Returns:
        A `Model` or a `MaxGaussian`, whichever the file holds.

    >>> write_model("nugget.toml", Model(Nugget(0.1)))
    >>> read_model("nugget.toml")
    Model(structures=(Nugget(sill=0.1),))
    """
    document = read_toml(Path(path), "model", VERSION, also=_MAX_GAUSSIAN)
    with about(str(path)):
        if document.get("format") == f"pygslib-lite {_MAX_GAUSSIAN}":
            return _max_gaussian_from(document)
        require_keys("the file", document, {"structure"}, {"format", "version", "names"})
        return model_from(document["structure"], document.get("names", ()))


def _max_gaussian_from(document: dict[str, Any]) -> MaxGaussian:
    """The max-Gaussian model that a parsed file describes."""
    from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

    require_keys("the file", document, {"field"}, {"format", "version", "minimum"})
    if not isinstance(document["field"], list):
        raise GslibError("each field must be a [[field]] table")
    means = []
    models = []
    for number, table in enumerate(document["field"], start=1):
        require_keys(f"field {number}", table, {"means", "structure"}, {"names"})
        with about(f"field {number}"):
            model = model_from(table["structure"], table.get("names", ()))
            variables = len(np.atleast_2d(model.sill))
            given_means = np.ravel(checks.floats("means", table["means"]))
            means.append(checks.column("means", given_means, variables, "variable"))
            models.append(model)
    return MaxGaussian(means, models, minimum=document.get("minimum", False))


def read_toml(
    path: Path, kind: str, newest: int, *, also: str | None = None, encoding: str | None = None
) -> dict[str, Any]:
    """Parse a file of ours. It must be of this `kind`, or of the kind `also`, and of a version up to the `newest`."""
    try:
        document = tomllib.loads("\n".join(read_lines(path, encoding)))
    except tomllib.TOMLDecodeError as error:
        raise GslibError(f"{path} is not valid TOML: {error}") from None
    formats = (f"pygslib-lite {kind}", f"pygslib-lite {also or kind}")
    if "format" in document and document["format"] not in formats:
        raise GslibError(f"{path} is not a {kind}: its format is {document['format']!r}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise GslibError(f"{path} needs the line `version = {newest}` at its top")
    if version > newest:
        raise GslibError(f"{path} has version {version}, but this release reads up to {newest}; upgrade pygslib-lite")
    return document


def require_keys(where: str, table: Any, needed: set[str], optional: set[str]) -> None:
    """Refuse a TOML table that has an unknown key, or lacks a needed one."""
    if not isinstance(table, dict):
        raise GslibError(f"{where} must be a table")
    unknown = sorted(set(table) - needed - optional)
    if unknown:
        raise GslibError(f"{where} has the unknown key {unknown[0]!r}; it takes {', '.join(sorted(needed | optional))}")
    missing = sorted(needed - set(table))
    if missing:
        raise GslibError(f"{where} lacks the key {missing[0]!r}")


def kind_named(where: str, name: Any) -> Any:
    """The class of the structure that has this name in a file."""
    return _NAMES[checks.one_of(where, name, tuple(_NAMES))]


def model_from(tables: Any, names: Any = ()) -> Model:
    """The model that a list of parsed structure tables describes."""
    if not isinstance(tables, list):
        raise GslibError("a model is a list of structure tables")
    structures = []
    for number, table in enumerate(tables, start=1):
        where = f"structure {number}"
        if isinstance(table, dict) and table.get("type") == "nugget":
            require_keys(where, table, {"type", "sill"}, set())
        else:
            require_keys(where, table, {"type", "sill", "ranges"}, {"angles"})
        kind = kind_named(f"the type of {where}", table["type"])
        arguments = {key: value for key, value in table.items() if key != "type"}
        with about(where, warnings=False):
            structures.append(kind(**arguments))
    return Model(structures, names=names)
