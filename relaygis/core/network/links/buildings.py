"""Footprints that weaken a radio: how far each link runs inside them, and who is indoors."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...geometry.area import Area
from ...geometry.depths import Depths
from ...geometry.segments import side
from ...ground.sites import ABOVE_ROOF, USUAL_ROOF
from ...model.arrays import VERIFYING, Floats, Ints, Mask, Pairs, Points, norms
from .antennas import Antennas
from .terrain import Terrain

WALL = 0.1  # metres along a link: an antenna this near a wall is mounted on it, outside
FEW_LINKS = 100  # for so few, glances cost more than they save
GLANCES = (8, 32, 128, 512)  # samples a link
FINEST_STEP = 4  # cells between samples; closer ones settle few more links
ROUNDING = 0.05  # metres by which a glance, in single precision, may be out


class Stretches(NamedTuple):
    """Parts of links that lie in a footprint, each from one distance along its link to another."""

    links: Ints
    polygons: Ints
    starts: Floats
    ends: Floats


class Buildings:
    """Each of the polygons has a roof, in metres above the ground. An unknown one is infinite."""

    def __init__(self, polygons: Sequence[Sequence[Points]], roofs: Floats):
        self.footprints = Area(polygons)
        self.roofs = roofs
        self._polygons = polygons
        self._depths: dict[int, Depths] = {}  # by how many of the tallest buildings each holds

    def indoors(self, nodes: Antennas) -> Mask:
        """Return which nodes are sensors that are inside a footprint, and not above its roof."""
        indoors = nodes.is_sensor.copy()
        indoors[indoors] = self.footprints.holds_deep(nodes.points[indoors], VERIFYING.border)
        if indoors.any() and np.isfinite(self.roofs).any():
            roofs = self.footprints.greatest_at(nodes.points[indoors], self.roofs)
            indoors[indoors] = nodes.heights[indoors] <= roofs
        return indoors

    def masts(self, points: Points) -> Floats:
        """Return the height of an antenna on the roof above each point, or NaN in the open."""
        roofs = np.where(np.isinf(self.roofs), USUAL_ROOF, self.roofs)
        heights: Floats = self.footprints.greatest_at(points, roofs) + ABOVE_ROOF
        return heights

    def metres(self, nodes: Antennas, pairs: Pairs, terrain: Terrain | None = None) -> Floats:
        """Return how far each link runs inside footprints and below their roofs.

        A building that one of its antennas stands in, or on, is left out.
        """
        starts = nodes.points[pairs[:, 0]]
        spans = nodes.points[pairs[:, 1]] - starts
        lengths = np.maximum(norms(spans), WALL)
        headings = spans / lengths[:, None]
        inside = self._stretches(starts, headings, lengths)
        if np.isfinite(self.roofs).any():
            tops = nodes.heights[pairs]
            roofs = self.roofs[inside.polygons]
            if terrain:
                middles = (inside.starts + inside.ends)[:, None] / 2
                roofs += terrain.elevation(starts[inside.links] + headings[inside.links] * middles)
                tops += terrain.elevation(nodes.points[pairs.ravel()]).reshape(-1, 2)
            slopes = (tops[:, 1] - tops[:, 0]) / lengths
            inside = _below(inside, roofs - tops[inside.links, 0], slopes[inside.links])
        return _covered(inside, lengths)

    def within(self, nodes: Antennas, pairs: Pairs, most: Floats, terrain: Terrain | None) -> Mask:
        """Return which links have at most so many `metres`. A raster settles most at a glance."""
        within = np.zeros(len(pairs), dtype=bool)
        left = np.arange(len(pairs))
        if len(pairs) > FEW_LINKS:
            starts = nodes.points[pairs[:, 0]]
            ends = nodes.points[pairs[:, 1]]
            everything = self._everything
            # On level ground a link is nowhere higher than its ends. A round height spares rasters.
            highest = 2 ** np.ceil(np.log2(max(nodes.heights[pairs].max(), 1)))
            tall = self._reaching(np.inf if terrain else highest)
            has_own = self._has_end_inside(nodes, pairs)
            for samples in GLANCES:
                least, greatest = everything.inside(starts[left], ends[left], samples)
                if tall is not everything:
                    least = tall.inside(starts[left], ends[left], samples)[0] if tall else 0 * least
                within[left] = greatest + ROUNDING <= most[left]
                is_over = (least - ROUNDING > most[left]) & ~has_own[left]
                left = left[~(within[left] | is_over)]
                step = norms(ends[left] - starts[left]).sum() / (samples * max(len(left), 1))
                if step <= FINEST_STEP * everything.cell:
                    break
        within[left] = self.metres(nodes, pairs[left], terrain) <= most[left]
        return within

    @cached_property
    def _everything(self) -> Depths:
        return Depths(self.footprints)

    def _reaching(self, height: float) -> Depths | None:
        """Return the raster of the buildings that reach this height, if any does."""
        chosen = self.roofs >= height
        if chosen.all():
            return self._everything
        count = int(chosen.sum())
        if count and count not in self._depths:
            self._depths[count] = Depths(Area(list(compress(self._polygons, chosen))))
        return self._depths.get(count)

    def _has_end_inside(self, nodes: Antennas, pairs: Pairs) -> Mask:
        """Return which links have an end inside a footprint."""
        inside = np.zeros(len(nodes), dtype=bool)
        inside[pairs] = True
        inside[inside] = self.footprints.contains(nodes.points[inside])
        return inside[pairs[:, 0]] | inside[pairs[:, 1]]

    def _stretches(self, starts: Points, headings: Points, lengths: Floats) -> Stretches:
        """Return where links lie in each footprint, other than one that holds an antenna."""
        links, polygons, places, enters = self._crossings(starts, headings, lengths)
        # Along one link, a polygon is entered and left by turns. A crossing that has no partner
        # belongs to a stretch that runs past the link's end.
        same = (links[1:] == links[:-1]) & (polygons[1:] == polygons[:-1])
        is_first = np.append(True, ~same)[: len(links)]
        is_last = np.append(~same, True)[: len(links)]
        holds_start = is_first & ~enters & (places > WALL)
        holds_end = is_last & enters & (places < lengths[links] - WALL)
        visits = np.cumsum(is_first) - 1
        is_own = np.isin(visits, visits[holds_start | holds_end])
        rows = np.flatnonzero(enters & ~is_last & ~is_own)
        return Stretches(links[rows], polygons[rows], places[rows], places[rows + 1])

    def _crossings(
        self, starts: Points, headings: Points, lengths: Floats
    ) -> tuple[Ints, Ints, Floats, Mask]:
        """Return (link, polygon, metres along, whether it enters) for each wall that is crossed.

        They are in that order. Links run on a little at both ends, to cross a wall that they touch.
        """
        border = self.footprints.border
        before = starts - WALL * headings
        after = starts + (lengths + WALL)[:, None] * headings
        met = [np.zeros(0, dtype=np.int64)]
        for links, edges in border.contacts(before, after, VERIFYING.graze):
            met.append(links.astype(np.int64) * len(border.starts) + edges)
        links, edges = np.divmod(np.unique(np.concatenate(met)), len(border.starts))
        first = border.starts[edges]
        last = border.ends[edges]
        left_of_first = side(before[links], after[links], first)
        left_of_last = side(before[links], after[links], last)
        # A corner on the link counts as to its right, so that it is crossed once or not at all.
        crosses = np.flatnonzero((left_of_first > 0) != (left_of_last > 0))
        links = links[crosses]
        shares = left_of_first[crosses] / (left_of_first - left_of_last)[crosses]
        points = first[crosses] + (last - first)[crosses] * shares[:, None]
        places = ((points - starts[links]) * headings[links]).sum(axis=1)
        polygons = self.footprints.polygons[edges[crosses]]
        enters = left_of_first[crosses] > 0  # since a polygon lies to the left of its edges
        order = np.lexsort((~enters, places, polygons, links))
        order = order[((places >= -WALL) & (places <= lengths[links] + WALL))[order]]
        return links[order], polygons[order], places[order], enters[order]


def _below(inside: Stretches, headroom: Floats, slopes: Floats) -> Stretches:
    """Return the stretches cut to where they are under roofs so far above their links' starts."""
    rises = slopes >= 0
    with np.errstate(over="ignore"):
        at_roof = headroom / np.where(slopes == 0, np.finfo(float).tiny, slopes)
    return inside._replace(
        starts=np.where(rises, inside.starts, np.fmax(inside.starts, at_roof)),
        ends=np.where(rises, np.fmin(inside.ends, at_roof), inside.ends),
    )


def _covered(inside: Stretches, lengths: Floats) -> Floats:
    """Return how much of each link its stretches cover. An overlap counts once."""
    links = inside.links
    offsets = (np.cumsum(lengths) - lengths)[links]  # which lay all the links end to end
    starts = offsets + np.clip(inside.starts, 0, lengths[links])
    ends = offsets + np.clip(inside.ends, 0, lengths[links])
    order = np.argsort(starts)
    reached = np.maximum.accumulate(np.append(0, ends[order]))[:-1]
    gained = np.maximum(ends[order] - np.maximum(starts[order], reached), 0)
    return np.bincount(links[order], gained, len(lengths)).astype(float)
