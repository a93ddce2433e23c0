"""A log's columns by their roles, less the rows that are garbled."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats, Ints, Mask, Points
from ...model.errors import InputError, Warn, counted, listing, name_rows
from ...model.numbers import read_numbers, tidy
from ..tables.grid import TextTable
from .measurements import ANSWERS, NOTATION
from .roles import LOOKALIKES, SIGNALS, Roles, looks_like
from .text import a_row_a_reception

MOST_GARBLED = 0.2  # of the rows
RANGE_TEST = ("sender_lon", "sender_lat", "rx_lon", "rx_lat")
# The roles that hold numbers, each with the greatest size that is no garble.
NUMBERS = {
    **dict.fromkeys((*SIGNALS, "height"), 1e10),
    **dict.fromkeys(("lon", "gateway_lon", "sender_lon", "rx_lon"), 360.0),
    **dict.fromkeys(("lat", "gateway_lat", "sender_lat", "rx_lat"), 90.0),
}
OUTCOMES = {
    **dict.fromkeys(("ok", "success", "received", "heard", "delivered", "ack", "acked"), 1.0),
    **dict.fromkeys(("timeout", "timed out", "lost", "missed", "fail", "failed", "no ack"), 0.0),
}


class Labels(NamedTuple):
    """A column as its different texts, and the index among them of each row's."""

    texts: list[str]
    of_rows: Ints

    def each(self, values: Sequence[float]) -> Floats:
        """Return each row's value, given one for each text."""
        return np.array(values, dtype=float)[self.of_rows]


def folded(text: str) -> str:
    """Return an id as ids are compared."""
    return text.strip().casefold()


