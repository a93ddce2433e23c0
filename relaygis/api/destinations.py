"""The files that a run is asked for. They are checked before the search, and written after it."""

from __future__ import annotations

import io
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.io.output import Output
from ..core.model.errors import InputError
from ..core.model.files import PathLike, local_path
from ..gis.layer import Warn
from ..gis.write import WRITERS, plan_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
PAGES = (".html", ".htm")


@dataclass(frozen=True)
class Destinations:
    """Each of a plan's outputs is None unless it is asked for."""

    plan: Output | None = None
    plot: Output | None = None
    report: Output | None = None

    @classmethod
    def checked(
        cls,
        plan: PathLike | None,
        plot: PathLike | None,
        report: PathLike | None,
        layers: Sequence[str],
        inputs: Sequence[Path],
        overwrite: bool,
        warn: Warn,
    ) -> Destinations:
        output = None
        if plan is not None:
            output = plan_output(_named(plan, WRITERS, "--output"), layers, inputs, overwrite)
            output.check(warn)
        return cls(
            output,
            checked_file(plot, PICTURES, "--plot", inputs, overwrite, warn),
            checked_file(report, PAGES, "--report", inputs, overwrite, warn),
        )


def checked_file(
    given: PathLike | None,
    suffixes: Collection[str],
    option: str,
    inputs: Sequence[Path],
    overwrite: bool,
    warn: Warn,
) -> Output | None:
    if given is None:
        return None
    output = Output(_named(given, suffixes, option), overwrite, inputs)
    output.check(warn)
    return output


def save_figure(figure: Figure, output: Output, warn: Warn) -> list[Path]:
    picture = io.BytesIO()  # given a file, Pillow does not notice that a write fell short
    figure.savefig(picture, format=output.path.suffix[1:].lower())
    return output.save(lambda draft: draft.write_bytes(picture.getvalue()), warn)


def _named(given: PathLike, suffixes: Collection[str], option: str) -> Path:
    target = local_path(given)
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"{option} is {str(given)!r}, and its extension chooses the format. "
            f"End it with one of: {', '.join(suffixes)}."
        )
    return target
