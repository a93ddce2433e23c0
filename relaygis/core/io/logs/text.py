"""A log's text as columns: nested JSON, whole or a record a line, or a delimited table."""

from __future__ import annotations

import gzip
import json
import re
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ..backend import Row
from ..reading import Reading
from ..tables.delimited import lines_of, split_rows
from ..tables.grid import SAMPLE, TextTable
from ..text import decoded, read_text
from .roles import Roles

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
SUFFIXES = (*JSON_SUFFIXES, ".csv", ".tsv", ".txt", ".log")
MIB = 2**20
LARGEST = 512 * MIB  # bytes in a log
LARGEST_RECORD = 64 * MIB  # characters; a record is held whole, at ten times its size
DEEPEST = 32  # levels of nesting
MOST_FIELDS = 2000
SEPARATORS = ",;\t|"
BATCH = 20  # records; more would live long enough to busy the garbage collector

_RECORD_A_LINE = re.compile(r'^(?:\S+ )?\{ ?".*\}\s*$', re.MULTILINE)  # perhaps after MQTT's topic
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature|"features"\s*:')
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")
_LIST_INDEX = re.compile(r"\.\d+(?=\.)|\[\d+\]")
# Some of Meshtastic's firmware ends the line before the RSSI, which then stands before the time.
_LATE_RSSI = re.compile(r'(?<=")\r?\n(-?\d+),(?=[\d?]{2}:[\d?]{2}:|\s*\Z)')
# The Things Stack's console exports each uplink as several events, of which one has its payload.
_OTHER_EVENT = re.compile(r"(?!as\.up\.data\.forward$)(as|ns|js)(\.\w+)+")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=lambda _: "")

Fields = dict[str, str]  # of one reception, by name


def is_log(path: Path) -> bool:
    """Return whether `read_log` should be tried: on a text file, packed or not, or a folder."""
    if path.is_dir():
        return path.suffix.lower() != ".gdb"
    return path.suffix.lower() in (*SUFFIXES, ".gz")


