"""Cuts a face of more than three corners into triangles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats


def triangulated(vertices: Floats, polygon: Sequence[int]) -> list[list[int]]:
    """The triangles of a face. A convex face becomes a fan, and no triangle reaches outside a concave one."""
    offsets = vertices[list(polygon)] - vertices[polygon[0]]
    # The face is seen along the axis that is nearest to its normal, from the side where it runs anticlockwise.
    moments = offsets[:-1].T @ offsets[1:]
    normal = (moments - moments.T)[[1, 2, 0], [2, 0, 1]]
    axis = int(np.argmax(np.abs(normal)))
    flat = offsets[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * offsets[:, (axis + 2) % 3]
    points = flat.tolist()

    numbers = list(polygon)
    triangles = []
    while len(numbers) > 3:
        ear = next((corner for corner in range(1, len(numbers) - 1) if _is_ear(points, corner)), 1)
        triangles.append(numbers[ear - 1 : ear + 2])
        del numbers[ear], points[ear]
    return [*triangles, numbers]


def _is_ear(points: list[complex], corner: int) -> bool:
    """Whether a corner is convex, with no other corner in the triangle that it makes with its two neighbours."""
    first, second, third = points[corner - 1 : corner + 2]
    if _turn(first, second, third) <= 0:
        return False
    others = [point for point in points if point not in (first, second, third)]
    sides = [(first, second), (second, third), (third, first)]
    return not any(all(_turn(start, end, point) >= 0 for start, end in sides) for point in others)


def _turn(start: complex, end: complex, point: complex) -> float:
    """A number that is positive if a point lies to the left of a line, and negative if to the right."""
    return ((end - start).conjugate() * (point - start)).imag
