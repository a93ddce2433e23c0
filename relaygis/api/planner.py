"""`place`, as the library and the command both run it: read the inputs once, then plan."""

from __future__ import annotations

from ..core.model.rules import Method, Rules
from ..core.monitor import Monitor, Progress
from ..core.place import place
from ..gis.inputs import Reader, as_input
from ..gis.source import Source
from .layers import plan_of, stacked
from .nodes import read_nodes
from .plan import Plan
from .settings import Settings


class Planner:
    """The inputs once they are read, ready for any rules that reach no farther than these."""

    def __init__(self, sensors: Source, settings: Settings, rules: Rules, monitor: Monitor):
        monitor.report(Progress("Reading"))
        self._ground = settings.ground
        self._paths = settings.paths(sensors)
        self.reader = reader = Reader(settings.reading, monitor.warn)
        self.sensors = reader.read_points(as_input(sensors, settings.reading.layer), "sensors")
        nodes = read_nodes(settings.ground, reader, has_tests=settings.link_tests is not None)
        self._attributes = {"sensors": self.sensors.table}
        if gateways := [layer.table for layer in nodes.get("gateways", ())]:
            self._attributes["gateways"] = stacked(gateways)
        self.survey = reader.survey(
            self.sensors, nodes, settings.ground, keep_ids=False, rules=rules
        )

    def plan(self, rules: Rules, method: Method, monitor: Monitor) -> Plan:
        tables = place(self.survey, rules, method, monitor)
        read = self.sensors.crs, self.survey, self._ground, self.reader, self._paths
        return plan_of(tables, self._attributes, *read, monitor)
