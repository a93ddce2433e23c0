"""Fetching the ground round a survey, as ordinary files in a folder.

Each service gives one file, whole or not at all, so the failure of one does not cost the other's.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Callable

import numpy as np

from ...io.backend import Backend, Band, GdalError
from ...io.fetched import DEM, GROUND
from ...io.saved.nodes import read_hubs
from ...io.sqlite import require_whole
from ...io.survey.reader import Reader
from ...io.table import Table
from ...model.arrays import Points
from ...model.crs import WGS84
from ...model.errors import InputError, ServiceError, name_rows
from ...model.files import File, local_path
from ...model.monitor import Monitor
from ...model.options import OPTIONS
from ...model.results import Summary
from ..settings import Settings
from . import osm, terrain
from .box import Box
from .folder import Folder
from .web import Server


@dataclass(frozen=True)
class Order:
    """What is to be fetched, and from where. A source that is not wanted is empty or None."""

    margin: float
    tile_servers: Mapping[int, Server]
    overpass: Server | None
    extract: Path | None

    @classmethod
    def of(cls, options: Mapping[str, Any], proxy_for: Callable[[str], str | None]) -> Order:
        """Return the order of options by name. `proxy_for` gives an address's `Server.proxy`."""
        only = OPTIONS["only"].parse(options.get("only"))
        extract = None if options.get("osm") is None else local_path(options["osm"])
        if extract and only == "terrain":
            raise InputError("--osm is of no use with --only terrain. Leave one of them out.")
        if extract and not extract.is_file():
            raise InputError(f"There is no file {extract}. Check the path given to --osm.")
        tile_servers = {}
        if only != "osm":
            for metres, address in terrain.addresses(os.environ).items():
                tile_servers[metres] = Server(address, terrain.PATIENCE, proxy_for(address))
        overpass = None
        if only != "terrain" and not extract:
            address = osm.address(os.environ)
            overpass = Server(address, osm.PATIENCE, proxy_for(address))
        margin = OPTIONS["margin"].parse(options.get("margin"))
        return cls(margin, tile_servers, overpass, extract)

    @property
    def files(self) -> list[str]:
        """Return the files in the order of work. A bad extract is found before any request."""
        sources = [(GROUND, self.extract), (DEM, self.tile_servers), (GROUND, self.overpass)]
        return [name for name, source in sources if source]

    @property
    def hosts(self) -> list[str]:
        servers = filter(None, [*self.tile_servers.values(), self.overpass])
        return list(dict.fromkeys(server.host for server in servers))

    def require_within_limits(self, box: Box) -> None:
        width, height = box.size
        if self.tile_servers and max(width, height) > terrain.LONGEST_SIDE:
            limit = f"{terrain.LONGEST_SIDE} km a side for the terrain"
            raise box.too_large(limit, "fetch it in parts")
        if self.overpass and width * height > osm.LARGEST_AREA:
            limit = f"{osm.LARGEST_AREA} km² for OpenStreetMap's server"
            raise box.too_large(limit, "use --only terrain, or an extract with --osm")


