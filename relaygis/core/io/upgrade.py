"""The record of any older plan, as one of today's format. Nothing else knows a record's age."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from ..model.errors import Warn
from ..model.files import local_path
from ..model.numbers import HEIGHTS, unit_in_name
from ..model.plan_fields import BASIC_FIELDS, PLAN_HEIGHT, TERMS, PlanFields

Stored = dict[str, Any]
_ANCHOR = re.compile(r"Datum shifts are those at x = ([-+.\de]+), y = ([-+.\de]+)\.\"")


def upgrade(record: Stored, folder: Path, warn: Warn) -> Stored:
    """Return the record of a plan in this folder. Format 1 gained keys from release to release."""
    if record["format_version"] > 1:
        return record
    rules = record["rules"]
    summary = record["summary"]
    column = rules.get("height_column")
    files = [one for many in record["ground"].values() for one in many if "path" in one]
    is_in_metres = HEIGHTS[unit_in_name(column or "") or "m"] == 1
    if not (record.get("basis") or is_in_metres) and summary.get("existing_relays"):
        warn(
            f"When this plan was made, plain heights in {column!r} were misread as metres. Check "
            f"{PLAN_HEIGHT} of its existing relays."
        )
    counts = {"S": "sensors", "G": "gateways", "R": "relays"}
    ledger: Stored = {
        "last_numbers": {letter: summary.get(key) or 0 for letter, key in counts.items()},
        "added_gateways": [],
        "site_heights": None if column else {},
    }
    anchor = _ANCHOR.search(record["crs"] or "")
    took_metres = re.search(
        "has a CRS in feet|as a hillshade", " ".join(summary.get("warnings", ()))
    )
    return record | {
        "reading": record["reading"] | ({"dem_unit": "m"} if took_metres else {}),
        "anchor": anchor and [float(anchor[1]), float(anchor[2])],
        "ground": {
            option: [_by_one_path(entry, folder) for entry in entries]
            for option, entries in record["ground"].items()
        },
        "summary": _without_folders(summary),
        "fields": _implied_fields(rules, summary) | record.get("fields", {}),
        "ledger": record.get("ledger", ledger),
        # With none, a changed file or height would leave no trace.
        "basis": record.get("basis") or (["unknown"] if files or column else []),
    }


def _by_one_path(entry: Stored, folder: Path) -> Stored:
    """A file had its full path too, which served if the plan was moved alone."""
    if "path" not in entry:
        return entry
    near = Path(os.path.normpath(folder / local_path(entry["path"])))
    is_left = local_path(entry["full_path"]).exists() and not near.exists()
    return {"path": entry["full_path" if is_left else "path"], "layer": entry["layer"]}


def _without_folders(summary: Stored) -> Stored:
    """Return the summary with each file, which was named as it was given, by its name alone."""
    inputs = summary.get("inputs", [])
    folders = {re.sub(r"[^/\\]*(\|.*)?$", "", one["source"]) for one in inputs} - {""}
    known = "|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "(?!)"
    paths = re.compile(rf"(?<!\S)(?:{known}|(?:[A-Za-z]:)?[/\\](?:[^\s/\\]+[/\\])+)")
    warnings = [paths.sub("", warning) for warning in summary.get("warnings", ())]
    named = [one | {"source": paths.sub("", one["source"])} for one in inputs]
    return summary | {"inputs": named, "warnings": warnings}


def _implied_fields(rules: Stored, summary: Stored) -> PlanFields:
    """Return the fields that the releases wrote whose records did not list them."""
    fields = {layer: list(names) for layer, names in BASIC_FIELDS.items()}
    if summary.get("gateways"):
        fields["sensors"] += ["hops"]
        fields["relays"] += ["hops", "n_routed"]
    if summary.get("cut_off") or "budget" in rules:
        fields["sensors"] += ["connected"]
    if "radio" in rules:
        fields["sensors"] += ["rssi_dbm", "p_connect"]
        fields["links"] += ["rssi_dbm", "margin_db", "reliability"]
    if "--dem" in summary.get("ground", ()):
        fields["relays"] += ["elevation_m"]
        fields["links"] += ["clearance_m"]
    if "gateway_cost" in rules:
        fields["gateways"] += ["role"]
    if "cost" in summary:
        fields["relays"] += TERMS
        fields["gateways"] += TERMS
    return fields
