"""Features' geometry as arrays, from any format, and to and from well-known binary (WKB)."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints, no_nodes
from ..model.survey import Shapes

KINDS = ("points", "lines", "polygons")  # by their dimension
BATCH = 50_000  # features that are converted at once
POINT = 0
LINE = 1
POLYGON = 2
Part = tuple[int, Sequence[Floats]]  # its dimension, and its vertices by ring: x, y and any z

_DIMENSIONS = {1: POINT, 2: LINE, 3: POLYGON, 17: POLYGON}  # by WKB's type; 17 is a triangle
_COLLECTIONS = (4, 5, 6, 7, 15, 16)
_HEADERS = [struct.pack("<BI", 1, kind) for kind in (1, 2, 3)]
_MULTIPOLYGON = struct.pack("<BI", 1, 6)


class Geometry(NamedTuple):
    """The shapes of some features. A feature may have several, or none."""

    shapes: Shapes
    owners: Ints  # the feature of each shape, from 0
    z: Floats | None = None  # of each point


NO_GEOMETRY = Geometry(Shapes(), no_nodes())


def gathered(features: Iterable[Iterable[Part]]) -> Geometry:
    """Return the features' parts as shapes, less any that have too few vertices for their kind."""
    found: tuple[list[Sequence[Floats]], ...] = ([], [], [])
    owners: tuple[list[int], ...] = ([], [], [])
    for owner, parts in enumerate(features):
        for dimension, rings in parts:
            if dimension == POLYGON:
                rings = [_closed(ring) for ring in rings]
            least = (1, 2, 4)[dimension]
            if len(rings) and len(rings[0]) >= least and not np.isnan(rings[0][0, :2]).any():
                found[dimension].append([ring for ring in rings if len(ring) >= least])
                owners[dimension].append(owner)
    xyz = np.array([[*ring[0], 0][:3] for [ring] in found[POINT]], dtype=float).reshape(-1, 3)
    shapes = Shapes(
        xyz[:, :2],
        [line[:, :2] for [line] in found[LINE]],
        [[ring[:, :2] for ring in rings] for rings in found[POLYGON]],
    )
    return Geometry(shapes, np.array([*owners[0], *owners[1], *owners[2]], np.intp), xyz[:, 2])


def from_points(points: Floats) -> Geometry:
    """Return the geometry of a point a feature: x, y and any z. One that is NaN has none."""
    owners = np.flatnonzero(~np.isnan(points[:, :2]).any(axis=1))
    z = points[owners, 2] if points.shape[1] > 2 else None
    return Geometry(Shapes(points[owners, :2]), owners, z)


def from_wkb(features: Sequence[bytes | None]) -> Geometry:
    """Return the geometry of WKB with straight edges. Any other raises ValueError."""
    first = features[0] if len(features) else None
    kinds = {one and one[:5] for one in features}
    if first and len(kinds) == 1 and first[0] and _header(io.BytesIO(first))[1] == 1:
        # Only points, all alike, as sensors usually are. This is many times faster.
        _, _, width, kept = _header(io.BytesIO(first))
        layout = np.dtype([("header", "V5"), ("values", "<f8", width)])
        return from_points(
            np.frombuffer(b"".join(filter(None, features)), layout)["values"][:, :kept]
        )
    return gathered(_parts(io.BytesIO(one)) if one else () for one in features)


def to_wkb(shapes: Shapes) -> Iterator[bytes]:
    """Yield the WKB of each shape."""
    yield from _alike(_HEADERS[POINT], shapes.points)
    if isinstance(shapes.lines, np.ndarray):  # links, which may be millions
        yield from _alike(_HEADERS[LINE] + _count(shapes.lines.shape[1]), shapes.lines)
    else:
        yield from (_HEADERS[LINE] + _ring(line) for line in shapes.lines)
    for rings in shapes.polygons:
        yield b"".join([_HEADERS[POLYGON], _count(len(rings)), *map(_ring, rings)])


def multipolygon(polygons: Sequence[bytes]) -> bytes:
    return b"".join([_MULTIPOLYGON, _count(len(polygons)), *polygons])


def _closed(ring: Floats) -> Floats:
    is_open = len(ring) and (ring[0, :2] != ring[-1, :2]).any()
    return np.vstack([ring, ring[:1]]) if is_open else ring


def _header(stream: io.BytesIO) -> tuple[str, int, int, int]:
    """Return the byte order, the type, the numbers in a vertex, and how many of them are not M."""
    order = "<" if stream.read(1) == b"\1" else ">"
    (code,) = struct.unpack(f"{order}I", stream.read(4))
    extras, kind = divmod(code & 0xFFFF, 1000)  # ISO's way; the older one sets the highest bits
    has_z = bool(extras & 1 or code & 0x80000000)
    has_m = bool(extras & 2 or code & 0x40000000)
    return order, kind, 2 + has_z + has_m, 2 + has_z


def _parts(stream: io.BytesIO) -> Iterator[Part]:
    order, kind, width, kept = _header(stream)

    def count() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    def vertices(length: int) -> Floats:
        values = np.frombuffer(stream.read(8 * width * length), f"{order}f8")
        return values.reshape(length, width)[:, :kept].astype(float)

    if kind in _COLLECTIONS:
        for _ in range(count()):
            yield from _parts(stream)
    elif kind not in _DIMENSIONS:
        raise ValueError(f"its geometry is of the type {kind}, which has curves or is not known")
    elif _DIMENSIONS[kind] == POLYGON:
        yield POLYGON, [vertices(count()) for _ in range(count())]
    else:
        yield _DIMENSIONS[kind], [vertices(1 if kind == 1 else count())]


def _count(count: int) -> bytes:
    return struct.pack("<I", count)


def _ring(vertices: Floats) -> bytes:
    return _count(len(vertices)) + vertices.astype("<f8").tobytes()


def _alike(header: bytes, vertices: Floats) -> Iterator[bytes]:
    """Yield the WKB of shapes that have the same header, made a batch at a time."""
    layout = np.dtype([("header", f"V{len(header)}"), ("values", "<f8", vertices.shape[1:])])
    for start in range(0, len(vertices), BATCH):
        records = np.empty(min(BATCH, len(vertices) - start), layout)
        records["header"] = header
        records["values"] = vertices[start : start + BATCH]
        yield from records.view(f"V{layout.itemsize}").tolist()
