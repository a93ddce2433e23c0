"""The core's messages and summaries, in the form's words."""

from __future__ import annotations

import re
from collections.abc import Iterable

from relaygis.core.model.option import Option
from relaygis.core.model.wording import as_labels

LOCAL = Option(
    "local", "flag", "Plain metres", "Layers without a CRS are metres on a plane.", False
)
GROUND = re.compile(
    r"(?:(?<=ground: )|(?<=allow for ))[\w-]+(?:, (?!and)[\w-]+)*"
)  # options' names


def in_form_words(message: str) -> str:
    return as_labels(message.replace("--crs local", f"“{LOCAL.label}”"))


def split_summary(lines: Iterable[str]) -> tuple[str, list[tuple[str, str]], list[str]]:
    """The headline, the table's rows and the faults of a summary in words.

    Each clause of a value gets a row, and only the first has the name.
    """
    headline, *rest = lines
    rows = (re.fullmatch(r"  (.{13}\S*) +(.*)", line) for line in rest)
    table = [
        ("" if index else row[1].strip(), GROUND.sub(_labelled, clause))
        for row in filter(None, rows)
        for index, clause in enumerate(row[2].split("; "))
    ]
    return headline, table, [line for line in rest if not line.startswith("  ")]


def _labelled(names: re.Match[str]) -> str:
    return as_labels(", ".join(f"--{name}" for name in names[0].split(", ")))
