"""The core's messages and summaries, in the form's words."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from relaygis.core.model.errors import counted
from relaygis.core.model.monitor import Progress
from relaygis.core.model.options import OPTIONS, Option
from relaygis.core.model.wording import as_labels

if TYPE_CHECKING:  # it needs numpy, without which this module must still load
    from relaygis.core.io.show.description import Description

LOCAL = Option(
    "local", "flag", "Plain metres", "Layers without a CRS are metres on a plane.", False
)
OVERWRITE = replace(OPTIONS["overwrite"], label="Replace files that exist")
RADIO_FILE = Option(
    "radio_file",
    "file",
    "Calibrated radio",
    "A file from “Calibrate a radio”, in place of a preset.",
)
# What the command's messages say, and what the form has in its place.
IN_THE_FORM = {
    "--crs local": f"“{LOCAL.label}”",
    "Add --overwrite": f"Tick “{OVERWRITE.label}”",
    "relaygis calibrate": "“Calibrate a radio”",
    "Choose them with --x-column and --y-column": "Choose them in a delimited text layer",
    "See them all with: relaygis radios": "The form lists them all.",
}


def in_form_words(message: str) -> str:
    for theirs, ours in IN_THE_FORM.items():
        message = message.replace(theirs, ours)
    return as_labels(re.sub("^the (?=layer|raster|selection|plan)", "The ", message))


def progress_text(progress: Progress) -> str:
    line = progress.stage[:1].upper() + progress.stage[1:]
    if progress.relays is not None:
        line += f": {counted(progress.relays, 'relay')}"
    if progress.lower_bound:
        line += f"; at least {progress.lower_bound:,} needed"
    return line


def sentences_of(description: Description) -> dict[str, str]:
    """Return the text of each row that has any."""
    return {
        name: "; ".join(
            in_form_words(one) if isinstance(one, str) else one.worded(as_labels) for one in clauses
        )
        for name, clauses in description.rows.items()
        if clauses
    }
