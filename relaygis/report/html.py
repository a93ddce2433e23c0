"""A plan as one HTML page that needs no network.

Users' text reaches the page only through Jinja's escaping or as JSON that `report.js` sets as text.
"""

from __future__ import annotations

import datetime
import io
import json
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from bokeh.embed import json_item
from bokeh.resources import Resources
from geopandas import GeoDataFrame
from jinja2 import Environment

from ..core.io.show.headings import COLUMNS, SIGNAL_TERMS
from ..core.io.show.summary import describe_plan
from ..core.model.results import is_priced
from ..core.network.link_details import Ends, losses, profiles
from . import charts, tables
from .drawing import Drawing, lay_out, link_ends
from .map import MOST_REASONS, figure_of
from .relief import CONTOUR
from .scene import Scene

MOST_PROFILES = 3000  # the links with the least clearance get them
TILES = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"


def render(scene: Scene, name: str = "Relay plan") -> str:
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
        "hidden": [] if is_priced(scene.summary) else ["cost"],
        "nodes": {group.look.label: _attributes(group.rows) for group in drawing.nodes},
        "links": {group.look.label: _attributes(group.rows) for group in drawing.links},
    }
    said = describe_plan({**scene.summary, "files": ()})
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(
        _asset("report.html")
    ).render(
        name=name,
        date=datetime.date.today().isoformat(),
        scene=scene,
        drawing=drawing,
        facts=said.facts | {"Bill": None},  # it has a table
        explanations=said.reasons[:MOST_REASONS],
        bill=tables.bill(scene.summary),
        faults=tables.faults(scene),
        weakest=tables.weakest(scene),
        cards=tables.cards(scene),
        links=tables.links(scene),
        relays=tables.relays(scene),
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
