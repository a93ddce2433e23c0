"""`place`: from a layer of sensors to a new plan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..io.saved.nodes import read_hubs, read_nodes
from ..io.survey.reader import Reader
from ..model.monitor import Monitor, Progress
from ..model.results import PlanTables
from ..model.rules import Method, Rules
from ..solve.place import place
from .inputs import PlanInputs
from .settings import Settings


class NewPlan(PlanInputs):
    """The ground is read as far as the settings' rules reach, or else the `widest`.

    With `keep_ids`, a field `node_id` names the nodes, as it does in a plan.
    """

    def __init__(
        self,
        sensors: Any,
        settings: Settings,
        monitor: Monitor,
        *,
        widest: Rules | None = None,
        keep_ids: bool = False,
    ):
        self.rules = widest or settings.rules(monitor.warn)
        monitor.report(Progress("Reading"))
        self.reader = Reader(settings.reading, monitor.warn)
        source = settings.source(sensors, settings.reading.layer)
        if keep_ids:
            table = read_nodes(source, "sensors", self.reader)
        else:
            table = replace(self.reader.read_points(source, "sensors"), recorded_fields=None)
        nodes = {"sensors": [table], **read_hubs(settings.gateways, settings.existing, self.reader)}
        existing = nodes.get("existing", [])
        self.ground = settings.ground
        self.survey = self.reader.survey(nodes, self.ground, self.rules, keep_ids=keep_ids)
        self.nodes = nodes | {"relays": existing}
        self.paths = settings.paths(source)

    def search(self, method: Method, monitor: Monitor) -> PlanTables:
        return place(self.survey, self.rules, method, monitor)
