"""`relaygis radios`."""

from __future__ import annotations

from typing import Any

import click

from ..core.model.options import OPTIONS
from ..core.model.presets import PRESETS
from ..core.model.protocols import PROTOCOLS
from ..core.model.radio import Radio
from ..core.model.wording import percent
from .options import Command, flags
from .status import Status, finish, table

HEADINGS = {
    "name": "Radio",
    "protocol": "Protocol",
    "frequency": "MHz",
    "tx_power": "dBm",
    "sensitivity": "Sensitivity",
    "sensor_sensor_range": "Sensors (m)",
    "sensor_range": "r (m)",
    "relay_range": "R (m)",
    "note": "Source",
}


@click.command(cls=Command, params=flags("radios"))
def radios(**options: Any) -> Status:
    """List the radios that --radio knows, with their ranges on flat ground."""
    from ..core.model.rules import USUAL_RELIABILITY, Rules
    from ..core.network.rules.given import radio_of
    from ..core.radio.ranges import flat_ranges

    heights = Rules(1.0, **Rules.given(options))
    low = heights.sensor_height
    high = heights.relay_height
    reliability = OPTIONS["reliability"].parse(options["reliability"]) or USUAL_RELIABILITY
    rows: list[dict[str, Any]] = [
        {"name": name, **vars(preset)}
        | {key: getattr(PROTOCOLS[preset.protocol], key) for key in ("max_hops", "max_load")}
        | flat_ranges(radio_of(name, options, print), low, high, reliability).named()
        for name, preset in PRESETS.items()
    ]
    sources = list(dict.fromkeys(preset.source for preset in PRESETS.values()))
    shown = [
        row
        | {key: round(row[key]) for key in HEADINGS if key.endswith("_range")}
        | {"note": f"[{sources.index(row['source']) + 1}]"}
        for row in rows
    ]
    lines = [
        *table(HEADINGS, shown),
        "",
        f"Ranges between sensors, to a relay (r) and between relays (R): {percent(reliability)} "
        f"reliable, with antennas at {low:g} m and {high:g} m, in the environment "
        f"{options['environment'] or Radio.environment}.",
        "They are a rough guess until you run relaygis calibrate. Check your legal limit on power.",
        "",
        *(f"[{number}] {source}" for number, source in enumerate(sources, 1)),
    ]
    return finish({"valid": True, "radios": rows}, lines, Status.VALID, options)
