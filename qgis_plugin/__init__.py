"""relaygis for QGIS. `package.py` builds it into an installable ZIP."""

from __future__ import annotations


def classFactory(iface: object) -> object:
    """QGIS calls this to load the plugin."""
    from .plugin import Plugin

    return Plugin(iface)
