"""The columns of a plan's layers."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, Pairs
from ..geometry.plane import WGS84
from ..inputs.ids import Ids
from ..model.results import Columns, NodeTable, PlanTables, Summary
from ..model.survey import Survey
from ..network.roles import duties
from ..verify import Verifier

KINDS = np.array(["sensor-sensor", "sensor-relay", "relay-relay"], dtype=object)
ROLES = np.array(["backbone", "access", "existing"], dtype=object)


def tabulate(
    survey: Survey,
    ids: Ids,
    planned: Ints,
    verifier: Verifier,
    links: Pairs,
    summary: Summary,
) -> PlanTables:
    """`planned` are the rows of the survey's sensors that the verified network holds.

    `ids` name the nodes of the whole survey and the new relays.
    """
    problem, total = verifier.problem, len(survey.sensors)
    count, sensors = len(verifier.nodes), len(planned)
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
    return PlanTables(
        NodeTable(survey.sensors.points, sensor_columns),
        _relays(verifier, relays, ids_here, duty),
        NodeTable(survey.gateways.points, {"node_id": gateway_ids}),
        _links(verifier, links, ids_here),
        rows[links],
        summary,
    )


def _relays(verifier: Verifier, relays: Ints, ids: Ids, duty: dict[str, Ints]) -> NodeTable:
    problem, crs, points = verifier.problem, verifier.survey.crs, verifier.points[relays]
    lon, lat = (crs.to(WGS84)[0](points) if crs else np.full_like(points, np.nan)).T
    role = np.where(relays < problem.first_new, 2, duty["n_served"][relays] > 0)
    columns: Columns = {"node_id": ids[relays], "lon": lon, "lat": lat, "role": ROLES[role]}
    columns.update((name, values[relays]) for name, values in duty.items())
    if (heights := problem.link_model.elevation(verifier.nodes[relays])) is not None:
        columns["elevation_m"] = heights.round(2)
    return NodeTable(points, columns)


def _links(verifier: Verifier, links: Pairs, ids: Ids) -> Columns:
    nodes, lengths = verifier.problem.antennas(verifier.nodes), verifier.lengths(links)
    return {
        "from_id": ids[links[:, 0]],
        "to_id": ids[links[:, 1]],
        "kind": KINDS[(~nodes.is_sensor[links]).sum(axis=1)],
        "length_m": lengths.round(3),
        **verifier.problem.link_model.margins(nodes, links, lengths),
    }
