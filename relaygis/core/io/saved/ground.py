"""The ground that a plan stores, as files or as shapes: into its record, and back."""

from __future__ import annotations

import struct
from collections.abc import Callable

import numpy as np

from ...model.errors import InputError
from ...model.files import File
from ...model.options import OPTIONS
from ...model.rules import Rules
from ..backend import Backend, Held, Source
from ..fields import as_column
from ..geometry import from_wkb, to_wkb
from ..record import Ground, Record, StoredShapes, damaged
from ..survey.reader import Reader, Sources
from ..survey.terms import ROOF, name_column
from ..table import Table, column_of


def to_store(sources: Sources, reader: Reader, rules: Rules) -> Ground:
    """Return the ground as it was read, whatever becomes of the working folder or a frame."""

    def stored(source: Source) -> File | StoredShapes:
        if isinstance(source, Held):
            table = reader.ground[source]
            wanted = (rules.cost_column, rules.height_column, rules.gain_column, ROOF)
            named = [*(column_of(table.fields, one) for one in wanted), name_column(table)]
            return StoredShapes(
                [shape.hex() for shape in to_wkb(table.shapes)],
                table.declared.wkt if table.declared else None,
                {name: table.text(name) for name in named if name},
            )
        file = source if isinstance(source, File) else source.file
        if file is None:
            raise InputError(f"{source} is not a local file, so a plan cannot name it.")
        return File(file.path.absolute(), file.layer)

    return {option: list(map(stored, many)) for option, many in sources.items()}


def stored_ground(
    record: Record,
    backend: Backend,
    is_replaced: Callable[[str, object], bool] = lambda _option, _source: False,
) -> dict[str, list[Source]]:
    """Return the plan's ground, but for what is given anew."""
    return {
        option: [
            _source(one, OPTIONS[option].flag, backend)
            for one in many
            if not is_replaced(option, one)
        ]
        for option, many in record.ground.items()
    }


def _source(stored: File | StoredShapes, flag: str, backend: Backend) -> Source:
    if isinstance(stored, File):
        if not stored.path.exists():
            raise InputError(
                f"The plan was made with {flag} {stored.path}, which is no longer there. Put it "
                f"back, or give its new place with {flag}."
            )
        return stored
    try:
        rows = np.arange(len(stored.wkb)) + 1
        columns = {name: as_column(cells)[rows - 1] for name, cells in stored.fields.items()}
        geometry = from_wkb([bytes.fromhex(shape) for shape in stored.wkb])
        table = Table(rows, columns, geometry, backend.crs(stored.crs) if stored.crs else None)
    except (ValueError, TypeError, LookupError, AttributeError, struct.error) as error:
        raise damaged("the plan", error) from error
    return Held(lambda _box_in: table, f"the plan's {flag.removeprefix('--')}")
