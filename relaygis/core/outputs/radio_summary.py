"""What is said of a radio: in a plan's summary, and of a calibration or a coverage map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import counted
from ..model.results import Summary
from ..radio.calibrate import PROMISE

RANGES = {
    "sensor_sensor_range": "between sensors",
    "sensor_range": "to a relay",
    "relay_range": "between relays",
}


def aligned(facts: Mapping[str, object]) -> list[str]:
    """A line for each fact that has a value."""
    return [f"  {name:<13} {value}" for name, value in facts.items() if value]


def radio_facts(summary: Summary) -> dict[str, object]:
    """Nothing for a plan that has no radio."""
    rules = summary["rules"]
    expected = summary.get("expected_connected")
    if not rules.get("radio"):
        return {}
    return {
        "Ranges": _ranges(rules),
        "Model": _model(rules["radio"]["calibration"]),
        "Expected": expected is not None
        and f"{expected:,.1f} of {counted(summary['sensors'], 'sensor')} connected",
    }


def describe_calibration(summary: Summary) -> list[str]:
    facts = {
        "Packets": f"{summary['packets']:,}, of which {summary['lost']:,} lost; heard from "
        f"{summary['nearest_m']:,.0f} m to {summary['farthest_m']:,.0f} m",
        "Fit": f"offset {summary['offset_db']:.1f} dB; slope {summary['slope_db']:.1f} dB a "
        f"decade; diffraction weight {summary['diffraction_weight']:.2f}; "
        f"spread {summary['sigma_db']:.1f} dB",
        "Ranges": f"{_ranges(summary)}, {100 * PROMISE:g} % reliable",
        "Written": ", ".join(summary.get("files", ())),
    }
    return [f"{summary['radio']}, {_model(summary)}", *aligned(facts)]


def describe_coverage(summary: Summary) -> list[str]:
    rules = summary["rules"]
    facts = {
        "Raster": f"{summary['columns']:,} by {summary['rows']:,} cells of "
        f"{summary['cell_size_m']:,.4g} m",
        "Model": _model(rules["radio"]["calibration"]),
        "Written": ", ".join(summary.get("files", ())),
    }
    share = 100 * summary["covered_share"]
    wanted = 100 * rules["reliability"]
    headline = f"On {share:.0f} % of the ground, a sensor's best link is {wanted:.4g} % reliable"
    return [f"{headline} or better", *aligned(facts)]


def _ranges(rules: Mapping[str, Any]) -> str:
    kinds = list(RANGES.items())[rules.get("tier") == "two" :]
    return ", ".join(f"{rules[key]:,.0f} m {kind}" for key, kind in kinds) + ", on flat ground"


def _model(fitted: Mapping[str, Any] | None) -> str:
    if not fitted:
        return "not calibrated, so a rough guess; walk the site and run relaygis calibrate"
    return (
        f"calibrated at {counted(fitted['places'], 'place')}, with an error of "
        f"{fitted['held_out_rmse_db']:.1f} dB on places held out"
    )
