"""Whether this QGIS has the libraries that `core` needs.

The plugin must load without them, to say so. The modules that load with it (plugin, algorithms,
parameters and this one) therefore import only the core's table of options, and no numpy.
"""

from __future__ import annotations

import importlib
import re

OLDEST = {"scipy": (1, 10), "numpy": (1, 24)}
REMEDY = (
    "On Windows, run OSGeo4W Setup and add python3-scipy, or install a current QGIS. "
    "On macOS, install a current QGIS from qgis.org. "
    "On Linux, install your distribution's python3-scipy package. Then restart QGIS."
)


def missing_library() -> str:
    """What is missing and how to get it, or nothing when all is well."""
    for name, oldest in OLDEST.items():
        need = f"relaygis needs {name} {oldest[0]}.{oldest[1]} or later"
        try:
            version = importlib.import_module(name).__version__
        except ImportError:
            return f"{need}, and this QGIS has none that it can load. {REMEDY}"
        if tuple(int(part) for part in re.findall(r"\d+", version)[:2]) < oldest:
            return f"{need}, and this QGIS has {version}. {REMEDY}"
    return ""
