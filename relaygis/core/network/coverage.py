"""Where another sensor could go: the best signal that it would get from a plan, on a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.shapes import mesh_over
from ..model.arrays import Floats, Points, norms
from ..model.errors import InputError
from ..model.monitor import Monitor, Progress
from ..model.results import Summary
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from ..radio.signal import link_reliability
from .links import LinkModel
from .links.hearing import Hearing
from .verify import Verifier

SIDE = 500  # cells along the longer side, unless their size is given
MOST_CELLS = 25_000_000
CELLS_AT_ONCE = 10_000
PROBES = 200  # a side, in looking for the DEM's edge
OUTWARDS = np.array([[-1], [1]])  # for a box's two corners
TRUE_SCALE = 0.01  # within this, a CRS's own metres are taken as they are


@dataclass(frozen=True, eq=False)
class Coverage:
    """A grid in the sensors' CRS, with its first row at the top. NaN where nothing is known."""

    signal: Floats  # dBm; NaN also where obstacles block every link
    reliability: Floats
    corner: Floats  # x and y of the top left
    cell: Floats  # its width and height
    summary: Summary


def coverage(
    survey: Survey, rules: Rules, relays: Nodes, cell_size: float | None, monitor: Monitor
) -> Coverage:
    """Return the coverage from every connected node that forwards.

    Raise `Stopped` if the monitor stops it.
    """
    radio, reliability = rules.require_radio()
    wanted = rules.target or reliability
    verifier = Verifier.of(survey, rules, relays, monitor)
    network = verifier.best_network(monitor)
    model = LinkModel(verifier.problem.link_model.prediction)
    forwards = network.connected & (np.arange(network.count) >= network.leaves)
    hubs = verifier.antennas[forwards]
    if verifier.faults(network):
        monitor.warn("The plan is not valid. Only its connected nodes count for the coverage.")
    corner, cell, (columns, rows), metres = _grid(verifier, cell_size)

    signal = np.full(rows * columns, np.nan, np.float32)
    known = np.ones(rows * columns, bool)
    for start in range(0, len(signal), CELLS_AT_ONCE):
        monitor.raise_if_stopped()
        monitor.report(Progress("Mapping", start / len(signal)))
        cells = np.arange(start, min(start + CELLS_AT_ONCE, len(signal)))
        offsets = (np.column_stack([cells % columns, cells // columns]) + 0.5) * cell
        centres = corner + offsets * [1, -1]
        places = verifier.plane.forward(centres)
        if (ground := model.landscape.elevation(places)) is not None:
            known[cells] = ~np.isnan(ground)
            places = places[known[cells]]
            cells = cells[known[cells]]
        nodes = model.antennas(places, len(places)) + hubs
        listeners, senders = np.split(np.arange(len(nodes)), [len(places)])
        signal[cells] = Hearing(model).strongest(nodes, listeners, senders)
    chance = np.where(known, link_reliability(radio, signal), np.nan).astype(np.float32)
    summary = {
        "valid": True,
        "columns": columns,
        "rows": rows,
        "cell_size_m": round(metres, 3),
        "covered_share": round(float((chance >= wanted).sum() / max(known.sum(), 1)), 4),
        "calibrated": radio.calibration is not None,
        "rules": verifier.problem.rules.in_use(),
    }
    return Coverage(signal.reshape(rows, -1), chance.reshape(rows, -1), corner, cell, summary)


def _grid(verifier: Verifier, size: float | None) -> tuple[Floats, Floats, list[int], float]:
    """Return the top left, a cell's sides in the CRS, the columns and rows, and a cell's metres."""
    box = _extent(verifier)
    crs = verifier.survey.crs
    middle = box.mean(axis=0)
    step = np.ptp(box, axis=0) / SIDE
    moved = verifier.plane.forward(np.vstack([middle, middle + np.diag(step)]))
    metres = norms(moved[1:] - moved[0]) / step  # in one unit of x, and of y
    unit = crs.metres_per_unit if crs else verifier.survey.unit
    if unit and np.abs(metres / unit - 1).max() < TRUE_SCALE:
        metres[:] = unit
    sides = np.ptp(box, axis=0) * metres
    size = size or float(sides.max()) / SIDE
    counts = np.maximum(np.ceil(sides / size - 1e-6), 1)
    if counts.prod() > MOST_CELLS:
        raise InputError(
            f"Cells of {size:g} m would make a raster of {counts.prod():,.0f} cells, and the limit "
            f"is {MOST_CELLS:,}. Give a larger --cell-size."
        )
    cell = size / metres
    return middle + counts * cell * [-0.5, 0.5], cell, counts.astype(int).tolist(), size


def _extent(verifier: Verifier) -> Points:
    """Return the box, in the sensors' CRS, of the nodes and a sensor range, within the DEM."""
    plane = verifier.plane
    crs = verifier.survey.crs
    nodes = verifier.nodes
    terrain = verifier.problem.link_model.landscape.terrain
    reach = verifier.problem.rules.sensor_range

    def box_of(points: Points) -> Points:
        return np.array([points.min(axis=0), points.max(axis=0)])

    if terrain:
        reach = min(reach, terrain.span)
    points = plane.inverse(np.vstack([nodes, mesh_over(box_of(nodes) + reach * OUTWARDS)]))
    if crs and crs.metres_per_unit is None:  # so that a plan across 180° is one piece
        points[:, 0] -= 360 * np.round((points[:, 0] - points[0, 0]) / 360)
    box = box_of(points)
    if terrain is None:
        return box
    for padding in (1, 0):
        probes = mesh_over(box, PROBES)
        ground = terrain.elevation(plane.forward(probes))
        found = box_of(np.vstack([points[: len(nodes)], probes[~np.isnan(ground)]]))
        box = np.clip(found + padding * np.ptp(box, axis=0) / PROBES * OUTWARDS, *box)
    return box
