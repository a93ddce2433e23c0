"""Links whose ends may each be anywhere within some slack, and the segments that they meet."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, Mask, Points, norms
from .segments import Segments, feet, side


def swept_contacts(
    lines: Segments, starts: Points, ends: Points, slacks: Floats, graze: float, done: Mask
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (link, segment) that meet. `slacks` are (links, 2).

    A link sweeps the hull of two discs. A segment that enters it crosses its axis, touches a disc,
    or has an end inside.
    """
    for link, segment in lines.contacts(starts, ends, graze + slacks.max(initial=0), done):
        if slacks.any():
            a = starts[link]
            b = ends[link]
            c = lines.starts[segment]
            d = lines.ends[segment]
            first, last = slacks[link].T + graze
            meet = (side(a, b, c) * side(a, b, d) < 0) & (side(c, d, a) * side(c, d, b) < 0)
            meet |= (norms(feet(a, c, d) - a) <= first) | (norms(feet(b, c, d) - b) <= last)
            meet |= _in_hull(c, a, b, first, last) | _in_hull(d, a, b, first, last)
            link = link[meet]
            segment = segment[meet]
        yield link, segment


def shares_beside(a: Points, b: Points, c: Points, d: Points, width: Floats) -> Floats:
    """(2, n): the shares of each link ab between which the segment cd is within a width of it."""
    length = np.maximum(norms(b - a), 1e-9)
    along_c, along_d = (((end - a) * (b - a)).sum(axis=1) / length for end in (c, d))
    off_c = side(a, b, c) / length
    off_d = side(a, b, d) / length
    slope = np.where(off_c == off_d, 1e-12, off_d - off_c)
    within = np.clip([(-width - off_c) / slope, (width - off_c) / slope], 0, 1)
    along = np.sort(along_c + (along_d - along_c) * within, axis=0)
    shares: Floats = np.clip((along + np.array([-width, width])) / length, 0, 1)
    return shares


def _in_hull(points: Points, a: Points, b: Points, first: Floats, last: Floats) -> Mask:
    """The disc that comes nearest to holding a point lies past its foot, towards the wider end."""
    length = np.maximum(norms(b - a), 1e-9)
    along = ((points - a) * (b - a)).sum(axis=1) / length
    off = np.abs(side(a, b, points)) / length
    widening = np.clip((last - first) / length, -1 + 1e-9, 1 - 1e-9)
    share = np.clip((along + off * widening / np.sqrt(1 - widening**2)) / length, 0, 1)
    inside: Mask = np.hypot(along - share * length, off) <= first + (last - first) * share
    return inside
