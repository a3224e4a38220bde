"""Reading solids and surfaces from the files that modelling packages write.

trimesh parses STL and PLY, and ezdxf parses DXF. They may pass over the end of a file that was cut short, so each
reader here first checks that its file is whole. Faces of many corners are cut up here, since they may be concave.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, some_of
from pygslib_lite.io.binary import read_binary
from pygslib_lite.io.datamine import read_datamine, refuse_dmx
from pygslib_lite.io.files import PathLike, as_utf8, find
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.meshes.polygons import triangulated

_Arrays: TypeAlias = tuple[Floats, Ints]

_STL_HEADER = 84
_STL_TRIANGLE = 50
_LEAPFROG_SIGNATURE = 12
_LEAPFROG_TYPES = {"Double": "<f8", "Float": "<f4", "Integer": "<i4"}
_POINT_FIELDS = ["XP", "YP", "ZP"]
_TRIANGLE_FIELDS = ["PID1", "PID2", "PID3"]


def read_mesh(path: PathLike, *, layer: str | None = None) -> Mesh:
    """Read a solid or a surface from a file in the format of its extension.

    Args:
        path: An OBJ file, an STL or PLY file (needs trimesh), a DXF file of 3DFACE, polyface or MESH entities (needs
            ezdxf), a Leapfrog .msh file, or either of a Datamine pair such as oretr.dm and orept.dm.
        layer: The one layer of a DXF file to read. By default all its layers make one mesh.

    Returns:
        The mesh, in the file's own coordinates and units.

    >>> _ = Path("ground.obj").write_text("v 0 0 5\\nv 8 0 5\\nv 0 8 9\\nf 1 2 3\\n")
    >>> read_mesh("ground.obj").height([[1, 4]]).tolist()
    [7.0]
    """
    path = Path(path)
    refuse_dmx(path)
    extension = checks.one_of(f"the extension of {path}", path.suffix.lower(), (*_READERS, ".dxf"))
    if extension == ".dxf":
        vertices, triangles = _read_dxf(path, layer)
    elif layer is not None:
        raise GslibError(f"only a DXF file has layers, and {path} is not one")
    else:
        vertices, triangles = _READERS[extension](path)
    return Mesh(vertices, triangles, str(path))


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an error that names the file."""
    try:
        yield
    except (GslibError, MemoryError):
        raise
    except Exception as error:
        kind = path.suffix[1:].upper()
        raise GslibError(f"{path} is damaged, cut short or not in the {kind} format ({error!r:.120})") from None


