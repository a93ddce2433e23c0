"""`relaygis coverage`."""

from __future__ import annotations

from typing import Any

import click

from .console import Console
from .options import Command, flags, settings_of
from .status import Status, finish


@click.command(cls=Command, params=[click.Argument(["plan"]), *flags("coverage")])
def coverage(plan: str, **options: Any) -> Status:
    """Map where another sensor could go.

    PLAN was made with --radio. Band 1 is the best signal that a sensor would get, in dBm, and
    band 2 the reliability of that link.
    """
    from ..core.io.show.other_runs import describe_coverage
    from ..report.files import save_coverage

    with Console(options["quiet"]) as console:
        summary = save_coverage(plan, settings_of(options), console.monitor())
    lines = [str(describe_coverage(summary))]
    if not options["output"]:
        lines.append("The raster was not saved. To keep it, add -o coverage.tif")
    return finish(summary, lines, Status.VALID, options)
