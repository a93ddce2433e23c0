"""The columns of a plan's layers."""

from __future__ import annotations

import numpy as np

from .arrays import Ints, Pairs
from .checking import Inspection
from .names import Names
from .network.links import link_ranges
from .network.roles import duties
from .plane import WGS84
from .results import Columns, Layout, NodeTable, Summary
from .survey import Survey

KINDS = np.array(["sensor-sensor", "sensor-relay", "relay-relay"], dtype=object)
ROLES = np.array(["backbone", "access", "existing"], dtype=object)


def lay_out(
    survey: Survey,
    ids: Names,
    planned: Ints,
    inspection: Inspection,
    links: Pairs,
    summary: Summary,
) -> Layout:
    """`planned` are the rows of the survey's sensors that the inspected network holds.

    `ids` name the nodes of the whole survey and the new relays.
    """
    problem, total = inspection.problem, len(survey.sensors)
    count, sensors = len(inspection.nodes), len(planned)
    ids_here = ids[np.concatenate([planned, np.arange(total, len(ids))])]
    duty = duties(problem, count, links)
    in_use = np.bincount(links.ravel(), minlength=count)[: problem.first_new] > 0
    existing = problem.first_existing + np.flatnonzero(in_use[problem.first_existing :])
    relays = np.concatenate([np.arange(problem.first_new, count), existing])

    sensor_columns: Columns = {"node_id": ids[:total]}
    if "hops" in duty:
        sensor_columns["hops"] = duty["hops"][:sensors]
    if sensors < total:
        sensor_columns["connected"] = np.isin(np.arange(total), planned)
        if "hops" in duty:
            sensor_columns["hops"] = np.full(total, np.nan)
            sensor_columns["hops"][planned] = duty["hops"][:sensors]

    rows = np.arange(count) + total - sensors  # of each node, in the three tables stacked
    rows[:sensors] = planned
    rows[relays] = total + len(survey.gateways) + np.arange(len(relays))
    gateway_ids = ids_here[sensors : problem.first_existing]
    return Layout(
        NodeTable(survey.sensors.points, sensor_columns),
        _relays(inspection, relays, ids_here, duty),
        NodeTable(survey.gateways.points, {"node_id": gateway_ids}),
        _links(inspection, links, ids_here),
        rows[links],
        summary,
    )


def _relays(inspection: Inspection, relays: Ints, ids: Names, duty: dict[str, Ints]) -> NodeTable:
    problem, crs, points = inspection.problem, inspection.survey.crs, inspection.points[relays]
    lon, lat = (crs.to(WGS84)[0](points) if crs else np.full_like(points, np.nan)).T
    role = np.where(relays < problem.first_new, 2, duty["n_served"][relays] > 0)
    columns: Columns = {"node_id": ids[relays], "lon": lon, "lat": lat, "role": ROLES[role]}
    columns.update((name, values[relays]) for name, values in duty.items())
    if problem.ground.terrain:
        columns["elevation_m"] = problem.ground.terrain.elevation(inspection.nodes[relays]).round(2)
    return NodeTable(points, columns)


def _links(inspection: Inspection, links: Pairs, ids: Names) -> Columns:
    problem = inspection.problem
    is_sensor = np.arange(len(ids)) < len(problem.sensors)
    lengths, ranges = inspection.lengths(links), link_ranges(problem, links).astype(float)
    columns: Columns = {
        "from_id": ids[links[:, 0]],
        "to_id": ids[links[:, 1]],
        "kind": KINDS[(~is_sensor[links]).sum(axis=1)],
        "length_m": lengths.round(3),
        "range_m": ranges,
        "margin_m": (ranges - lengths).round(3) + 0.0,  # adding zero turns −0 into 0
    }
    if problem.ground.terrain:
        clearance = problem.ground.terrain.clearance(inspection.nodes, is_sensor, links)
        columns["clearance_m"] = clearance.round(2) + 0.0
    return columns