def fetch(
    sensors: Any,
    settings: Settings,
    monitor: Monitor,
    say: Callable[[str], None],
    order: Order | None = None,
) -> Summary:
    """Save the ground round the nodes, and return a summary whose `faults` are what failed.

    `say` is told who will get the bounding box, before any of them does.
    """
    order = order or Order.of(settings.options, lambda _address: None)
    backend = settings.backend
    reader = Reader(settings.reading, monitor.warn)
    nodes = [reader.read_points(settings.source(sensors, settings.reading.layer), "sensors")]
    nodes += read_hubs(settings.gateways, [], reader).get("gateways", [])
    path = local_path(settings.options["output"])
    box = Box.around(np.vstack([_places(layer) for layer in nodes]), order.margin)
    order.require_within_limits(box)
    folder = Folder(
        path, bool(settings.options.get("overwrite")), settings.paths(sensors), monitor.warn
    )
    folder.prepare(order.files)
    if order.hosts:
        say(f"The area's bounding box goes to {', '.join(order.hosts)}")

    found: Summary = {"dem": None, "layers": {}}
    faults = []
    for name in order.files:
        try:
            with TemporaryDirectory() as scratch:
                if name == DEM:
                    found["dem"] = _terrain(order, nodes, folder, backend, Path(scratch), monitor)
                else:
                    found["layers"] = _osm(order, box, folder, backend, Path(scratch), monitor)
        except ServiceError as error:
            outcome = "is left as it was" if (path / name).exists() else "was not written"
            faults.append(f"{name} {outcome}: {error}")
        except OSError as error:
            raise InputError(f"{name} cannot be made: {error}. Check the disk's room.") from error

    return {
        "valid": not faults,
        "margin_m": order.margin,
        "bbox": [box.west, box.south, box.parts[-1][2], box.north],
        "size_km": [round(side, 2) for side in box.size],
        "services": order.hosts,
        **found,
        "options": {"ground": str(path)} if folder.written else {},
        "files": list(map(str, folder.written)),
        "faults": faults,
        "warnings": list(monitor.warnings),
        **reader.account,
    }


def _places(layer: Table) -> Points:
    """Return a layer's points as longitude and latitude."""
    if layer.crs is None:
        raise InputError(
            f"{layer.origin} is on a local grid, which has no place on the earth to fetch. "
            "Give its true CRS with --crs."
        )
    places = layer.crs.to(WGS84)[0](layer.shapes.points)
    if not np.isfinite(places).all():
        raise InputError(f"Some of {layer.origin} has no longitude and latitude. Check its CRS.")
    return places


def _terrain(
    order: Order,
    nodes: Sequence[Table],
    folder: Folder,
    backend: Backend,
    scratch: Path,
    monitor: Monitor,
) -> Summary:
    places = [_places(layer) for layer in nodes]
    box = Box.around(np.vstack(places), max(order.margin, terrain.LEAST_MARGIN))
    try:
        ground = terrain.fetch_terrain(box, order.tile_servers, backend, scratch, monitor)
    except GdalError as error:
        raise ServiceError(f"A tile came damaged: {error}. Try again later.") from error
    for layer, own in zip(nodes, places):
        at_sea = ground.at_sea(own)
        if at_sea.any():
            monitor.warn(
                f"{layer.origin} has points where there is no terrain tile, which is taken for "
                f"the sea, at a height of 0: {name_rows(layer.rows[at_sea])}. "
                "Check their positions."
            )
    raster = backend.geotiff([Band(ground.heights, "", "m")], ground.transform, backend.crs(WGS84))
    path = folder.save(DEM, lambda draft: draft.write_bytes(raster), ground.credits)
    return {
        "source": str(path),
        "rows": ground.heights.shape[0],
        "columns": ground.heights.shape[1],
        "cell_sizes_m": sorted(set(ground.metres.values())),
        "lowest_m": round(float(ground.heights.min()), 1),
        "highest_m": round(float(ground.heights.max()), 1),
    }


def _osm(
    order: Order, box: Box, folder: Folder, backend: Backend, scratch: Path, monitor: Monitor
) -> Summary:
    if order.overpass:
        layers = osm.from_overpass(order.overpass, box, backend, scratch, monitor)
    elif order.extract:
        layers = osm.from_extract(order.extract, box, backend, scratch, monitor)

    def write(draft: Path) -> None:
        for name, features in layers.items():
            backend.write(draft, "GPKG", osm.as_layer(name, features, backend.crs(WGS84)), {})
        require_whole(draft, {name: len(features) for name, features in layers.items()})

    path = folder.save(GROUND, write, [osm.CREDIT])
    found: Summary = {}
    for name, features in layers.items():
        found[name] = {"source": str(File(path, name)), "features": len(features)}
        if osm.THEMES[name].has_height:
            found[name]["with_height"] = sum(one.height is not None for one in features)
    return found
