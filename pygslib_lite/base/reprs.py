"""Short reprs for results, whose arrays would otherwise fill a notebook's screen."""

from __future__ import annotations

import dataclasses
from typing import Any

_LONGEST_VALUE = 60  # characters


class ShortRepr:
    """Gives a dataclass a repr of one line, with the shape of each array. Declare it with `repr=False`."""

    def _repr_fields(self) -> dict[str, Any]:
        """What the repr shows: by default, the public fields."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if not field.name.startswith("_")}

    def __repr__(self) -> str:
        described = [f"{name}: {_described(value)}" for name, value in self._repr_fields().items()]
        return f"<{type(self).__name__} {', '.join(described)}>"


def _described(value: Any) -> str:
    """A few words for a value: the shape of a table or an array, a short repr, or else its class."""
    shape = getattr(value, "shape", ())
    if hasattr(value, "columns"):
        return f"table {shape}"
    if shape and hasattr(value, "dtype"):
        return f"array {tuple(shape)}"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = repr(value)
    if len(text) > _LONGEST_VALUE or "\n" in text:
        return type(value).__name__
    return text
