"""A command's options, built from the core's table, in the groups that --help shows.

Values are checked by the library, so that both refuse them in the same words.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..core.model.options import COMMANDS, GROUPS, Option

if TYPE_CHECKING:
    from ..core.runs.settings import Settings

SHOWN_AS = {
    "length": "LENGTH",
    "number": "NUMBER",
    "whole": "N",
    "text": "NAME",
    "crs": "CRS|local",
}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        given = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        records = {one.name: one.get_help_record(ctx) for one in given}
        for title, options in GROUPS.items():
            if shown := [record for option in options if (record := records.get(option.name))]:
                with formatter.section(title):
                    formatter.write_dl(shown)


def flags(command: str, required: str = "", **changes: dict[str, Any]) -> list[click.Parameter]:
    """Return the options of a command. `changes` are to the fields of those that differ in it."""
    options = [replace(option, **changes.get(option.name, {})) for option in COMMANDS[command]]
    return [_flag(option, option.name == required) for option in options]


def settings_of(options: Mapping[str, Any]) -> Settings:
    from ..backend import Wheels
    from ..core.runs.settings import Settings

    return Settings(options, Wheels(options["engine"]))


def _flag(option: Option, required: bool) -> click.Option:
    names = [*filter(None, [option.short]), option.flag]
    if option.kind == "flag":
        return click.Option(names, is_flag=True, help=option.help)
    shown_as = option.unit.upper() or SHOWN_AS.get(option.kind, "FILE")
    default = f"  [default: {option.fallback}]" if option.fallback else ""
    return click.Option(
        names,
        metavar="|".join(option.choices) or shown_as,
        help=option.help + default,
        type={"number": float, "whole": int}.get(option.kind, str),
        multiple=option.kind in ("layer", "texts"),
        required=required,
    )
