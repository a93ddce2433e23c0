"""Name the options in a message as its reader knows them.

Messages are written with the command's flags, as in "Add --tier two". The library and the plugin
reword them on the way out.
"""

from __future__ import annotations

import re
from typing import Callable

from .options import OPTIONS, Option

Wording = Callable[[str], str]

_BY_FLAG = {option.flag: option for option in OPTIONS.values()}
_WORDS = {"local", *(word for option in OPTIONS.values() for word in option.choices)}
_VALUE = rf"\d+(?:\.\d+)?(?!\w)|EPSG:\d+|'[^']*'|(?:{'|'.join(_WORDS)})(?![\w-])"
_LITERAL = re.compile(r"[\d']")
_MENTION = re.compile(rf"(?<![^\s(])(--[a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)(?: ({_VALUE}))?")


def as_keywords(message: str) -> str:
    """Reword a message for Python, so that "--tier two" becomes "`tier='two'`"."""

    def keyword(option: Option, value: str | None) -> str:
        name = option.in_python or option.name
        if value is None:
            return f"`{name}=True`" if option.kind == "flag" else f"`{name}`"
        return f"`{name}={value if _LITERAL.match(value) else repr(value)}`"

    return _reworded(message, keyword)


def as_labels(message: str) -> str:
    """Reword a message for QGIS, so that "--redundancy 2" becomes "“Redundancy” = 2"."""

    def label(option: Option, value: str | None) -> str:
        name = f"“{option.label}”" if option.label else option.flag
        if value and value in option.choices:
            value = f"“{option.choices[value]}”"
        return f"{name} = {value}" if value else name

    return _reworded(message, label)


def _reworded(message: str, name: Callable[[Option, str | None], str]) -> str:
    def replacement(found: re.Match[str]) -> str:
        return name(_BY_FLAG[found[1]], found[2]) if found[1] in _BY_FLAG else found[0]

    return _MENTION.sub(replacement, message)


def percent(share: float) -> str:
    return f"{100 * share:.4g} %"


def metres(length: float) -> str:
    return f"{length:,.{2 if length < 1 else 1 if length < 1000 else 0}f} m"
