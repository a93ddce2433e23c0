"""Make the synthetic farm in this folder: `python sample_data/make_farm.py`.

The farm is drawn in metres from its south-west corner, then moved into a UTM zone.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from scipy.ndimage import gaussian_filter
from shapely import LineString, Point, Polygon, affinity, box

from relaygis.core.model.radio import Calibration, choose_radio
from relaygis.core.radio.profiles import CONFIRMING, relief_of
from relaygis.core.radio.signal import rssi

FOLDER = Path(__file__).parent
SEED = 11
WEAKEST_HEARD = -110  # dBm. A Wi-SUN node hears more than it will join through
CRS = "EPSG:32611"
CORNER = (297_000, 5_146_000)
DEM_BOUNDS = (-200, -200, 1800, 1200)
CELL = 10

# name, crop, south-west sensor, columns, rows, spacing along and across the rows
ORCHARDS = [
    ("A", "apple", (120, 610), 6, 4, (52, 80)),
    ("B", "cherry", (520, 690), 3, 4, (70, 76)),
    ("C", "pear", (1000, 745), 6, 2, (68, 84)),
]
ORCHARD_TURN = 8  # degrees
PIVOT, PIVOT_RADIUS = (1290, 450), 165
HAY_TRACK = LineString([(800, 275), (905, 330), (960, 450), (975, 600)])
YARD = (215, 400)
GATEWAY = (243, 395)
POWER_LINES = ("stream track", "drive", "pond track", "orchard lane", "hay track", "pivot spoke")
MAINS = {"pear store": Point(1130, 690), "pivot pump": Point(1275, 465), "weir": Point(900, 110)}

# The walk test's radio, and the farm's true offset, slope, diffraction weight and σ.
RADIO, TRUE_LOSS = "wisun-us", (42, 12, 0.8, 6)
WALK_STEP, WALK_REACH = 20, 750  # metres between packets, and from the gateway


def stream_y(x):
    return 110 + 42 * np.sin(x / 190) + 16 * np.sin(x / 67 + 1)


def turned(shape, origin):
    """A shape drawn from (0, 0) along the tree rows, set down at `origin`."""
    return affinity.translate(affinity.rotate(shape, ORCHARD_TURN, origin=(0, 0)), *origin)


def orchard_sensors():
    for block, crop, origin, columns, rows, (along, across) in ORCHARDS:
        for row, column in np.ndindex(rows, columns):
            spot = turned(Point(column * along, row * across), origin)
            yield block, f"{crop} orchard", "frost" if (row + column) % 3 == 0 else "soil", spot


def field_sensors(rng):
    for radius, count in ((45, 3), (PIVOT_RADIUS - 35, 9), (PIVOT_RADIUS + 30, 14)):
        for angle in np.linspace(0, 2 * np.pi, count, endpoint=False) + rng.uniform(0, 1):
            spot = Point(PIVOT + radius * np.array([np.cos(angle), np.sin(angle)]))
            yield "P", "maize pivot", "soil", spot
    for share in np.linspace(0.05, 0.95, 9):
        beside = HAY_TRACK.offset_curve(rng.choice([-1, 1]) * rng.uniform(15, 45))
        yield "H", "hay field", "soil", beside.interpolate(share, normalized=True)


def stream_sensors(rng):
    for x in np.linspace(60, 1500, 14) + rng.uniform(-28, 28, 14):
        yield "W", "stream", "water level", Point(x, stream_y(x))


def yard_sensors():
    yield "Y", "yard", "tank level", Point(150, 455)
    yield "Y", "yard", "cold store", Point(300, 372)
    yield "Y", "yard", "pump", Point(470, 395)
    yield "Y", "yard", "weather", Point(700, 470)


def sensors(rng):
    rows = [*orchard_sensors(), *field_sensors(rng), *stream_sensors(rng), *yard_sensors()]
    frame = gpd.GeoDataFrame(rows, columns=["block", "place", "measures", "geometry"])
    number = frame.groupby("block").cumcount() + 1
    frame.insert(0, "sensor_id", frame.pop("block") + number.map("-{:02d}".format))
    frame["installed"] = rng.integers(2019, 2026, len(frame), dtype=np.int32)
    pegged = frame.get_coordinates().to_numpy() + rng.normal(0, 1.5, (len(frame), 2))
    return frame.set_geometry(shapely.points(pegged))


def tracks():
    """Every sensor has one within 60 m, so that a plan on the tracks alone exists."""
    x = np.arange(20, 1581, 20)
    named = {
        "stream track": LineString(np.column_stack([x, stream_y(x) + 30])),
        "drive": LineString([(240, stream_y(240) + 30), (250, 330), (255, 440), (90, 470)]),
        "pond track": LineString([(255, 440), (440, 430), (520, 500), (690, 500), (745, 590)]),
        "saddle track": LineString([(745, 590), (850, 615), (975, 600), (1130, 560)]),
        "hay track": LineString([(800, stream_y(800) + 30), *HAY_TRACK.coords]),
        "orchard lane": LineString([(255, 440), (420, 560), (458, 700), (425, 935)]),
        "pear lane": LineString([(975, 600), (965, 782)]),
        "pivot ring": Point(PIVOT).buffer(PIVOT_RADIUS, 8).exterior,
        "pivot spoke": LineString([PIVOT, (1290, stream_y(1290) + 30)]),
    }
    for block, _, origin, columns, rows, (along, across) in ORCHARDS:
        for alley, y in enumerate(np.arange(0.5, rows, 2) * across, start=1):
            line = LineString([(-60, y), (columns * along + 25, y)])
            named[f"alley {block}{alley}"] = turned(line, origin)
    return {name: LineString(line.coords) for name, line in named.items()}


def pond():
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    radius = 1 + 0.13 * np.sin(2 * angle + 0.6) + 0.08 * np.sin(3 * angle)
    return Polygon((585, 385) + (95, 85) * (radius * [np.cos(angle), np.sin(angle)]).T)


def buildings():
    outlines = {
        "packing shed": box(-55, -55, 15, -15),
        "cold store": box(55, -20, 105, 15),
        "workshop": box(-45, 8, -10, 32),
        "farmhouse": box(-110, -30, -88, -12),
        "glasshouse": box(90, 120, 150, 150),
    }
    return {name: turned(outline, YARD) for name, outline in outlines.items()}


def write_poles():
    """What a relay can be fixed to: power poles beside some tracks, wind machines and a roof."""
    rows = [("shed roof", turned(Point(-20, -35), YARD), 100, 10)]
    for name in POWER_LINES:
        line = tracks()[name].offset_curve(4)
        rows += [
            (f"{name} pole", line.interpolate(m), 150, 8) for m in range(20, int(line.length), 70)
        ]
    for _, crop, origin, columns, _, (along, across) in ORCHARDS:
        spots = (Point(x * along, across / 2) for x in np.arange(0.5, columns - 1, 2))
        rows += [(f"{crop} wind machine", turned(spot, origin), 250, 11) for spot in spots]
    names, spots, costs, heights = zip(*rows, strict=True)
    named = {
        f"{name} {n}": spot for n, (name, spot) in enumerate(zip(names, spots, strict=True), 1)
    }
    write_geojson("poles", named, cost=costs, height=heights)


def roughness(rng, shape, cells):
    noise = gaussian_filter(rng.normal(size=shape), cells)
    return noise / noise.std()


def elevation(rng):
    """A slope down to the stream, and a ridge with a saddle that parts east from west."""
    west, south, east, north = DEM_BOUNDS
    x, y = np.meshgrid(np.arange(west, east, CELL), np.arange(north, south, -CELL))
    x, y = x + CELL / 2, y - CELL / 2
    from_stream = np.abs(y - stream_y(x))
    valley = 0.018 * from_stream + 2.5 * (1 - np.exp(-((from_stream / 60) ** 2))) - 0.004 * x
    crest = 800 + 0.2 * (y - 450) + 18 * np.sin(y / 110)
    height = 34 / (1 + np.exp((320 - y) / 45)) - 15 * np.exp(-(((y - 610) / 65) ** 2))
    ridge = height * np.exp(-(((x - crest) / 72) ** 2))
    knoll = 13 * np.exp(-((x - 1560) ** 2 + (y - 800) ** 2) / 130**2)
    swells, spurs = (roughness(rng, x.shape, cells) for cells in (7, 3))
    surface = 310 + valley + (ridge + knoll) * (1 + 0.06 * spurs) + 0.55 * swells
    water = pond()
    level = np.median(surface[shapely.contains_xy(water, x, y)])
    shore = np.exp(-((shapely.distance(water, shapely.points(x, y)) / 35) ** 2))
    return np.round(surface + shore * (level - surface), 2).astype(np.float32)


def walk(rng, heights):
    """Packets sent along the tracks from 2 m, to the gateway at 6 m."""
    spots = [
        track.interpolate(along).coords[0]
        for track in tracks().values()
        for along in np.arange(0, track.length, WALK_STEP)
    ]
    spots = np.array(spots) + rng.normal(0, 2, (len(spots), 2))
    lengths = np.hypot(*(spots - GATEWAY).T)
    near = (lengths > WALK_STEP) & (lengths < WALK_REACH)
    spots, lengths = spots[near], lengths[near]

    radio = choose_radio(RADIO, {}, print)
    radio = replace(
        radio, calibration=Calibration(*TRUE_LOSS, 0, 1, 0, WALK_REACH, WEAKEST_HEARD, True)
    )
    x, y = np.stack(np.broadcast_arrays(spots, GATEWAY), axis=1).transpose(2, 0, 1)
    cells = np.stack([DEM_BOUNDS[3] - y, x - DEM_BOUNDS[0]], axis=-1) / CELL - 0.5
    antennas, is_sensor = (np.tile(ends, (len(spots), 1)) for ends in ([2.0, 6.0], [True, False]))
    loss = relief_of(heights, cells, lengths, antennas, radio.frequency, CONFIRMING).diffraction
    signal = rssi(radio, lengths, antennas, is_sensor, loss) + rng.normal(
        0, TRUE_LOSS[3], len(loss)
    )
    heard = signal >= WEAKEST_HEARD
    columns = {"received": heard.astype(int), "rssi_dbm": np.where(heard, signal.round(), np.nan)}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(spots))


def in_utm(frame):
    moved = frame.translate(*CORNER).to_numpy()
    return frame.set_geometry(shapely.transform(moved, lambda xy: xy.round(2)), crs=CRS)


def write_geojson(name, shapes, **columns):
    table = {"name": list(shapes), **columns}
    frame = in_utm(gpd.GeoDataFrame(table, geometry=list(shapes.values())))
    frame.to_crs(4326).to_file(FOLDER / f"{name}.geojson", RFC7946="YES", COORDINATE_PRECISION=9)


def write_dem(heights):
    west, north = CORNER[0] + DEM_BOUNDS[0], CORNER[1] + DEM_BOUNDS[3]
    grid = {"height": heights.shape[0], "width": heights.shape[1], "count": 1, "crs": CRS}
    transform = rasterio.Affine(CELL, 0, west, 0, -CELL, north)
    packing = {"dtype": "float32", "compress": "deflate", "predictor": 3}
    with rasterio.open(FOLDER / "dem.tif", "w", transform=transform, **grid, **packing) as dem:
        dem.write(heights, 1)


def write_walk(packets):
    spots = in_utm(packets).to_crs(4326).geometry
    table = packets.drop(columns="geometry").astype("Int64")
    table.insert(0, "lat", spots.y.round(6))
    table.insert(1, "lon", spots.x.round(6))
    table.to_csv(FOLDER / "walk.csv", index=False, lineterminator="\n")


def main():
    rng = np.random.default_rng(SEED)
    farm = in_utm(sensors(rng))
    (FOLDER / "farm.gpkg").unlink(missing_ok=True)
    farm.to_file(FOLDER / "farm.gpkg", layer="sensors", VERSION="1.2", SPATIAL_INDEX="NO")
    farm.to_file(FOLDER / "farm.shp")
    write_geojson("gateway", {"farm office": Point(GATEWAY)}, height=[12])
    write_geojson("mains", MAINS, cost=[1200, 900, 1500], height=[9, 6, 6])
    write_poles()
    write_geojson("pond", {"irrigation pond": pond()})
    write_geojson("tracks", tracks())
    write_geojson("buildings", buildings(), height=[7, 6, 4, 8, 3])
    heights = elevation(rng)
    write_dem(heights)
    write_walk(walk(rng, heights))


if __name__ == "__main__":
    main()
