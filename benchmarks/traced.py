"""Plan one case with whichever relaygis is on the path, and print its course as JSON.

    python benchmarks/traced.py '{"sensors": "farm.gpkg", "sensor_range": 60}'

The clock is processor time, for the time limit too, so that other work on the machine matters less.
"""

from __future__ import annotations

import json
import resource
import sys
import time
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

import relaygis

SLOW_IMPORTS = ("relaygis.api", "pyogrio", "rasterio", "scipy.optimize")


def traced(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the plan's summary, its peak memory, and the seconds at which its count changed."""
    output = keywords.pop("output", None)  # where to save the plan, once the clock has stopped
    plan = None
    course: list[tuple[float, int]] = []
    # The module has moved since some of the releases that are compared with.
    home = next(filter(find_spec, ("relaygis.core.model.monitor", "relaygis.core.monitor")))
    monitor_type = import_module(home).Monitor
    start_monitor = monitor_type.__init__

    def note(progress: Any) -> None:
        if progress.relays is not None and not (course and course[-1][1] == progress.relays):
            course.append((time.process_time() - began, progress.relays))

    def start_noting(monitor: Any, *arguments: Any, **more: Any) -> None:
        start_monitor(monitor, *arguments, **more)
        monitor.report = note

    for name in SLOW_IMPORTS:
        import_module(name)
    began = time.process_time()
    with (
        patch("time.monotonic", time.process_time),
        patch.object(monitor_type, "__init__", start_noting),
    ):
        try:
            plan = relaygis.place(**keywords)
            summary = plan.summary
        except relaygis.NotConnectedError:
            summary = {"relays": None}
    seconds = time.process_time() - began
    if plan and output:
        plan.write(output, overwrite=True)
    return summary | {
        "seconds": seconds,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "course": course,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(traced(json.loads(sys.argv[1])), default=float))