def read_log(path: Path, reading: Reading, roles: Roles) -> TextTable | None:
    """Return the columns of a log, or None if it is a file of some other kind."""
    origin = reading.origin
    if path.is_dir():
        files = sorted(one for one in path.iterdir() if one.suffix.lower() in JSON_SUFFIXES)
        if not files:
            raise InputError(f"{origin} is a folder with no .json file. Give the walk's own file.")
        _require_small(sum(file.stat().st_size for file in files), origin)
        texts = (read_text(file, replace(reading, origin=file.name)).strip() for file in files)
        text = "[{}]".format(",\n".join(filter(None, texts)))
    elif path.suffix.lower() == ".gz":
        reading.require_file(path)
        try:
            with gzip.open(path) as file:
                data = file.read(LARGEST + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise reading.unreadable("gzip", str(error)) from error
        _require_small(len(data), origin)
        text = decoded(data, reading)
    else:
        reading.require_file(path)
        _require_small(path.stat().st_size, origin)
        return parse_log(read_text(path, reading), origin, roles)
    if cells := parse_log(text, origin, roles):
        return cells
    raise InputError(f"{origin} holds no log with a column of signals. Give its layer unpacked.")


def _require_small(size: int, origin: str) -> None:
    if size > LARGEST:
        raise InputError(
            f"{origin} is over the limit of {LARGEST // MIB} MiB for a log. Export only the walk's "
            "device and days."
        )


def parse_log(text: str, origin: str, roles: Roles) -> TextTable | None:
    """Return the columns of a log, or None if it is GeoJSON or has no header with a signal."""
    start = text[:MIB]
    if re.match(r'\s*[\[\s]*\{\s*"', start) and _GEOJSON.search(start):
        return None
    lines = [line for line in islice(lines_of(start), SAMPLE) if line.strip()]
    opens_list = re.match(r"\s*\[[\[\s]*[{\]]|\s*\[{9}", start)
    records = sum(bool(_RECORD_A_LINE.match(line)) for line in lines)
    try:
        if 2 * records > len(lines) and not opens_list:
            return _flattened(_line_records(text, origin), origin, roles)
        if opens_list or start.lstrip().startswith("{"):
            return _flattened(_whole_records(text, origin), origin, roles)
    except RecursionError:
        raise InputError(
            f"{origin} is nested more than {DEEPEST} deep, as no log is. Check the file."
        ) from None
    return _delimited(text, roles)


def a_row_a_reception(cells: TextTable, roles: Roles) -> TextTable:
    """Return a table whose gateways stand side by side, as rx.0.rssi and rx.1.rssi, made long."""
    items: dict[str, dict[str, Sequence[str]]] = {}  # by the name up to its index
    for name, column in cells.by_name.items():
        if index := _LIST_INDEX.search(name):
            items.setdefault(name[: index.end()], {})[_LIST_INDEX.sub("", name, 1)] = column
    gateways = [item for item in items.values() if roles.has_signal(item)]
    if len(gateways) < 2:
        return cells
    shared = {name: one for name, one in cells.by_name.items() if not _LIST_INDEX.search(name)}
    is_filled = np.array([list(map(any, zip(*item.values()))) for item in gateways], dtype=bool)
    rows, which = np.nonzero(is_filled.T)
    blank = [""] * len(cells.rows)
    columns = {}
    for name in shared | {name: blank for item in gateways for name in item}:
        sources = [item.get(name, shared.get(name, blank)) for item in gateways]
        columns[name] = [sources[one][row] for row, one in zip(rows.tolist(), which.tolist())]
    return replace(cells.with_columns(columns), rows=cells.rows[rows])


def _line_records(text: str, origin: str) -> Iterator[tuple[int, Any]]:
    """Yield each line's number and record. A line that is no record gives None."""
    for number, line in enumerate(lines_of(text), 1):
        _require_small_record(len(line), origin)
        if not line.isspace():
            try:
                yield number, _DECODER.raw_decode(line, line.index("{"))[0]
            except ValueError:
                yield number, None


def _whole_records(text: str, origin: str) -> Iterator[tuple[int, Any]]:
    """Yield the records of a list, or of several in a row, one at a time and each with its line."""
    if not re.match(r"\s*\[", text):
        _require_small_record(len(text), origin)
    if re.match(rf"\s*(\[\s*){{{DEEPEST + 1}}}", text):
        raise RecursionError
    number = 1
    start = 0
    end = 0
    while (gap := _BETWEEN_RECORDS.match(text, end)) and gap.end() < len(text):
        number += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            record, end = _DECODER.raw_decode(text, start)
        except ValueError as error:
            raise InputError(
                f"{origin} cannot be read as JSON: {error}. Check that it is whole, or export it "
                "again."
            ) from None
        yield number, record


def _require_small_record(length: int, origin: str) -> None:
    if length > LARGEST_RECORD:
        raise InputError(
            f"{origin} is over the limit of {LARGEST_RECORD // MIB} MiB for one JSON object. "
            "Save its packets as a list, or one a line."
        )


def _flattened(records: Iterable[tuple[int, Any]], origin: str, roles: Roles) -> TextTable:
    """Return a row for each reception. Only the columns that may matter are filled."""
    flattener = _Flattener(origin, roles)
    columns: dict[str, list[str]] = {}
    numbers: list[int] = []
    garbled = []
    remaining = iter(records)
    while batch := list(islice(remaining, BATCH)):
        before = len(numbers)
        rows = []
        for number, record in batch:
            if type(record) is not dict:
                garbled.append(number)
                continue
            if _OTHER_EVENT.fullmatch(str(record.get("name"))):
                continue
            own: Fields = {}
            for fields in flattener.receptions(record, "", 1, own) or [{}]:
                rows.append(own | fields)
                numbers.append(number)
        for name in flattener.useful:
            if name not in columns:
                columns[name] = [""] * before
            columns[name] += map(sys.intern, [row.get(name, "") for row in rows])
    blank = [""] * len(numbers)
    every = {name: columns.get(name, blank) for name in flattener.names}
    return TextTable(list(every), list(every.values()), np.array(numbers, int), garbled=garbled)


class _Flattener:
    """It names each field by its path, and keeps the `names` that it met and the `useful` ones."""

    def __init__(self, origin: str, roles: Roles):
        self.names: list[str] = []
        self.useful: list[str] = []
        self._origin = origin
        self._roles = roles
        self._signals: set[str] = set()
        self._known: dict[str, dict[str, str]] = {}  # by path and key: the name, or "" if useless

    def receptions(
        self, record: dict[str, Any], path: str, depth: int, own: Fields
    ) -> list[Fields]:
        """Put a record's fields in `own`, and return those of the receptions that it lists."""
        if depth > DEEPEST:
            raise RecursionError
        known = self._known.get(path) or self._known.setdefault(path, {})
        listed = []
        if depth > 1 and (value := record.get("measurementValue", record.get("value"))) is not None:
            name = record.get("type", record.get("name"))  # a tracker may list its values by name
            record = {name: value} if isinstance(name, str) else record
        for key, value in record.items():
            if key == "objectJSON":  # ChirpStack 3 has the payload as text
                with suppress(ValueError, TypeError):
                    value = _DECODER.decode(value)
            if type(value) is dict:
                listed += self.receptions(value, f"{path}{key}.", depth + 1, own)
            elif type(value) is list:
                for item in value:
                    fields: Fields = {}
                    inner = self.receptions({key: item}, path, depth + 1, fields)
                    if inner or not self._signals.isdisjoint(fields):
                        listed += [fields | one for one in inner] or [fields]
                    else:
                        own.update(fields)
            elif value is not None:
                if key not in known:
                    known[key] = self._met(path + key)
                if name := known[key]:
                    own[name] = str(value)
        return listed

    def _met(self, name: str) -> str:
        if len(self.names) == MOST_FIELDS:
            raise InputError(
                f"{self._origin} has over {MOST_FIELDS:,} different fields. Save its packets as a "
                "list, or one a line."
            )
        self.names.append(name)
        if not self._roles.matters(name):
            return ""
        if name not in self.useful:
            self.useful.append(name)
        if self._roles.has_signal([name]):
            self._signals.add(name)
        return name


def _delimited(text: str, roles: Roles) -> TextTable | None:
    """Return the table below the widest of the first rows that names a signal."""
    start = "".join(islice(lines_of(text[:MIB]), SAMPLE))
    headers = [
        (sum(map(bool, cells)), -number, separator, cells)
        for separator in SEPARATORS
        for number, cells in _a_row_a_line(start, separator)
        if len(cells) > 1 and roles.has_signal(cell for cell in cells if not cell[:1].isdigit())
    ]
    if not headers:
        return None
    _, minus_line, separator, names = max(headers)
    if "sender name" in names:
        text = _LATE_RSSI.sub(r",\1\n", text)
        if names[-1] == "payload":  # newer firmware may go on with a file that older firmware began
            names = [*names, "rx rssi"]

    def table(rows: Iterator[Row]) -> TextTable:
        named = ((line, names if line == -minus_line else cells) for line, cells in rows)
        return TextTable.of(
            named, lambda first: sum(one < -minus_line for one, _ in first), separator
        )

    try:
        return table(split_rows(text, separator))
    except InputError:  # a stray quotation mark must spoil only its own line
        return table(_a_row_a_line(text, separator))


def _a_row_a_line(text: str, separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines_of(text), 1):
        for _, cells in split_rows(line, separator, strict=False):
            yield number, cells
