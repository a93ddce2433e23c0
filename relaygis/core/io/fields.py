"""What every front end does to the fields and lines that it writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..model.arrays import Floats, Pairs, Points
from ..model.results import PlanTables
from ..model.survey import Crs


def free_names(names: Sequence[str], taken: Iterable[str] = (), limit: int = 255) -> list[str]:
    """Return names of at most `limit` bytes that differ, in any letter case, and avoid `taken`.

    A name that can stay does; the others are shortened and get _1, _2 and on.
    """
    used = {name.lower() for name in taken}
    free = list(names)
    for index in sorted(range(len(names)), key=lambda i: len(names[i].encode()) > limit):
        name = _cut(names[index], limit)
        count = 0
        while name.lower() in used:
            count += 1
            name = f"{_cut(names[index], limit - len(f'_{count}'))}_{count}"
        used.add(name.lower())
        free[index] = name
    return free


def renamed(layer: str, old: Sequence[str], new: Sequence[str], why: str) -> str:
    """Return the warning about the fields that `free_names` changed."""
    changes = ", ".join(f"{a!r} to {b!r}" for a, b in zip(old, new) if a != b)
    return f"Renamed fields of the {layer}, as {why}: {changes}."


def plan_lines(tables: PlanTables, crs: Crs | None) -> Floats:
    """Return the start and end of each of a plan's links, (n, 2, 2)."""
    points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
    return link_lines(points, tables.link_ends, crs)


def link_lines(points: Points, ends: Pairs, crs: Crs | None) -> Floats:
    """Return each link's start and end, (n, 2, 2).

    A link across 180° ends at a longitude such as 180.1, or a GIS would draw it round the world.
    """
    lines = points[ends]
    if crs is not None and crs.metres_per_unit is None:
        lines[:, 1, 0] -= 360 * np.round((lines[:, 1, 0] - lines[:, 0, 0]) / 360)
    return lines


def _cut(name: str, limit: int) -> str:
    return name.encode()[:limit].decode(errors="ignore")
