"""Whether this QGIS has the libraries that `core` needs.

The plugin must load without them, to say so. The modules that load with it (plugin, algorithms,
parameters, words and this one) therefore import only the core's table of options and its wording,
and no numpy.
"""

from __future__ import annotations

import importlib
import re
from functools import cache

OLDEST = {"scipy": (1, 10), "numpy": (1, 24)}
COMPILED = ("scipy.spatial", "scipy.optimize")  # these fail where numpy and scipy do not match
REMEDY = (
    "On Windows, run OSGeo4W Setup and add python3-scipy, or install a current QGIS. "
    "On macOS, install a current QGIS from qgis.org. "
    "On Linux, install your distribution's python3-scipy package. Then restart QGIS."
)


@cache  # an import that has failed once may crash if it is tried again
def missing_library() -> str:
    """Return what is missing and how to get it, or nothing when all is well."""
    for name, oldest in OLDEST.items():
        need = f"relaygis needs {name} {oldest[0]}.{oldest[1]} or later"
        try:
            version = importlib.import_module(name).__version__
        except Exception:
            return f"{need}, and this QGIS has none that it can load. {REMEDY}"
        if tuple(int(part) for part in re.findall(r"\d+", version)[:2]) < oldest:
            return f"{need}, and this QGIS has {version}. {REMEDY}"
    try:
        for name in COMPILED:
            importlib.import_module(name)
    except Exception as error:
        return (
            f"relaygis needs scipy, and the one in this QGIS does not load ({error}). If pip has "
            f"installed another numpy for QGIS's Python, uninstall that. Otherwise: {REMEDY}"
        )
    return ""
