"""The files that a run is asked for. They are checked before the search, and written after it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.model.files import PathLike, local_path
from ..gis.saved.files import main_files, with_companions
from ..gis.write import WRITERS
from ..gis.write.staging import check_target, staged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
PAGES = (".html", ".htm")


@dataclass(frozen=True)
class Destinations:
    plan: Path | None = None
    plot: Path | None = None
    report: Path | None = None

    @classmethod
    def checked(
        cls,
        plan: PathLike | None,
        plot: PathLike | None,
        report: PathLike | None,
        inputs: Sequence[Path],
        overwrite: bool,
    ) -> Destinations:
        target = None if plan is None else _named(plan, WRITERS, "--output")
        if target:
            check_target(target, with_companions(main_files(target)), inputs, overwrite)
        return cls(
            target,
            checked_file(plot, PICTURES, "--plot", inputs, overwrite),
            checked_file(report, PAGES, "--report", inputs, overwrite),
        )


def checked_file(
    given: PathLike | None,
    suffixes: Collection[str],
    option: str,
    inputs: Sequence[Path],
    overwrite: bool,
) -> Path | None:
    if given is None:
        return None
    target = _named(given, suffixes, option)
    check_target(target, [target], inputs, overwrite)
    return target


def save_figure(figure: Figure, target: Path) -> None:
    with staged(target) as path:
        figure.savefig(path)


def _named(given: PathLike, suffixes: Collection[str], option: str) -> Path:
    target = local_path(given)
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"{option} is {str(given)!r}, and its extension chooses the format. "
            f"End it with one of: {', '.join(suffixes)}."
        )
    return target
