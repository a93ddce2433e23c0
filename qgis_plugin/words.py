"""The core's messages and summaries, in the form's words."""

from __future__ import annotations

import re
from collections.abc import Iterable

from relaygis.core.model.options import Option
from relaygis.core.model.wording import as_labels

LOCAL = Option(
    "local", "flag", "Plain metres", "Layers without a CRS are metres on a plane.", False
)
RADIO_FILE = Option(
    "radio_file",
    "file",
    "Calibrated radio",
    "A file from “Calibrate a radio”, in place of a preset.",
)
# What the command's messages say, and what the form has in its place.
IN_THE_FORM = {
    "--crs local": f"“{LOCAL.label}”",
    "relaygis calibrate": "“Calibrate a radio”",
    "See them all with: relaygis radios": "The form lists them all.",
}
GROUND = re.compile(
    r"(?:(?<=ground: )|(?<=allow for ))[\w-]+(?:, (?!and)[\w-]+)*"
)  # options' names


def in_form_words(message: str) -> str:
    for theirs, ours in IN_THE_FORM.items():
        message = message.replace(theirs, ours)
    return as_labels(message)


def split_summary(lines: Iterable[str]) -> tuple[str, list[tuple[str, str]], list[str]]:
    """The headline, the table's rows and the faults of a summary in words.

    Each clause of a value gets a row, and only the first has the name.
    """
    headline, *rest = lines
    rows = (re.fullmatch(r"  (.{13}\S*) +(.*)", line) for line in rest)
    table = [
        ("" if index else row[1].strip(), in_form_words(GROUND.sub(_as_flags, clause)))
        for row in filter(None, rows)
        for index, clause in enumerate(row[2].split("; "))
    ]
    return headline, table, [line for line in rest if not line.startswith("  ")]


def _as_flags(names: re.Match[str]) -> str:
    return ", ".join(f"--{name}" for name in names[0].split(", "))
