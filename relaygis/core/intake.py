"""What every front end does to a user's point layer, so that all refuse it in the same words.

`origin` names the layer for people. `rows` gives each point's row number in it; the parts of a
multipoint share one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Floats, Ints, Pairs, Points
from .errors import InputError, counted, listing
from .plane import impossible
from .survey import Crs


def name_rows(rows: Ints | Sequence[int]) -> str:
    """Row numbers for a message: "row 3", "rows 3, 8"."""
    distinct = np.unique(rows).tolist()
    return f"row{'' if len(distinct) == 1 else 's'} {listing(distinct)}"


def left_out(origin: str, rows: Ints | Sequence[int], lack: str = "position") -> str:
    """The warning about rows that are not used."""
    return f"Left out {counted(len(rows), 'row')} of {origin} with no {lack}: {name_rows(rows)}."


def no_crs(origin: str) -> InputError:
    return InputError(
        f"{origin} has no CRS, so its coordinates could mean anything. Give one with --crs, such "
        "as --crs EPSG:4326 for longitude and latitude, or --crs local for plain metres."
    )


def holds_none(origin: str, wanted: str = "points") -> InputError:
    return InputError(f"{origin} holds no {wanted}. Choose a file or layer that does.")


def require_possible(crs: Crs | None, points: Points, rows: Ints, origin: str) -> None:
    """Refuse coordinates that cannot be in their CRS, naming their rows."""
    wrong = impossible(crs, points)
    if wrong.any():
        x, y = points[wrong][0]
        raise InputError(
            f"{origin} has coordinates that are impossible in {crs.name if crs else 'metres'}, "
            f"such as x = {x:.10g}, y = {y:.10g}: {name_rows(rows[wrong])}. Check that the CRS "
            "is right and that x and y are not swapped."
        )


def id_text(value: object) -> str:
    """An id as text: "" for none, and 12 for 12.0, since many formats store whole numbers so."""
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        return str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value).strip()


def point_ids(ids: Sequence[str], rows: Ints, origin: str, column: str) -> list[str]:
    """The ids of the points, refused if blank or repeated. Multipoint parts get -1, -2 and on."""
    remedy = "Correct them, choose another --id-column, or leave it out to have them numbered."
    blank = [row for row, text in zip(rows, ids) if not text]
    if blank:
        raise InputError(f"{origin} has no {column!r} in {name_rows(blank)}. {remedy}")
    numbered = list(ids)
    _, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
    for first, count in zip(firsts[counts > 1], counts[counts > 1]):
        numbered[first : first + count] = [f"{ids[first]}-{n + 1}" for n in range(count)]
    if len(set(numbered)) < len(numbered):
        uses = Counter(numbered)
        repeated = [repr(text) for text, count in uses.items() if count > 1]
        places = [row for row, text in zip(rows, numbered) if uses[text] > 1]
        raise InputError(
            f"{origin} repeats ids in {column!r} ({listing(repeated)}): {name_rows(places)}. "
            f"{remedy}"
        )
    return numbered


def mended_ids(ids: Sequence[str], prefix: str) -> list[str]:
    """Ids of an edited plan, where a row that was added has none and one that was copied a twin."""
    known, seen, mended = set(ids), {""}, []
    fresh = (f"{prefix}{n}" for n in range(len(known - seen) + 1, 3 * len(ids) + 1))
    for text in ids:
        mended.append(next(new for new in fresh if new not in known) if text in seen else text)
        seen.add(text)
    return mended


def free_names(names: Sequence[str], taken: Iterable[str] = (), limit: int = 255) -> list[str]:
    """Field names of at most `limit` bytes that differ, in any letter case, and avoid `taken`.

    A name that can stay does; the others are shortened and get _1, _2 and on.
    """
    used, free = {name.lower() for name in taken}, list(names)
    for index in sorted(range(len(names)), key=lambda i: len(names[i].encode()) > limit):
        name, count = _cut(names[index], limit), 0
        while name.lower() in used:
            count += 1
            name = f"{_cut(names[index], limit - len(f'_{count}'))}_{count}"
        used.add(name.lower())
        free[index] = name
    return free


def renamed(layer: str, old: Sequence[str], new: Sequence[str], why: str) -> str:
    """The warning about the fields that `free_names` changed."""
    changes = ", ".join(f"{a!r} to {b!r}" for a, b in zip(old, new) if a != b)
    return f"Renamed fields of the {layer}, as {why}: {changes}."


def link_lines(points: Points, ends: Pairs, crs: Crs | None) -> Floats:
    """Each link's start and end, (n, 2, 2).

    A link across 180° ends at a longitude such as 180.1, or a GIS would draw it round the world.
    """
    lines = points[ends]
    if crs is not None and crs.metres_per_unit is None:
        lines[:, 1, 0] -= 360 * np.round((lines[:, 1, 0] - lines[:, 0, 0]) / 360)
    return lines


def _cut(name: str, limit: int) -> str:
    return name.encode()[:limit].decode(errors="ignore")
