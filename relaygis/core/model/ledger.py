"""What a plan remembers from one save to the next, and its layers cannot show."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

# An id that was numbered by its layer's letter, after any letters that a clash put in front.
_NUMBERED = re.compile(r"(?m)^(?:[SGER]-)*([SGER])([0-9]{1,9})$")


@dataclass(frozen=True)
class Ledger:
    # By letter, the highest number that an id has ever had. New ids go on from it.
    last_numbers: Mapping[str, int] = field(default_factory=dict)
    # The gateways that this plan or an earlier one added, though they may be installed by now.
    added_gateways: Sequence[str] = ()
    # By id, the height that a site or a roof gave a node. Any other in its field was typed, unless
    # it is the usual one. It is None where that cannot be told.
    site_heights: Mapping[str, float] | None = None

    def with_ids(self, ids: Iterable[str]) -> Ledger:
        """Return the ledger once these ids have been used."""
        last = dict(self.last_numbers)
        for found in _NUMBERED.finditer("\n".join(ids)):
            letter, number = found.groups()
            last[letter] = max(int(number), last.get(letter, 0))
        return replace(self, last_numbers=last)

    def joined(self, other: Ledger) -> Ledger:
        """Return the ledger of a plan that takes over another's nodes."""
        ledger = self.with_ids(f"{letter}{last}" for letter, last in other.last_numbers.items())
        return replace(ledger, added_gateways=[*self.added_gateways, *other.added_gateways])

    def last(self, letter: str) -> int:
        return self.last_numbers.get(letter, 0)

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Ledger:
        """Read it from a plan's record. Damage raises `ValueError`, `TypeError` or `KeyError`."""
        heights = stored["site_heights"]
        return cls(
            {letter: int(last) for letter, last in stored["last_numbers"].items()},
            list(stored["added_gateways"]),
            heights and {name: float(height) for name, height in heights.items()},
        )