def _read_stl(path: Path) -> _Arrays:
    """Read binary or text STL. A binary file's header may begin as a text file does."""
    stl = optional("trimesh.exchange.stl", f"reading {path}")
    raw = read_binary(path)
    count = int.from_bytes(raw[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + _STL_TRIANGLE * count
    start = raw[:2000].replace(b"\0", b"").lower()
    is_text = len(raw) != size and re.search(rb"facet\s+normal|endsolid", start)
    with _parsing(path):
        if is_text:
            text = as_utf8(path, raw, quietly=True).lower()
            if b"endsolid" not in text[max(text.rfind(b"facet"), 0) :]:
                raise GslibError(f"{path} is cut short: it does not end with endsolid")
            # The names of the solids are dropped, since they may hold any of the format's words.
            facets = re.sub(rb"(?m)^\s*(end)?solid.*$", b"", text)
            loaded = stl.load_stl_ascii(io.BytesIO(b"solid\n" + facets + b"endsolid\n"))
        elif len(raw) < size:
            raise GslibError(f"{path} is cut short, or is not STL: it has {len(raw):,} bytes of the {size:,} it states")
        elif len(raw) >= size + _STL_TRIANGLE:
            raise GslibError(f"{path} is damaged, or is not STL: it is longer than its {count:,} triangles")
        else:
            loaded = stl.load_stl_binary(io.BytesIO(raw[:size]))
        return loaded.get("vertices", np.empty((0, 3))), loaded.get("faces", [])


def _read_obj(path: Path) -> _Arrays:
    """Read the vertices and faces of an OBJ file. Its materials, textures and normals are of no use here."""
    text = as_utf8(path, read_binary(path), quietly=True).decode().replace("\\\n", " ")
    vertices: list[list[float]] = []
    faces = []
    for number, line in enumerate(text.split("\n"), start=1):
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword not in ("v", "f"):
            continue
        try:
            if len(words) < 3:
                raise ValueError
            if keyword == "v":
                vertices.append([float(word) for word in words[:3]])
            else:
                corners = [int(word.partition("/")[0]) for word in words]
                # Vertices count from 1, or backwards from the latest.
                faces.append([len(vertices) + corner if corner < 0 else corner - 1 for corner in corners])
        except ValueError:
            raise GslibError(f"{path}, line {number}: {line[:60]!r} is cut short, or lacks three numbers") from None
    return _from_polygons(path, vertices, faces)


def _read_ply(path: Path) -> _Arrays:
    """Read binary or text PLY."""
    ply = optional("trimesh.exchange.ply", f"reading {path}")
    raw = read_binary(path)
    if b"format binary" not in raw[:200]:
        raw = as_utf8(path, raw, quietly=True)
        raw = b"".join(line for line in raw.splitlines(keepends=True) if line.strip())
        # Text has all its digits, whatever precision the header gives it.
        raw = re.sub(rb"(?m)^property\s+float(32)?\s", b"property double ", raw)
        header, _, body = raw.partition(b"end_header")
        stated = sum(map(int, re.findall(rb"(?m)^element\s+\w+\s+(\d+)", header)))
        found = len(body.strip().splitlines())
        if found < stated:
            raise GslibError(f"{path} is cut short: it has {found:,} of the {stated:,} lines that its header states")
        last_words = raw.splitlines()[-1].split()
        ends_with_faces = header.rpartition(b"element")[2].split()[:1] == [b"face"]
        if ends_with_faces and last_words[0].isdigit() and len(last_words) <= int(last_words[0]):
            raise GslibError(f"{path} is cut short: its last face lacks a corner")
    with _parsing(path):
        loaded = ply.load_ply(io.BytesIO(raw), fix_texture=False, skip_materials=True)
        faces = loaded["metadata"]["_ply_raw"].get("face", {}).get("data", {})
        names = faces.keys() if isinstance(faces, dict) else faces.dtype.names
        lists = [faces[name] for name in names if name in ("vertex_index", "vertex_indices")]
        if not lists:
            raise GslibError(f"{path} has no faces")
        polygons = lists[0]["f1"] if lists[0].dtype.names else lists[0]
        return _from_polygons(path, loaded["vertices"], [polygon.tolist() for polygon in polygons])


def _read_dxf(path: Path, layer: str | None) -> _Arrays:
    """Read the faces of a drawing, with those of the blocks that it inserts."""
    ezdxf = optional("ezdxf", f"reading {path}")
    raw = read_binary(path)
    with _parsing(path):
        if raw.startswith(b"AutoCAD Binary DXF"):
            drawing = ezdxf.readfile(path)
        else:
            text = as_utf8(path, raw, quietly=True).decode()
            text = "\n".join(line.rstrip() for line in text.strip().split("\n"))
            if not text.endswith("EOF"):
                raise GslibError(f"{path} is cut short, or is not DXF: it does not end with EOF")
            drawing = ezdxf.read(io.StringIO(text + "\n"))
        faces = list(_dxf_faces(drawing.modelspace(), "0"))
    if not faces:
        raise GslibError(f"{path} has no 3DFACE, polyface or MESH entities; export the wireframe as triangles")
    vertices: list[Any] = []
    polygons = []
    for name, corners in faces:
        if layer is None or name.casefold() == layer.casefold():
            polygons.append(range(len(vertices), len(vertices) + len(corners)))
            vertices += corners
    if not polygons:
        raise GslibError(f"{path} has no faces on layer {layer!r}, only on {some_of(sorted(dict(faces)))}")
    return _from_polygons(path, vertices, polygons)


def _dxf_faces(entities: Any, outer_layer: str) -> Iterator[tuple[str, list[Any]]]:
    """The layer and the corners of each face. What a block has on layer 0 takes the layer of its insertion."""
    from ezdxf.render.mesh import MeshBuilder

    for entity in entities:
        kind = entity.dxftype()
        if kind not in ("INSERT", "3DFACE", "MESH", "POLYLINE"):
            continue
        layer = outer_layer if entity.dxf.layer == "0" else entity.dxf.layer
        if kind == "INSERT":
            for insertion in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _dxf_faces(insertion.virtual_entities(), layer)
        elif kind == "3DFACE":
            corners = [entity.dxf.get(f"vtx{corner}") for corner in range(4)]
            yield layer, list(dict.fromkeys(corner.xyz for corner in corners if corner is not None))
        elif kind == "MESH" or entity.is_poly_face_mesh or entity.is_polygon_mesh:
            built = MeshBuilder.from_mesh(entity) if kind == "MESH" else MeshBuilder.from_polyface(entity)
            for face in built.faces:
                yield layer, list(dict.fromkeys(built.vertices[corner].xyz for corner in face))


def _from_polygons(path: Path, vertices: Any, polygons: Sequence[Sequence[int]]) -> _Arrays:
    """The vertices as an array, and the faces as triangles."""
    points = np.array(vertices, dtype=float).reshape(-1, 3)
    triangles = [polygon for polygon in polygons if len(polygon) == 3]
    for polygon in polygons:
        if len(polygon) <= 3:
            continue
        if min(polygon) < 0 or max(polygon) >= len(points):
            raise GslibError(f"a face of {path} has a vertex that is not among its {len(points):,}")
        triangles += triangulated(points, polygon)
    return points, np.array(triangles)


def _read_leapfrog(path: Path) -> _Arrays:
    """Read a text index of arrays, and then the arrays in its order."""
    index, marker, binary = read_binary(path).partition(b"[binary]")
    if not index.startswith(b"%ARANZ-1.0"):
        raise GslibError(f"{path} is not a Leapfrog mesh, which starts with %ARANZ-1.0; Gmsh's .msh is not supported")
    if not marker:
        raise GslibError(f"{path} is cut short: it has no [binary] part")
    entries = re.findall(r"(\w+)\s+(\w+)\s+(\d+)\s+(\d+)\s*;", index.decode(errors="replace"))
    arrays = {}
    offset = _LEAPFROG_SIGNATURE
    for name, kind, width, rows in entries:
        dtype = np.dtype(_LEAPFROG_TYPES[checks.one_of(f"the type of {name} in {path}", kind, (*_LEAPFROG_TYPES,))])
        count = int(width) * int(rows)
        if offset + count * dtype.itemsize > len(binary):
            raise GslibError(f"{path} is cut short: it ends within its array {name}")
        arrays[name] = np.frombuffer(binary, dtype, count, offset).reshape(int(rows), int(width))
        offset += count * dtype.itemsize
    if "Location" not in arrays or "Tri" not in arrays:
        raise GslibError(f"{path} lacks one of the arrays Location and Tri")
    if binary[offset:].strip():
        raise GslibError(f"{path} has {len(binary) - offset:,} bytes more than its index describes")
    return arrays["Location"], arrays["Tri"]


def _read_datamine_pair(path: Path) -> _Arrays:
    """Read a wireframe from its triangles, NAMEtr.dm, and its points, NAMEpt.dm."""
    given = read_datamine(path)
    has_triangles = set(_TRIANGLE_FIELDS) <= set(given.columns)
    if not has_triangles and not {"PID", *_POINT_FIELDS} <= set(given.columns):
        raise GslibError(f"{path} is not part of a wireframe: it has neither PID1 to PID3, nor PID, XP, YP and ZP")
    own_ending = "tr" if has_triangles else "pt"
    other_ending = "pt" if has_triangles else "tr"
    stem = path.stem[:-2] if path.stem.lower().endswith(own_ending) else path.stem
    other_path = path.with_name(stem + other_ending + path.suffix)
    found = find(str(other_path.absolute()), path.parent, quietly=True)
    if found is None:
        raise GslibError(f"{path} is half of a Datamine wireframe, and the other half, {other_path}, is missing")
    other = read_datamine(found)
    points = other if has_triangles else given
    triangles = given if has_triangles else other
    if not {"PID", *_POINT_FIELDS} <= set(points.columns) or not set(_TRIANGLE_FIELDS) <= set(triangles.columns):
        raise GslibError(f"{found} lacks the fields of the other half of the wireframe {path}")

    points = points[["PID", *_POINT_FIELDS]].drop_duplicates().set_index("PID")
    if points.index.has_duplicates:
        raise GslibError(f"the wireframe {path} has two points with PID {points.index[points.index.duplicated()][0]:g}")
    wanted = triangles[_TRIANGLE_FIELDS].to_numpy().ravel()
    rows = points.index.get_indexer(wanted)
    if (rows < 0).any():
        raise GslibError(f"a triangle of the wireframe {path} has PID {wanted[rows < 0][0]:g}, which no point has")
    return points.to_numpy(), rows.reshape(-1, 3)


_READERS: dict[str, Callable[[Path], _Arrays]] = {
    ".stl": _read_stl,
    ".obj": _read_obj,
    ".ply": _read_ply,
    ".msh": _read_leapfrog,
    ".dm": _read_datamine_pair,
}
