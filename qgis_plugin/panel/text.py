"""The panel's words, as rich text, from whatever summary and fields the core gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape

from relaygis.core.io.fields import as_text
from relaygis.core.io.show import palette
from relaygis.core.io.show.headings import heading
from relaygis.core.io.show.summary import describe_verification, money
from relaygis.core.model.errors import NAMES_SHOWN
from relaygis.core.model.results import Summary, is_priced

from ..backend.layers import plain_value
from ..words import sentences_of

GOOD = palette.RELAYS["existing"].colour
BAD = palette.CUT_OFF.colour
# What a plan is judged by, each with its bound and the words for that.
MEASURES = {
    "relays": ("lower_bound", "no plan can use fewer than"),
    "cost": ("cost_bound", "no plan costs less than"),
    "connected": ("connected_bound", "no plan connects more than"),
}


def verdict_text(summary: Summary, planned: Summary) -> str:
    """Return the verdict. `planned` is the saved summary, whose bounds may no longer hold."""
    description = describe_verification(summary)
    breaks = summary["breaks"]
    reasons = [
        f'<p>{escape(reason)} <a href="{row}">Show</a></p>'
        if row < min(len(breaks), NAMES_SHOWN)
        else paragraph(reason)
        for row, reason in enumerate(description.reasons)
    ]
    facts = _measures(summary, planned) | sentences_of(description)
    return "".join(
        [
            paragraph(description.headline, GOOD if summary["valid"] else BAD, bold=True),
            *reasons,
            *(paragraph(fault, BAD) for fault in description.faults),
            *(
                f'<p style="margin: 4px 0"><b>{name}:</b> {escape(text)}.</p>'
                for name, text in facts.items()
            ),
            *map(paragraph, summary.get("warnings", ())),
            paragraph("Select a link on the map to see what it has to spare."),
        ]
    )


def _measures(summary: Summary, planned: Summary) -> dict[str, str]:
    """Return what the plan is judged by, each with its bound."""
    measures = {}
    has_budget = "connected" in summary
    for name, (bound, words) in MEASURES.items():
        if summary.get(name) is None or (name == "cost" and not is_priced(summary)):
            continue
        shown = money if name == "cost" else "{:,}".format
        value = shown(summary[name])
        if name == "connected" or not has_budget:  # whose other bounds are for fewer sensors
            if summary.get(bound):
                value += f"; {words} {shown(summary[bound])}"
            elif planned.get(bound):
                value += f"; when it was saved, the bound was {shown(planned[bound])}"
        measures["New relays" if name == "relays" else name.capitalize()] = value
    return measures


def link_text(fields: Mapping[str, object]) -> str:
    if not fields:
        return ""
    rows = {name: as_text(plain_value(value)) for name, value in fields.items()}
    title = f"Link from {rows.pop('from_id', '')} to {rows.pop('to_id', '')}"
    worded = ((heading(name), text) for name, text in rows.items() if text)
    return paragraph(title, bold=True) + _table(worded)


def paragraph(text: str, colour: str = "", bold: bool = False) -> str:
    style = f"color: {colour};" if colour else ""
    if bold:
        style += "font-weight: bold;"
    return f'<p style="{style}">{escape(text)}</p>' if text else ""


def _table(rows: Iterable[tuple[str, str]]) -> str:
    cells = (f"<tr><td>{escape(a)}&nbsp;&nbsp;</td><td>{escape(b)}</td></tr>" for a, b in rows)
    return f'<table cellspacing="2">{"".join(cells)}</table>'
