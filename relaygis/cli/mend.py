"""`relaygis mend`."""

from __future__ import annotations

from typing import Any

import click

from .console import Console
from .options import Command, flags, settings_of
from .place import search_and_write
from .status import Status


@click.command(cls=Command, params=[click.Argument(["plan"]), *flags("mend")])
def mend(plan: str, **options: Any) -> Status:
    """Add the least that makes an installed plan valid.

    Give a saved PLAN and the news: --link-tests, more --sensors, or relays that you moved in it.
    Its stored rules apply unless options override them. All its relays and gateways stay, with
    their ids and fields, and a relay that could go has `needed` false.
    """
    with Console(options["quiet"]) as console:
        monitor = console.monitor()  # the time limit counts from here, before the slow imports

        from ..core.runs.opened import OpenedPlan

        settings = settings_of(options)
        opened = OpenedPlan.of(plan, None, settings, monitor)
        return search_and_write(opened, settings, console, monitor)
