"""The one type of layer: what every reader returns, a survey is made of, and every writer takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.arrays import Floats, Ints, Mask, Points, no_points
from ..model.crs import Crs, Transform, crs_name, local_unit, on_earth
from ..model.errors import InputError
from ..model.ids import id_text
from ..model.plan_fields import recognised_fields
from ..model.results import Columns
from ..model.survey import Shapes
from .geometry import Geometry, from_points
from .record import Record


@dataclass(frozen=True, eq=False)
class Table:
    """Rows, each with its values and any number of shapes. `origin` names it in messages.

    Once it is read, `by_shape` gives each shape a row of its own, which is how the rest takes it.
    """

    rows: Ints  # their numbers, as the user would count them
    columns: Columns = field(default_factory=dict)
    geometry: Geometry | None = None  # None if it has only attributes
    declared: Crs | None = None  # its CRS or its local grid
    origin: str = ""
    name: str | None = None  # of its layer, in a file that may have several
    key: str = ""  # the column that is only the file's own number for a row
    position_columns: tuple[str, ...] = ()  # that the geometry came from
    is_crs_implied: bool = False  # by column names or the format's habit, so --crs may correct it
    passed_over: int = 0  # rows that were not read, being far from the survey
    recorded_fields: Sequence[str] | None = None  # that its plan's record lists, if it has one
    record: Record | None = None

    @classmethod
    def of(cls, places: Floats, columns: Columns, crs: Crs | None, origin: str = "") -> Table:
        """Return a table of points, (n, 2), or of links, (n, 2, 2)."""
        owners = np.arange(len(places))
        shapes = Shapes(places) if places.ndim == 2 else Shapes(lines=places)  # type: ignore[arg-type]
        return cls(owners + 1, columns, Geometry(shapes, owners), crs, origin)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def shapes(self) -> Shapes:
        return self.geometry.shapes if self.geometry else Shapes()

    @property
    def places(self) -> Floats:
        """Its points, or its links."""
        shapes = self.shapes
        return shapes.lines if isinstance(shapes.lines, np.ndarray) else shapes.points

    @property
    def crs(self) -> Crs | None:
        """None for a local grid, with or without a unit."""
        return on_earth(self.declared)

    @property
    def unit(self) -> float | None:
        """The metres in one unit of a local grid, where the layer states it."""
        return local_unit(self.declared)

    @property
    def fields(self) -> list[str]:
        return [name for name in self.columns if not self.key or name != self.key]

    @property
    def plan_fields(self) -> list[str]:
        """The fields that a plan gave the layer. Any other is the user's."""
        made = self.recorded_fields
        if made is None:
            made = recognised_fields(self.fields)
        return [name for name in self.fields if name in made]

    def text(self, name: str) -> list[str]:
        return list(map(id_text, self.columns[name].tolist()))

    def text_or_blank(self, name: str) -> list[str]:
        found = [one for one in self.columns if one.lower() == name]
        return self.text(max(found)) if found else [""] * len(self)

    def has_role(self, role: str) -> Mask:
        """Return which of a plan's nodes have this `role`, such as "existing" or "new"."""
        return np.array([text.lower() == role for text in self.text_or_blank("role")], dtype=bool)

    def by_shape(self, geometry: Geometry) -> Table:
        """Return the table of these shapes, each with a copy of its owner's row."""
        columns = {name: column[geometry.owners] for name, column in self.columns.items()}
        own = Geometry(geometry.shapes, np.arange(len(geometry.owners)))
        return replace(self, rows=self.rows[geometry.owners], columns=columns, geometry=own)

    def only(self, kept: Mask) -> Table:
        """Return some rows of a table of points."""
        return self.by_shape(from_points(np.where(kept[:, None], self.places, np.nan)))

    def moved_to(self, places: Floats, crs: Crs | None) -> Table:
        """Return the same points or links at other coordinates."""
        return replace(self, geometry=Table.of(places, {}, crs).geometry, declared=crs)

    def of_plan(self, name: str, record: Record | None) -> Table:
        """Return it as this layer of the plan that has the record, if any."""
        return replace(self, recorded_fields=record.fields[name], record=record) if record else self

    def into(self, crs: Crs | None, unit: float) -> Transform:
        """Return the transform to the sensors' CRS or local grid.

        With no unit of its own it is on that grid. Coordinates with no place there are refused.
        """
        own = self.crs
        require_same_world(own, crs, self.origin)
        if own is None or crs is None:
            return lambda points: points * ((self.unit or unit) / unit)

        def transform(points: Points) -> Points:
            moved = own.into(crs)(points) if len(points) else points
            if not np.isfinite(moved).all():
                raise InputError(
                    f"Some of {self.origin} lies outside the sensors' CRS, {crs.name}. Check its "
                    "own CRS, or clip it to the area."
                )
            return moved

        return transform

    def in_crs(self, crs: Crs | None) -> Table:
        """Return its points or links in the sensors' CRS or local grid."""
        places = self.places
        moved = self.into(on_earth(crs), local_unit(crs) or 1.0)(places.reshape(-1, 2))
        return self.moved_to(the_short_way(moved.reshape(places.shape), crs), crs)


def points_of(layers: Sequence[Table], crs: Crs | None, unit: float) -> Points:
    """Return the points of all the layers, in the sensors' CRS."""
    return np.vstack([no_points(), *(one.into(crs, unit)(one.shapes.points) for one in layers)])


def the_short_way(places: Floats, crs: Crs | None) -> Floats:
    """End a link across 180° at a longitude such as 180.1, or a GIS draws it round the world."""
    if places.ndim == 2 or not (crs and crs.is_geographic):
        return places
    links = places.copy()
    links[:, 1, 0] -= 360 * np.round((links[:, 1, 0] - links[:, 0, 0]) / 360)
    return links


def as_links(table: Table) -> Table:
    """Return each row's first and last vertex. A link that was cut at 180° is one line again."""
    lines = table.shapes.lines
    owners = table.geometry.owners[len(table.shapes.points) :] if table.geometry else table.rows[:0]
    drawn, first, count = np.unique(owners[: len(lines)], return_index=True, return_counts=True)
    ends = [(lines[start][0], lines[end][-1]) for start, end in zip(first, first + count - 1)]
    links = the_short_way(np.reshape(ends, (-1, 2, 2)), table.declared)
    return table.by_shape(Geometry(Shapes(), drawn)).moved_to(links, table.declared)


def require_same_world(own: Crs | None, sensors: Crs | None, origin: str) -> None:
    if (own is None) != (sensors is None):
        raise InputError(
            f"{origin} is in {crs_name(own)} and the sensors are in {crs_name(sensors)}, so they "
            "cannot be put on one map. Give every layer a CRS, or none of them with --crs local."
        )


def find_name(wanted: str, names: list[str], complaint: str) -> str:
    """Return the name of a layer or column, in any letter case."""
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"{complaint} {wanted!r}. It has: {', '.join(names) or 'none'}.")
    return alike[0]


def column_of(fields: Sequence[str], wanted: str | None) -> str | None:
    """Return the field of that name, in any letter case, if there is one."""
    if wanted is None or wanted in fields:
        return wanted
    alike = (name for name in fields if name.strip().casefold() == wanted.strip().casefold())
    return next(alike, None)
