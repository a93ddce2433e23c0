"""`calibrate`, as the library and the command both run it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..core.inputs.rules import radio_of
from ..core.model.options import OPTIONS
from ..core.model.radio import Radio
from ..core.model.results import Summary
from ..core.monitor import Monitor
from ..core.radio.packets import Packets, has_both_ends, read_packets
from ..core.walk_test import calibrate_site
from ..gis.columns import is_table, read_columns, text_columns
from ..gis.crs import WGS84, crs_name
from ..gis.features import Features
from ..gis.inputs import Input, Reader, as_input
from ..gis.source import Source
from .destinations import PICTURES, checked_file, save_figure
from .nodes import read_nodes
from .settings import Settings


def read_and_calibrate(
    walk: Source, options: Mapping[str, Any], monitor: Monitor
) -> tuple[Radio, Summary]:
    """The calibrated radio and a summary. It writes the files that the options ask for."""
    settings = Settings.of(options)
    warn = monitor.warn
    radio = radio_of(options["radio"], options, warn)
    heights = [OPTIONS[name].parse(options[name]) for name in ("sensor_height", "relay_height")]
    checks = settings.paths(walk), options["overwrite"], warn
    output = checked_file(options["output"], [".json"], "--output", *checks)
    plot = checked_file(options["plot"], PICTURES, "--plot", *checks)

    reader = Reader(settings.reading, warn)
    moving, packets = _read_walk(as_input(walk, settings.reading.layer), radio, reader)
    nodes = read_nodes(settings.ground, reader)
    survey = reader.survey(moving, nodes, settings.ground, keep_ids=False)
    radio, fitted, summary = calibrate_site(survey, packets, radio, heights[0], heights[1], warn)

    files = output.save(radio.write, warn) if output else []
    if plot:
        from ..report.calibration import draw

        files += save_figure(draw(radio, fitted), plot, warn)
    written = {"files": list(map(str, files)), "warnings": list(monitor.warnings)}
    return radio, summary | reader.account | written


def _read_walk(source: Input, radio: Radio, reader: Reader) -> tuple[Features, Packets]:
    """The moving end's places, and the packets."""
    reading = reader.reading_for(source, "sensors")
    origin = reading.origin
    columns = {}
    with suppress(InputError):  # a table with titles or no header is left to the usual reader
        columns = (
            read_columns(source, replace(reading, warn=lambda _: None)) if is_table(source) else {}
        )
    if has_both_ends(columns):
        packets = read_packets(columns, None, radio, origin, reader.warn)
        moving = Features(packets.moving, pd.DataFrame(), WGS84, origin)
        reader.inputs.append({"source": origin, "crs": crs_name(WGS84), "features": len(moving)})
    else:
        layer = reader.read_points(source, "sensors")
        table = text_columns(layer.table)
        packets = read_packets(table, layer.coordinates, radio, origin, reader.warn, layer.rows)
        moving = Features(packets.moving, pd.DataFrame(), layer.crs, origin)
    reader.inputs[-1]["role"] = "walk"
    return moving, packets