class Log:
    """A log has a column, in `names`, for each role that was found. Any other role is all empty."""

    def __init__(self, cells: TextTable, origin: str, roles: Roles, warn: Warn):
        cells = a_row_a_reception(cells, roles)
        self.origin = origin
        self.named = roles.named
        self.columns = cells.by_name
        self.rows = cells.rows
        if not len(cells.rows):
            raise InputError(f"{origin} has no rows of data. Check that it was saved whole.")
        self.names = roles.among(self.columns, origin)
        if not self.names.keys() & SIGNALS:
            raise InputError(
                f"{origin} has no column of signals, only {listing(list(self.columns))}. Name "
                "one with --column rssi=NAME, or loss=NAME for the path loss."
            )
        if "status" in self.names and self.answers("status", OUTCOMES)[1].mean() <= MOST_GARBLED:
            self.names.setdefault("received", self.names["status"])
        self._numbers: dict[str, Floats] = {}
        unread = self._read_numbers()
        unread["received"] = self.answers("received")[1]
        unread["lost"] = self.answers("lost")[1] & np.isnan(self.numbers("lost"))
        is_garbled = np.any(list(unread.values()), axis=0)
        self.garbled = np.union1d(cells.garbled, self.rows[is_garbled]).astype(np.intp)
        if len(self.garbled):
            self._leave_out(unread, ~is_garbled, len(cells.garbled), warn)
        self._warn_of_lookalikes(warn)

    def find_gateways(self, ids: Collection[str]) -> None:
        """Take the column of devices for the gateways', if there is none and it has these ids."""
        is_free = not ("gateway" in self.names or "device" in self.named or self.is_range_test)
        if is_free and any(folded(text) in ids for text in self.labels("device").texts if text):
            self.names["gateway"] = self.names.pop("device")

    @property
    def is_range_test(self) -> bool:
        """Whether it is Meshtastic's, which has the places of a sender and a receiver."""
        return self.names.keys() >= set(RANGE_TEST)

    @property
    def has_degrees(self) -> bool:
        """Whether `places` can give the moving end's longitude and latitude."""
        return self.is_range_test or self.names.keys() >= {"lon", "lat"}

    def places(self, prefix: str = "") -> Points:
        """Return an end's longitude and latitude in each row, NaN where it has none or 0, 0."""
        places = np.column_stack([self.numbers(f"{prefix}lon"), self.numbers(f"{prefix}lat")])
        places[np.isnan(places).any(axis=1) | ~places.any(axis=1)] = np.nan
        return places

    def labels(self, role: str) -> Labels:
        if role not in self.names:
            return Labels([""], np.zeros(len(self.rows), dtype=np.intp))
        column = self.columns[self.names[role]]
        indices = {text: index for index, text in enumerate(dict.fromkeys(column))}
        return Labels(list(indices), np.fromiter(map(indices.get, column), np.intp, len(column)))

    def texts(self, role: str) -> NDArray[np.object_]:
        labels = self.labels(role)
        texts: NDArray[np.object_] = np.array(labels.texts, dtype=object)[labels.of_rows]
        return texts

    def replace(self, role: str, texts: NDArray[np.object_]) -> None:
        """Give a role other texts, in its own column if it has one."""
        self.columns = {**self.columns, self.names.setdefault(role, role): texts.tolist()}

    def numbers(self, role: str) -> Floats:
        """Return a column's numbers, with NaN where a cell has none."""
        return self._numbers[role].copy() if role in self._numbers else self._read(role)[0]

    def answers(
        self, role: str, words: dict[str, float] = ANSWERS | OUTCOMES
    ) -> tuple[Floats, Mask]:
        """Return 1 for yes, 0 for no and NaN for neither, and which cells hold something else."""
        labels = self.labels(role)
        values = labels.each([words.get(tidy(text).lower(), np.nan) for text in labels.texts])
        return values, np.isnan(values) & (labels.each(list(map(len, labels.texts))) > 0)

    def _read(self, role: str) -> tuple[Floats, Mask]:
        labels = self.labels(role)
        read = read_numbers(labels.texts, NOTATION)
        return labels.each(read.values), np.isin(labels.of_rows, list(read.unread))

    def _read_numbers(self) -> dict[str, Mask]:
        """Read the columns of numbers, and return which cells of each are garbled."""
        unread = {}
        for role in [role for role in NUMBERS if role in self.names]:
            self._numbers[role], unread[role] = self._read(role)
            unread[role] |= np.abs(self._numbers[role]) > NUMBERS[role]
        for pair in (("lon", "lat"), ("gateway_lon", "gateway_lat")):
            # These are positions in some other notation, which the reader of tables may know.
            if any(2 * np.sum(unread.get(role, 0)) > len(self.rows) for role in pair):
                for role in pair:
                    for table in (self.names, self._numbers, unread):
                        table.pop(role, None)
        return unread

    def _leave_out(self, unread: dict[str, Mask], kept: Mask, unsplit: int, warn: Warn) -> None:
        example = "they do not split into the log's columns"
        if not kept.all():
            role = max(unread, key=lambda role: unread[role].sum())
            name = self.names[role]
            example = f"{name} is {self.columns[name][int(unread[role].argmax())][:40]!r}"
        count = counted(len(self.garbled), "garbled row")
        which = f"{name_rows(self.garbled)}; for example, {example}"
        if len(self.garbled) > MOST_GARBLED * (len(np.unique(self.rows)) + unsplit):
            raise InputError(
                f"{self.origin} has {count}, which is over a fifth: {which}. Correct them, or "
                "name the right columns with --column."
            )
        warn(f"{self.origin}: left out {count}: {which}.")
        flags = kept.tolist()
        self.columns = {name: list(compress(one, flags)) for name, one in self.columns.items()}
        self.rows = self.rows[kept]
        self._numbers = {role: values[kept] for role, values in self._numbers.items()}

    def _warn_of_lookalikes(self, warn: Warn) -> None:
        used = {name for role, name in self.names.items() if role != "status"}
        for roles in LOOKALIKES:
            alike = [name for name in self.columns if looks_like(name, roles) and name not in used]
            if alike and not self.names.keys() & roles:
                remedy = " or ".join(f"{role}={alike[0]}" for role in roles)
                warn(
                    f"{self.origin} has {listing(list(map(repr, alike)))}, which the fit does not "
                    f"use. If it should, add --column {remedy}."
                )
