"""Polygons and lines that block links: at any height, or up to a height above the ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.area import Area
from ...geometry.faces import face_labels
from ...geometry.segments import Segments, shares_beside, swept_contacts
from ...model.arrays import (
    VERIFYING,
    Allowance,
    Floats,
    Ints,
    Mask,
    Pairs,
    Points,
    norms,
    ranks_within,
)
from .antennas import Antennas
from .terrain import Terrain

LOW_TESTS = 4


@dataclass(frozen=True, eq=False)
class LowObstacles:
    """Those with a top, which follows the ground: one for each polygon, and for each line."""

    solids: Area | None
    solid_tops: Floats
    walls: Segments | None
    wall_tops: Floats

    def buries(self, nodes: Antennas, allowance: Allowance) -> Mask:
        """Return which antennas are inside a polygon and below its top."""
        if self.solids is None:
            return np.zeros(len(nodes), dtype=bool)
        below = nodes.heights + VERIFYING.terrain < self.solids.greatest_at(
            nodes.points, self.solid_tops
        )
        buried: Mask = below & ~self.solids.border.touch(nodes.points, allowance.border)
        return buried

    def clear(
        self, nodes: Antennas, pairs: Pairs, allowance: Allowance, terrain: Terrain | None
    ) -> Mask:
        """On level ground a link is lowest where it enters or leaves an obstacle, or ends."""
        a = nodes[pairs[:, 0]]
        b = nodes[pairs[:, 1]]
        starts, ends = _trimmed(a.points, b.points, allowance)
        slacks = np.column_stack([a.slack, b.slack])
        tops = [one.heights + (terrain.elevation(one.points) if terrain else 0) for one in (a, b)]

        def is_low(link: Ints, shares: Floats, top: Floats) -> Mask:
            ray = tops[0][link] + (tops[1] - tops[0])[link] * shares
            ground = terrain.elevation(_along(starts, ends, link, shares)) if terrain else 0
            low: Mask = ray - ground < top - allowance.terrain
            return low

        blocked, over = np.zeros((2, len(a)), dtype=bool)
        outlines = [(self.walls, self.wall_tops[self.walls.lines])] if self.walls else []
        if self.solids:
            outlines.append((self.solids.border, self.solid_tops[self.solids.polygons]))
        for lines, heights in outlines:
            for link, edge in swept_contacts(lines, starts, ends, slacks, allowance.graze, blocked):
                width = slacks[link].max(axis=1) + allowance.graze
                over[link] = True
                for shares in shares_beside(
                    starts[link], ends[link], lines.starts[edge], lines.ends[edge], width
                ):
                    blocked[link[is_low(link, shares, heights[edge])]] = True
        if self.solids:  # at its ends and, over terrain, in every cell of the way across
            rows = np.flatnonzero(~blocked)
            steps = np.ones(len(rows), dtype=np.intp)
            if terrain:
                cells = (norms(ends - starts) * terrain.cells_a_metre)[rows]
                steps += (2 * cells * (over[rows] | self.solids.contains(starts[rows]))).astype(
                    np.intp
                )
            link = rows.repeat(steps + 1)
            shares = ranks_within(steps + 1) / steps.repeat(steps + 1)
            top = self.solids.greatest_at(_along(starts, ends, link, shares), self.solid_tops)
            link = link[top > 0]
            shares = shares[top > 0]
            top = top[top > 0]
            blocked[link[is_low(link, shares, top)]] = True
        return ~blocked


@dataclass(frozen=True, eq=False)
class Obstacles:
    """`solids` and `walls` are endless."""

    solids: Area | None = None
    walls: Segments | None = None
    low: LowObstacles | None = None

    def __len__(self) -> int:
        """Return how many tests a link takes. That of low obstacles is as slow as several."""
        return len(self.outlines) + LOW_TESTS * bool(self.low)

    @property
    def outlines(self) -> list[Segments]:
        return [lines for lines in (self.solids and self.solids.border, self.walls) if lines]

    def clear(
        self, nodes: Antennas, pairs: Pairs, allowance: Allowance, terrain: Terrain | None = None
    ) -> Mask:
        """Return which links miss every obstacle. Most do not, and a raster shows that at once."""
        a, b = (nodes.points.take(end, axis=0) for end in pairs.T)
        clear = ~self.solids.interior().hit(a, b) if self.solids else np.ones(len(a), dtype=bool)
        for lines in self.outlines:
            if allowance.corners and lines is not self.walls:
                continue
            ends = a.compress(clear, axis=0), b.compress(clear, axis=0)
            starts, stops = ends if lines is self.walls else _trimmed(*ends, allowance)
            met = np.zeros(len(starts), dtype=bool)
            slacks = nodes.slack.take(pairs.compress(clear, axis=0))
            for link, _ in swept_contacts(lines, starts, stops, slacks, allowance.graze, met):
                met[link] = True
            clear[clear] = ~met
        if self.solids and not allowance.corners:  # a link may also lie wholly inside
            clear[clear] = ~self.solids.contains((a[clear] + b[clear]) / 2)
        if self.low:
            clear[clear] = self.low.clear(nodes, pairs[clear], allowance, terrain)
        return clear

    def enclosures(self, points: Points, border: float) -> Floats:
        """Label the free space round each point: 0 in the open, and NaN where in doubt.

        No chain of links joins two points whose labels differ.
        """
        edges = np.vstack([np.stack([one.starts, one.ends], axis=1) for one in self.outlines])
        rows = np.arange(len(points))
        places = points
        if self.solids:  # a point on a wall is in the free space beside it
            on_wall, beside = self.solids.just_outside(points, border)
            free = ~self.solids.contains(beside)
            rows = np.setdiff1d(rows, on_wall)
            places = np.vstack([points[rows], beside[free]])
            rows = np.r_[rows, on_wall[free]]
        found = face_labels(Segments(edges), places)
        labels = np.full(len(points), np.nan)
        labels[rows] = found
        labels[rows[labels[rows] != found]] = np.nan
        return labels


def _trimmed(a: Points, b: Points, allowance: Allowance) -> tuple[Points, Points]:
    """A link may start on a polygon's border, as that of a sensor on a wall does."""
    spans = b - a
    near = allowance.border
    trim = spans * (near / np.maximum(norms(spans), 2 * near))[:, None]
    return a + trim, b - trim


def _along(starts: Points, ends: Points, link: Ints, shares: Floats) -> Points:
    points: Points = starts[link] + (ends - starts)[link] * shares[:, None]
    return points
