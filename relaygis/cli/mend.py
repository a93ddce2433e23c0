"""`relaygis mend`."""

from __future__ import annotations

from typing import Any

import click

from .options import Command, flags
from .place import search_and_write
from .status import Status


@click.command(cls=Command, params=[click.Argument(["plan"]), *flags("mend")])
def mend(plan: str, **options: Any) -> Status:
    """Add the least that makes an installed plan valid.

    Give a saved PLAN and the news: --link-tests, more --sensors, or relays that you moved in it.
    Its stored rules apply unless options override them. All its relays and gateways stay, with
    their ids and fields, and a relay that could go has `needed` false.
    """
    from .console import Console

    with Console(options["quiet"]) as console:
        monitor = console.monitor()  # the time limit counts from here, before the slow imports

        from ..api.destinations import Destinations
        from ..api.opened import OpenedPlan
        from ..api.settings import Settings
        from ..core.model.plan_fields import plan_layers
        from ..gis.write import require_format_for

        settings = Settings.of(options)
        opened = OpenedPlan(plan, None, settings, monitor, options["sensors"])
        console.say_inputs(opened.reader.inputs)
        current = opened.current
        layers = plan_layers(
            bool(current.survey.gateways) or current.rules.gateway_cost is not None
        )
        wanted = options["output"], options["plot"], options["report"]
        outputs = Destinations.checked(
            *wanted, layers, opened.paths, options["overwrite"], monitor.warn
        )
        if outputs.plan:
            require_format_for(outputs.plan.path, opened.sensors)
        return search_and_write(opened.mended, settings.method, outputs, console, monitor, options)
