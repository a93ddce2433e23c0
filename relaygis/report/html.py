"""A plan as one HTML page that needs no network.

Users' text reaches the page only through Jinja's escaping or as JSON that `report.js` sets as text.
"""

from __future__ import annotations

import io
import json
from importlib.resources import files
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from bokeh.embed import json_item
from bokeh.resources import Resources
from geopandas import GeoDataFrame
from jinja2 import Environment

from ..core.io.show.headings import COLUMNS, SIGNAL_TERMS
from ..core.io.show.summary import bill_item, describe_plan, is_priced, money
from ..core.model.crs import WGS84
from ..core.model.results import Summary
from ..core.network.link_details import Ends, losses, profiles
from . import charts
from .drawing import Drawing, lay_out, link_ends
from .map import figure_of
from .relief import CONTOUR
from .scene import Scene

MOST_ROWS = 5000  # of the table of relays
MOST_PROFILES = 3000  # the links with the least clearance get them
WEAKEST = 10  # sensors that are listed
GATEWAY_COLUMNS = ("node_id", "role", "height_m", "cost")  # any other is the user's
TILES = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"


def render(scene: Scene, title: str = "Relay plan") -> str:
    drawing = lay_out(scene)
    with_terrain = scene.survey.dem is not None and len(scene.links) > 0
    data = {
        "map": json_item(charts.network_map(drawing)),
        "profile": with_terrain and json_item(charts.profile_chart(bool(scene.rules.frequency))),
        "profiles": _profiles(scene) if with_terrain else {},
        "signals": _signals(scene) if scene.rules.radio and len(scene.links) else {},
        "frame": drawing.frame.tolist(),
        "symbolScale": drawing.symbol_scale,
        "prominent": [group.look.label for group in drawing.nodes if group.prominent],
        "headings": {name: heading for name, (heading, _) in COLUMNS.items() if len(name) > 1},
        "nodes": {group.look.label: _attributes(group.rows) for group in drawing.nodes},
        "links": {group.look.label: _attributes(group.rows) for group in drawing.links},
    }
    facts = describe_plan({**scene.summary, "files": ()}).facts
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html")).render(
        title=title,
        scene=scene,
        drawing=drawing,
        facts=facts | {"Bill": None},  # it has a table
        bill=_bill(scene.summary),
        table=_table(scene, scene.relays),
        gateways=_table(scene, _new_gateways(scene)),
        weakest=_weakest(scene),
        picture=_picture(scene, drawing),
        contour=CONTOUR,
        tiles=TILES,
        data=data,
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        css=_asset("report.css"),
        script=_asset("background.js") + _asset("report.js"),
    )


def _asset(name: str) -> str:
    return (files("relaygis.report") / name).read_text(encoding="utf-8")


def _picture(scene: Scene, drawing: Drawing) -> str:
    """Return the fixed map, for print and for readers that run no scripts."""
    png = io.BytesIO()
    figure_of(scene, drawing).savefig(png, format="png")
    return charts.data_address(png)


def _attributes(rows: GeoDataFrame) -> list[tuple[str, list[Any]]]:
    """Return each column's name and values, as numbers only where JavaScript holds them exactly."""
    columns = []
    for name, values in rows.drop(columns=rows.geometry.name).items():
        if pd.api.types.is_float_dtype(values):
            columns.append((str(name), json.loads(values.to_json(orient="records"))))
        else:
            text = values.astype(object).map(str).where(values.notna(), "")
            columns.append((str(name), text.tolist()))
    return columns


def _bill(summary: Summary) -> list[list[str]]:
    """Return each line's item, price and cost, and then the total. It is empty without prices."""
    if not is_priced(summary):
        return []
    lines = [
        [
            bill_item(line),
            "varies" if line["unit_cost"] is None else money(line["unit_cost"]),
            money(line["cost"]),
        ]
        for line in summary["bill"]
    ]
    return [*lines, ["Total", "", money(summary["cost"])]]


