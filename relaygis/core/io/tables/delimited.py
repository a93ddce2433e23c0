"""CSV and other delimited text, as rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ...model.errors import InputError
from ..backend import Row
from ..reading import Reading
from ..text import read_text
from .coordinates import is_geopoint
from .grid import SAMPLE, TextTable, find_header, named_header

SEPARATORS = ("\t", ";", "|", ",", " ")  # those least likely to stand inside a value first
_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n)?")
_NOT_A_ROW = re.compile(r"```\w*|sep=.?", re.IGNORECASE)  # a Markdown fence, or a note for Excel
_LONGEST_CELL = 2**27  # a polygon as WKT can be long


def read_delimited(path: Path, reading: Reading) -> TextTable:
    text = read_text(path, reading)
    separator = _find_separator(text[: 2**20], reading)
    rows = split_rows(text, separator, reading.origin)
    table = TextTable.of(rows, lambda first: find_header(first, reading), separator)
    table.require_aligned(reading.origin)
    return table


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines one at a time, each ending in a line feed."""
    return (found[1] + "\n" for found in _LINE.finditer(text))


def split_rows(text: str, separator: str, origin: str = "", strict: bool = True) -> Iterator[Row]:
    """Yield the rows that are not blank, numbered by the line on which they start."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    lines = lines_of(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for row in reader:
            cells = tuple(map(str.strip, row))
            if any(cells) and not _NOT_A_ROW.fullmatch("".join(cells)):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {number} of {origin} has a quotation mark out of place ({error}). "
            "Close or remove it."
        ) from error


def _find_separator(start: str, reading: Reading) -> str:
    """Return the separator that gives a known header, or else that splits most rows."""
    stated = re.match(r"\"?sep=(.)\"?[\r\n]", start, re.IGNORECASE)
    if stated:
        return stated[1]
    start = re.sub(r"SRID=\d+;", "", start)
    samples = {separator: _sample(start, separator) for separator in SEPARATORS}
    if any(_splits_evenly(samples[s]) for s in SEPARATORS if s != " "):
        del samples[" "]  # the spaces are inside values
    for separator, rows in samples.items():
        header = named_header(rows, reading)
        if header is None:
            continue
        _, names = rows[header]
        if len(names) > 1 and _splits_most(rows[header:], separator):
            return separator
    lines = [cells[0] for _, cells in samples[","]]
    if lines[1:] and re.fullmatch(r"\w+", lines[0]) and all(map(is_geopoint, lines[1:])):
        return ","
    # With spaces, a header such as "lat, lon" or a WKT cell would fall to pieces.
    usual = [s for s in samples if s != " " or not re.search(r'["(]', start)]
    usual.sort(key=lambda s: s == " " or not _splits_evenly(samples[s]))
    return next((s for s in usual if _splits_most(samples[s], s)), ",")


def _splits_evenly(rows: list[Row]) -> bool:
    return len({len(cells) for _, cells in rows}) == 1 and len(rows[0][1]) > 1


def _splits_most(rows: list[Row], separator: str) -> bool:
    if separator == " " and any(cell.endswith((",", ";")) for _, row in rows[-3:] for cell in row):
        return False
    return 2 * sum(len(cells) > 1 for _, cells in rows) > len(rows)


def _sample(start: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # quotes fall in odd places when the separator is the wrong one
        rows.extend(islice(split_rows(start, separator, strict=False), SAMPLE))
    return rows
