"""QGIS styles for the layers of a plan, for the plugin and for a GeoPackage's `layer_styles`."""

from __future__ import annotations

from collections.abc import Collection
from itertools import product

from ...model.plan_fields import BEHIND_A_BREAK
from ..record import Record
from .palette import (
    AT_FAULT,
    BEHIND,
    BREAK,
    CUT_OFF,
    GAP,
    GATEWAY,
    GATEWAYS,
    LEFT_OUT,
    LINKS,
    MARGINS,
    MISSES,
    RELAYS,
    SENSOR,
    WEAK,
    WEAK_BELOW,
)
from .qml import categorised, close_labels, document, labels, link_labels, marked_line, single
from .summary import budget_leaves_out

RADIO_COLUMNS = ("p_connect", "margin_db")  # that change a style
SENSOR_LABELS_FROM = 3000  # the scale, 1 to this, from which there is room for every sensor's id
_IS_BEHIND = f"\"fault\" LIKE '{BEHIND_A_BREAK}%'"
_FAULT = f"if(\"connected\", 'misses', if({_IS_BEHIND}, 'behind', 'no'))"
_FAULTS = {"no": CUT_OFF, "behind": BEHIND, "misses": MISSES}


def qml(layer_name: str, columns: Collection[str] = (), *, has_budget: bool = False) -> str:
    """Return the style of a plan's layer, "cut_off", "at_fault" or "breaks", as a QML document.

    Sensors whose `columns` include `connected`, `fault` or `p_connect` are told apart by those,
    links by `margin_db`, and gateways by `role`. If the plan `has_budget`, a sensor that is not
    connected is not drawn as a fault.
    """
    if layer_name == "sensors":
        ids = close_labels(SENSOR, size=7, priority=3, from_scale=SENSOR_LABELS_FROM)
        return document(_sensors(columns, has_budget), ids)
    if layer_name == "links" and "margin_db" in columns:
        *floors, _ = MARGINS
        cases = " ".join(
            f"WHEN \"margin_db\" >= {low:g} THEN '{n}'" for n, low in enumerate(floors)
        )
        looks = {str(n): look for n, look in enumerate(MARGINS.values())}
        return document(categorised(f"CASE {cases} ELSE '{len(floors)}' END", looks), link_labels())
    relay = RELAYS["access"]
    gateways = categorised("role", GATEWAYS) if "role" in columns else single(GATEWAY)
    styles = {
        "relays": (categorised("role", RELAYS), labels(relay, size=8, priority=8, bold=True)),
        "links": (categorised("kind", LINKS), link_labels()),
        "gateways": (gateways, labels(GATEWAY, size=9, priority=10, bold=True)),
        "at_fault": (single(AT_FAULT), labels(AT_FAULT, size=8, priority=9)),
        "cut_off": (
            categorised(_FAULT, _FAULTS),
            labels(CUT_OFF, size=8, priority=9, field=f'if({_IS_BEHIND}, NULL, "node_id")'),
        ),
        "breaks": (
            marked_line(GAP, BREAK),
            labels(BREAK, size=9, priority=10, bold=True, field="label"),
        ),
    }
    return document(*styles[layer_name])


def plan_style(layer_name: str, columns: Collection[str], record: Record) -> str:
    """Return a layer's style by the plan's own columns. A user's may have the same names."""
    summary = record.summary
    ours = set(columns) & set(record.fields[layer_name])
    if not summary.get("cut_off"):
        ours.discard("connected")
    if not summary.get("new_gateways"):
        ours.discard("role")
    return qml(layer_name, ours, has_budget=budget_leaves_out(summary))


def every_style(layer_name: str) -> set[str]:
    """Return all that `qml` can give for a layer."""
    choices = product(
        ((), ("connected", "role"), ("connected", "role", "fault")),
        ((), RADIO_COLUMNS),
        (False, True),
    )
    return {qml(layer_name, (*a, *b), has_budget=has_budget) for a, b, has_budget in choices}


def _sensors(columns: Collection[str], has_budget: bool) -> str:
    state = "'yes'"
    looks = {"yes": SENSOR}
    if "p_connect" in columns:
        state = f"if(\"p_connect\" < {WEAK_BELOW}, 'weak', 'yes')"
        looks["weak"] = WEAK
    if "fault" in columns and "connected" in columns and not has_budget:
        state = f'if("fault" IS NULL, {state}, {_FAULT})'
        looks |= _FAULTS
    elif "connected" in columns:
        state = f"if(\"connected\", {state}, 'no')"
        looks["no"] = LEFT_OUT if has_budget else CUT_OFF
    return categorised(state, looks) if len(looks) > 1 else single(SENSOR)
