"""How one input is to be read, the limits on a file, and what is said when it cannot be read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..model.crs import LOCAL, WGS84, Crs
from ..model.errors import OUT_OF_MEMORY, InputError, Warn, is_out_of_memory, listing
from ..model.numbers import DECIMAL_MARKS
from ..model.rules import OptionGroup, option
from .backend import Backend, BoxIn, everywhere
from .record import READING
from .table import find_name

GIB = 2**30
MAX_FILE_BYTES = 8 * GIB
MAX_TEXT_BYTES = GIB


@dataclass(frozen=True)
class Reading(OptionGroup):
    """The input options and, once `Reader` has filled in the rest, how to read one input."""

    backend: Backend
    layer: str | None = option("layer")
    crs: object = option("crs")
    x_column: str | None = option("x_column")
    y_column: str | None = option("y_column")
    id_column: str | None = option("id_column")
    encoding: str | None = option("encoding")
    decimal: str | None = option("decimal")
    dem_unit: str | None = option("dem_unit")

    origin: str = ""  # names the input in messages
    warn: Warn = lambda _message: None
    kinds: Collection[str] = ("points",)
    box_in: BoxIn = everywhere
    cost_column: str | None = None  # in which 1.200 may be twelve hundred
    is_header: Callable[[Sequence[str]], bool] | None = None  # in a table that has no positions
    is_sensors: bool = False  # only the sensors take --layer and the column options

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.given_crs
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"--encoding is {self.encoding!r}, which is not known. Give one such as utf-8 or "
                "cp1252."
            ) from None

    @property
    def for_every_input(self) -> dict[str, Any]:
        """The given options that the ground files may need, to be stored with a plan."""
        given = {name: getattr(self, name) for name in READING}
        return {name: str(value) for name, value in given.items() if value is not None}

    @property
    def decimal_mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")

    @property
    def wgs84(self) -> Crs:
        return self.backend.crs(WGS84)

    @cached_property
    def given_crs(self) -> Crs | None:
        """The CRS that --crs names. It is None for plain metres too."""
        if isinstance(self.crs, Crs):
            return self.crs
        text = str(self.crs).strip()
        if self.crs is None or text.lower() == LOCAL:
            return None
        try:
            crs = self.backend.crs(f"EPSG:{text}" if text.isdecimal() else text)
        except ValueError:
            crs = None
        if crs is None or not crs.is_map:
            raise InputError(
                f"--crs is {text!r}, which is not a known map CRS. Give a code such as "
                "EPSG:32611, a WKT or PROJ string, or 'local' for plain metres."
            )
        return crs

    @property
    def given_plane(self) -> bool:
        """Whether --crs says that coordinates are lengths, not degrees."""
        crs = self.given_crs
        return self.crs is not None and (crs is None or crs.is_projected)

    def stated_crs(self, text: str | None) -> Crs | None:
        """Return the CRS that the input gives as text, if it gives any."""
        try:
            return self.backend.crs(text) if text else None
        except ValueError as error:
            raise InputError(
                f"The CRS of {self.origin}, {str(text)[:60]!r}, cannot be understood. Assign the "
                "right one in your GIS and save the layer again."
            ) from error

    def usable_crs(self, crs: Crs | None) -> Crs | None:
        """Return the input's CRS or local grid. GDAL's placeholders for "unknown" count as none."""
        if crs and crs.flat["type"] == "GeodeticCRS":
            raise InputError(f"{self.origin} is in an earth-centred CRS. Save it in a map CRS.")
        return crs if crs and crs.is_map and not crs.title.lower().startswith("undefined") else None

    def choose_layer(self, layers: Mapping[str, Collection[str]]) -> str:
        """Return the layer that was named, or else the only one whose kinds may be wanted."""
        if self.layer is not None:
            return find_name(self.layer, list(layers), f"{self.origin} has no layer")
        fitting = [name for name, kinds in layers.items() if set(kinds) & set(self.kinds)]
        if not fitting:
            raise self.holds_none()
        if len(fitting) > 1:
            option = "--layer NAME" if self.is_sensors else f'"{self.origin}|layername=NAME"'
            raise InputError(
                f"{self.origin} has several layers that may hold {' or '.join(self.kinds)}: "
                f"{listing(fitting)}. Choose one with {option}."
            )
        return fitting[0]

    def holds_none(self, wanted: str = "") -> InputError:
        wanted = wanted or " or ".join(self.kinds)
        return InputError(f"{self.origin} holds no {wanted}. Choose a file or layer that does.")

    def unreadable(self, kind: str, cause: object) -> InputError:
        if isinstance(cause, BaseException) and is_out_of_memory(cause):
            return InputError(OUT_OF_MEMORY)
        return InputError(
            f"{self.origin} cannot be read as {kind}: {str(cause).rstrip('. ')}. "
            "Check that it is whole and has the right extension, or export it again."
        )

    def require_file(self, path: Path, limit: int = MAX_FILE_BYTES) -> None:
        try:
            size = path.stat().st_size
        except FileNotFoundError:
            raise InputError(f"There is no file {path}. Check the path.") from None
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if size == 0:
            raise InputError(f"{self.origin} is empty (0 bytes). Export or copy it again.")
        if size > limit:
            raise InputError(
                f"{self.origin} is {size / GIB:.1f} GiB, over the limit of {limit / GIB:g} GiB for "
                "its format. Save only the rows and columns that you need, as a GeoPackage."
            )