def _new_gateways(scene: Scene) -> GeoDataFrame:
    if scene.gateways is None:
        return scene.relays[:0]
    rows = scene.gateways[scene.is_new_gateway]
    rows = rows[[name for name in rows if name in (*GATEWAY_COLUMNS, rows.geometry.name)]]
    if scene.survey.crs is None or not len(rows):
        return rows
    lon, lat = scene.survey.crs.to(WGS84)[0](rows.get_coordinates().to_numpy()).T
    return rows.assign(lon=lon, lat=lat)


def _table(scene: Scene, nodes: GeoDataFrame) -> dict[str, Any]:
    shown = nodes.iloc[:MOST_ROWS]
    crs = scene.survey.crs
    if not is_priced(scene.summary):
        shown = shown.drop(columns="cost", errors="ignore")
    if crs is None or crs.metres_per_unit is not None:
        shown = shown.assign(x=shown.geometry.x, y=shown.geometry.y)
    names = [name for name in COLUMNS if name in shown and shown[name].notna().any()]
    return {
        "headings": [COLUMNS[name][0] for name in names],
        "rows": _cells(shown[names]),
        "total": len(nodes),
        "crs": crs.name if crs and "x" in names else "",
    }


def _weakest(scene: Scene) -> list[list[str]]:
    """Return the id, chance and signal of the sensors that are least likely to be connected."""
    if np.isnan(scene.chances).all():
        return []
    names = ["node_id", "p_connect", "rssi_dbm"]
    rows = scene.sensors.reindex(columns=names).sort_values(names[1:]).iloc[:WEAKEST]
    return _cells(rows)


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    forms = [COLUMNS[name][1] for name in rows.columns]
    return [list(map(_cell, forms, row)) for row in rows.itertuples(index=False)]


def _cell(form: str, value: object) -> str:
    """Format a number, and leave text as it is: a user's field may have the name of one of ours."""
    if pd.isna(value):
        return ""
    return form.format(value) if isinstance(value, Real) else str(value)


def _tightest(scene: Scene) -> tuple[GeoDataFrame, Ends]:
    """Return the links with the least to spare, and their ends."""
    links = scene.links
    links = links.sort_values([name for name in ("margin_db", "clearance_m") if name in links])
    links = links.iloc[:MOST_PROFILES]
    layers = [one for one in (scene.sensors, scene.relays, scene.gateways) if one is not None]
    ids = [links[end].tolist() for end in ("from_id", "to_id")]
    return links, Ends.of(link_ends(links).swapaxes(0, 1), ids, scene.survey, layers)


def _signals(scene: Scene) -> dict[str, list[tuple[str, str]]]:
    """Return each term from the power to the predicted signal, by the link's ids on two lines."""
    links, ends = _tightest(scene)
    assert scene.rules.radio is not None
    lost = losses(scene.survey, scene.rules, ends)
    power = lost.pop("power_dbm")
    signal = power - sum(lost.values())
    terms = {
        SIGNAL_TERMS["power_dbm"]: (power, "dBm"),
        **{SIGNAL_TERMS[name]: (-loss, "dB") for name, loss in lost.items()},
        "Predicted signal": (signal, "dBm"),
        "Sensitivity": (np.full(len(power), scene.rules.radio.sensitivity), "dBm"),
    }
    return {
        f"{start}\n{end}": [
            (name, f"{round(values[row], 1) + 0:.1f} {unit}")
            for name, (values, unit) in terms.items()
        ]
        for row, (start, end) in enumerate(zip(links["from_id"], links["to_id"]))
        if np.isfinite(signal[row])
    }


def _profiles(scene: Scene) -> dict[str, list[list[float]]]:
    """Return the ground, the ray's ends and the Fresnel edge, by the link's ids on two lines."""
    links, ends = _tightest(scene)
    rules = scene.rules
    found = profiles(scene.survey, rules, ends)
    by_ids = {}
    for start, end, profile in zip(links["from_id"], links["to_id"], found):
        if np.isfinite(profile.ground).all():
            fresnel = profile.fresnel if rules.frequency else np.empty(0)
            lines = (profile.ground, profile.ray[[0, -1]], fresnel)
            by_ids[f"{start}\n{end}"] = [np.round(heights, 2).tolist() for heights in lines]
    return by_ids
