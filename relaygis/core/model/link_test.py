"""A link that was tried in the field."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LinkTest:
    """It has `works`, or a measured `rssi_dbm` for a radio's sensitivity to judge, or both.

    `ends` are x and y of one end and then of the other, as they stood when the test was first
    used: longitude and latitude, or the coordinates of a local grid.
    """

    from_id: str
    to_id: str
    works: bool | None = None
    rssi_dbm: float | None = None
    ends: tuple[float, ...] | None = None

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> LinkTest:
        """From a plan's record. Raises `ValueError`, `TypeError` or `KeyError` if it is damaged."""
        x0, y0, x1, y1 = map(float, stored["ends"])
        test = cls(**{**stored, "ends": (x0, y0, x1, y1)})
        measured = test.works is None and isinstance(test.rssi_dbm, (int, float))
        if not (isinstance(test.works, bool) or measured):
            raise ValueError(f"the test of {test} has no result")
        return test

    def __str__(self) -> str:
        return f"{self.from_id} to {self.to_id}"
