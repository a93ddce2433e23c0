"""A result in words, as rows of clauses, which each front end lays out last."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable, Union

from ...model.errors import counted
from ...model.results import Summary

NAME_WIDTH = 9  # of a row's name, in plain text


@dataclass(frozen=True)
class Mention:
    """A clause that lists options, which each front end calls by its own names."""

    before: str
    flags: Sequence[str]
    after: str = ""

    def worded(self, name: Callable[[str], str]) -> str:
        """Return the clause, with `name` giving the words for each flag."""
        return f"{self.before}{', '.join(map(name, self.flags))}{self.after}"

    def __str__(self) -> str:
        return self.worded(lambda flag: flag.removeprefix("--"))


Clause = Union[str, Mention]
Rows = Mapping[str, Sequence[Clause]]  # by name; a row with no clause is not shown


@dataclass(frozen=True)
class Description:
    """What is said of a result. As a string, it is the text that the command prints."""

    headline: str
    rows: Rows
    faults: Sequence[str] = ()
    reasons: Sequence[str] = ()

    @property
    def facts(self) -> dict[str, str]:
        """Return the text of each row that has any."""
        return {name: "; ".join(map(str, row)) for name, row in self.rows.items() if row}

    def __str__(self) -> str:
        table = [f"  {name:<{NAME_WIDTH}} {text}" for name, text in self.facts.items()]
        return "\n".join(
            [self.headline, *table, *self.faults, *(f"  {one}" for one in self.reasons)]
        )


def written(summary: Summary) -> list[str]:
    files = summary.get("files")
    return [", ".join(map(str, files))] if files else []


def calibrated(fit: Mapping[str, Any]) -> str:
    return (
        f"calibrated at {counted(fit['places'], 'place')}, with an error of "
        f"{fit['held_out_rmse_db']:.1f} dB on places held out"
    )
