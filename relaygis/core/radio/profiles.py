"""The relief of links over a DEM: how finely each link's ground is sampled, and in what batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from .diffraction import least_loss, loss_of_parts, profile_parts

FEWEST_STEPS = 32  # along a link; fewer miss crests, and are too hopeful
CONFIRMING = 4  # the `fineness` at which a plan's own links are judged
GLANCES = (8, 32)  # steps; each divides those of every confirming pass
UNSEEN = 0.1  # of a profile's span of heights, by which hollows between samples may lower its mean
SAMPLES_AT_ONCE = 1 << 16  # few enough to stay in the processor's cache


class Relief(NamedTuple):
    """What the ground does to some links. It is NaN over unknown ground."""

    diffraction: Floats  # dB
    rises: Floats  # (links, 2): metres of each end's ground above the link's mean ground


def relief_of(
    grid: Floats,
    cells: Floats,
    lengths: Floats,
    heights: Floats,
    frequency: float,
    fineness: int = 1,
) -> Relief:
    """Return the relief of links over a grid of elevations.

    `cells` is (links, 2, 2): the row and column of each end, with cell centres at whole numbers,
    or NaN off the grid. The ground is sampled at least `fineness` times a cell.
    """
    steps = _steps(np.nan_to_num(np.hypot(*(cells[:, 1] - cells[:, 0]).T))) * fineness
    parts = np.full((len(cells), 4), np.nan)
    rises = np.full((len(cells), 2), np.nan)
    for links, ground in _profiles(grid, cells, steps):
        parts[links] = profile_parts(ground, lengths[links], heights[links], frequency)
        glanced = ground.T[:: (ground.shape[1] - 1) // GLANCES[-1]]
        # This all but never binds, and makes the finest glance a true bound.
        mean = np.maximum(_mean(ground.T), _least_mean(glanced))
        rises[links] = (ground.T[[0, -1]] - ground[:, 0] - mean).T
    return Relief(loss_of_parts(parts, lengths, frequency), rises)


def best_relief(
    grid: Floats,
    cells: Floats,
    lengths: Floats,
    heights: Floats,
    frequency: float,
    steps: int,
    lowest: float,
) -> Relief:
    """Return a quick bound, at one of the `GLANCES`, that no confirming `relief_of` beats.

    `lowest` is the least elevation of the grid.
    """
    best = Relief(np.full(len(cells), np.nan), np.full((len(cells), 2), np.nan))
    for links, ground in _profiles(grid, cells, np.full(len(cells), steps)):
        best.diffraction[links] = least_loss(ground, lengths[links], heights[links], frequency)
        floor = _least_mean(ground.T) if steps == GLANCES[-1] else lowest - ground[:, 0]
        best.rises[links] = (ground.T[[0, -1]] - ground[:, 0] - floor).T
    return best


def _mean(samples: Floats) -> Floats:
    """Return the mean ground of (samples, links), above each link's first."""
    above = samples - samples[0]
    mean: Floats = (above.sum(axis=0) - above[-1] / 2) / (len(samples) - 1)
    return mean


def _least_mean(samples: Floats) -> Floats:
    """Return the least `_mean` that a finer sample is taken to have."""
    least: Floats = _mean(samples) - UNSEEN * (np.ptp(samples, axis=0) + 1)
    return least


def _profiles(grid: Floats, cells: Floats, steps: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Yield batches of links that lie on the grid, each with its (links, samples) ground."""
    known = np.flatnonzero(np.isfinite(cells).all(axis=(1, 2)))
    steps = steps[known]
    for count in np.unique(steps):
        alike = known[steps == count]
        shares = np.linspace(0, 1, count + 1, dtype=np.float32)[:, None]
        at_once = max(SAMPLES_AT_ONCE // count, 1)
        for links in np.split(alike, range(at_once, len(alike), at_once)):
            yield links, _ground(grid, cells[links], shares).T


def _ground(grid: Floats, cells: Floats, shares: Floats) -> Floats:
    """Return the bilinear surface as (samples, links), sooner than scipy finds it.

    Places count from each link's first cell, so single precision is enough on a grid of any size.
    """
    corner = np.zeros((), np.intp)
    parts = []
    for (start, end), size in zip(cells.transpose(2, 1, 0), grid.shape):
        first = np.floor(start)
        place = (start - first).astype(np.float32) + (end - start).astype(np.float32) * shares
        low = (-first).astype(np.float32)
        high = (size - 1 - first).astype(np.float32)
        np.minimum(np.maximum(place, low, out=place), high, out=place)
        whole = np.minimum(np.floor(place), np.maximum(high - 1, low))
        corner = corner * size + (whole.astype(np.intp) + first.astype(np.intp))
        parts.append(place - whole)
    flat = grid.reshape(-1)
    width = grid.shape[1]
    a, b, c, d = (flat.take(corner + step, mode="clip") for step in (0, 1, width, width + 1))
    a += (b - a) * parts[1]
    c += (d - c) * parts[1]
    ground: Floats = a + (c - a) * parts[0]
    return ground


def _steps(spans: Floats) -> Ints:
    """Return one step for each cell, rounded up to 32, 40, 48, 56, 64, 80 …

    Links of like length then share a batch, and yet no link's loss depends on its batch.
    """
    spans = np.maximum(spans, FEWEST_STEPS)
    unit = 2 ** (np.floor(np.log2(spans)) - 2)
    steps: Ints = (np.ceil(spans / unit) * unit).astype(np.intp)
    return steps
