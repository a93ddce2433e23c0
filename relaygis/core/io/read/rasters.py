"""The rasters in a file: its own, one of a GeoPackage's, or all the tiles in a ZIP archive."""

from __future__ import annotations

import glob
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...model.errors import InputError, listing
from ...model.files import File
from ..archive import members, open_zip
from ..backend import GdalError, Raster
from ..reading import Reading
from ..sqlite import opened
from ..table import find_name

# Only formats that hold their own cells: a VRT or WMS file could point GDAL at the network.
DRIVERS = (
    *("GTiff", "GPKG", "HFA", "AAIGrid", "GRASSASCIIGrid", "SRTMHGT", "DTED", "USGSDEM"),
    *("GSAG", "GSBG", "GS7BG", "SAGA", "BT"),
)
# These take any file for bare cells if a header lies beside it, so they are tried on few names.
BARE_DRIVERS = ("EHdr", "ENVI")
BARE_CELLS = ("", ".bil", ".bip", ".bsq", ".flt", ".dem", ".dat", ".bin", ".raw", ".img")
XYZ = (".xyz", ".txt", ".csv")
SIDECARS = (".ovr", ".msk", ".aux", ".rrd")  # rasters that only go with another
FORMATS = (
    "GeoTIFF, GeoPackage, ASCII grid, BIL, FLT, ENVI, HGT, IMG, DTED, USGS DEM, Surfer, SAGA, XYZ"
)
_RASTERS = (
    "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
)


def read_rasters(file: File, reading: Reading) -> list[Raster]:
    """Return the rasters, which are known by their content."""
    path = file.path.absolute()
    if not path.is_file():
        raise InputError(f"There is no file {file.path}. Check the path given to --dem.")
    _require_plain_sidecars(map(str, path.parent.glob(f"{glob.escape(path.name)}.*")), reading)
    options = _table_in(file)
    with suppress(GdalError):
        raster = reading.backend.raster(str(path), None, **options)
        if not options and file.layer not in (None, path.stem):
            raise InputError(
                f"{path.name} has no layer {file.layer!r}: its format holds only one. "
                "Leave the layer's name out."
            )
        return [replace(raster, origin=reading.origin, file=file)]
    if path.suffix.lower() == ".zip" and (tiles := _tiles_in(file, reading)):
        return tiles
    if path.suffix.lower() in XYZ:
        raise InputError(
            f"{reading.origin} cannot be read as a raster. As XYZ text it needs a row for each "
            "cell, in the grid's order, with plain numbers for x, y and the height. Make a raster "
            "of other points with your GIS or gdal_grid."
        )
    raise InputError(
        f"{reading.origin} cannot be read as a raster: it is damaged, lacks its header file, or is "
        f"in none of the formats that --dem reads ({FORMATS}). Save it as a GeoTIFF, with your GIS "
        "or gdal_translate."
    )


def safe_drivers(address: str) -> tuple[str, ...]:
    suffix = Path(address).suffix.lower()
    return DRIVERS + (BARE_DRIVERS if suffix in BARE_CELLS else ()) + ("XYZ",) * (suffix in XYZ)


def _tiles_in(file: File, reading: Reading) -> list[Raster]:
    with open_zip(file.path, reading) as archive:
        names = sorted(map(str, members(archive)))
    addresses = {name: f"/vsizip/{{{file.path.absolute()}}}/{name}" for name in names}
    _require_plain_sidecars(addresses.values(), reading)
    tiles = {
        name: replace(tile, origin=f"{name} in {file.path.name}", file=file)
        for name, address in addresses.items()
        if not name.lower().endswith(SIDECARS) and (tile := _safely(address, reading))
    }
    chosen = list(tiles)
    if tiles and file.layer is not None:
        by_stem = [name for name in tiles if Path(name).stem == file.layer]
        chosen = by_stem or [find_name(file.layer, chosen, f"{file.path.name} has no raster")]
    if len({(tiles[name].shape, tiles[name].transform) for name in chosen}) < len(chosen):
        raise _several(file, chosen)  # such as heights and their quality, not tiles
    return [tiles[name] for name in chosen]


def _safely(address: str, reading: Reading) -> Raster | None:
    try:
        return reading.backend.raster(address, safe_drivers(address))
    except GdalError:
        return None


def _require_plain_sidecars(beside: Iterable[str], reading: Reading) -> None:
    """Refuse a mask or overviews in another format, since GDAL opens those with any driver."""
    for address in beside:
        if address.lower().endswith((".msk", ".ovr")) and not _safely(address, reading):
            raise InputError(
                f"{Path(address).name}, which goes with {reading.origin}, is damaged or points at "
                "other files. Remove it, or save the raster again as a GeoTIFF."
            )


def _table_in(file: File) -> dict[str, str]:
    """Return GDAL's option for the raster that was named in a GeoPackage, if the file is one."""
    try:
        with opened(file.path) as database:
            names = [name for (name,) in database.execute(_RASTERS)]
    except OSError:
        return {}
    if file.layer is not None:
        return {"TABLE": find_name(file.layer, names, f"{file.path.name} has no raster")}
    if len(names) > 1:
        raise _several(file, names)
    return {}


def _several(file: File, names: list[str]) -> InputError:
    return InputError(
        f"{file.path.name} holds several rasters: {listing(names)}. Choose the heights with "
        f'--dem "{file.path}|layername=NAME".'
    )
