"""Each option of the form reaches the core, on made-up ground with a known answer."""

import numpy as np
from harness import (
    UTM,
    X,
    Y,
    algorithm,
    at,
    box,
    brief_search,
    column,
    layer,
    places,
    points,
    refusal,
    run,
)
from osgeo import gdal, osr
from qgis.core import NULL


def pair(**more):
    """Two sensors that one relay joins on open ground."""
    return {"INPUT": points((0, 0), (180, 0)), "SENSOR_RANGE": 100, **more}


def place(**more):
    with brief_search():
        return run("place", **pair(**more))


def valid(relays, **more):
    return run("verify", RELAYS=relays, **pair(**more))["VALID"]


def ridge(path, height, unit="", cells=2):
    """Level ground at 100 with a ridge along x = 45, on 5 m cells."""
    heights = np.full((160, 160), 100, dtype=np.float32)
    heights[:, 68 : 68 + cells] += height
    raster = gdal.GetDriverByName("GTiff").Create(str(path), 160, 160, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((X - 300, 5, 0, Y + 400, 0, -5))
    raster.SetProjection(osr.GetUserInputAsWKT(UTM))
    raster.GetRasterBand(1).WriteRaster(0, 0, 160, 160, heights.tobytes())
    raster.GetRasterBand(1).SetUnitType(unit)
    raster.GetRasterBand(1).SetNoDataValue(-1)
    return str(path)


def check_the_form_has_every_rule_and_the_core_s_defaults(folder):
    from qgis.core import QgsProcessingContext
    from relaygis_qgis.core.model import rules
    from relaygis_qgis.toolbox.form import Form

    form = Form(algorithm("place"), {"SENSOR_RANGE": 5}, QgsProcessingContext())
    settings = form.settings(print)
    assert (settings.rules(print), settings.method) == (rules.Rules(5, 5), rules.Method())

    given = {
        "RELAY_RANGE": 9,
        "TIER": 1,
        "REDUNDANCY": 2,
        "RELAY_SPACING": 1.5,
        "MAX_HOPS": 4,
        "METHOD": 1,
    }
    given |= {
        "SENSOR_HEIGHT": 0,
        "RELAY_HEIGHT": 12,
        "FREQUENCY": "868",
        "SEED": 7,
        "TIME_LIMIT": 3,
    }
    given |= {"COVER": 0, "EPSILON": 0.25, "STEINER": 2, "PARTIAL": True}
    form.values.update(given)
    settings = form.settings(print)
    assert settings.rules(print) == rules.Rules(5, 9, "two", 2, 1.5, 4, 0, 12, 868)
    assert settings.method == rules.Method("paper", 7, 3, "greedy", 0.25, "hypertree", True)


def check_gateways_and_hops(folder):
    plan = place(GATEWAYS=points((-50, 0), (230, 0)), MAX_HOPS=1)
    assert plan["RELAY_COUNT"] == 0
    assert column(plan["PLANNED_GATEWAYS"], "node_id") == ["G1", "G2"]
    assert column(plan["SENSORS"], "hops") == [1, 1]
    assert not valid(points((90, 0)), GATEWAYS=points((-50, 0)), MAX_HOPS=2)


def check_an_existing_relay_is_free_and_may_stand_anywhere(folder):
    lake = [layer("Polygon", f"POLYGON({box(50, -20, 130, 20)})")]
    plan = place(EXISTING=points((90, 0)), AVOID=lake)
    assert (plan["RELAY_COUNT"], column(plan["RELAYS"], "role")) == (0, ["existing"])
    assert valid(plan["RELAYS"], AVOID=lake)
    assert not valid(points((90, 0)), AVOID=lake)
    assert not valid(plan["RELAYS"], EXISTING=points((90, 0)), REDUNDANCY=2)


def check_sites_from_several_layers(folder):
    road = layer("LineString", f"LINESTRING({at((0, 500), (180, 500))})")
    [(x, y)] = places(place(SITES=[road, points((90, 30), (400, 0))])["RELAYS"])
    assert np.hypot(x - 90, y - 30) < 0.01


def check_within_and_a_polygon_s_hole(folder):
    [(_, y)] = places(place(WITHIN=[layer("Polygon", f"POLYGON({box(0, 25, 180, 90)})")])["RELAYS"])
    assert y >= 25
    island = layer("Polygon", f"POLYGON({box(-300, -300, 500, 300)}, {box(80, -35, 100, -25)})")
    [(_, y)] = places(place(AVOID=[island])["RELAYS"])
    assert -35 <= y <= -25


def check_obstacles_may_be_curved_or_invalid(folder):
    arc = layer("CircularString", f"CIRCULARSTRING({at((20, 30), (50, 0), (20, -30))})")
    bow_tie = layer("Polygon", f"POLYGON(({at((30, -5), (60, 25), (60, -5), (30, 25), (30, -5))}))")
    for obstacle in (arc, bow_tie):
        assert not valid(points((90, 0)), OBSTACLES=[obstacle])
        assert valid(place(OBSTACLES=[obstacle])["RELAYS"], OBSTACLES=[obstacle])


def check_terrain_heights_units_and_frequency(folder):
    relay = points((90, 0))  # the ray passes 4 m above the level ground at the ridge
    low, high = ridge(folder / "low.tif", 3), ridge(folder / "high.tif", 8)
    assert valid(relay, DEM=low)
    assert not valid(relay, DEM=low, FREQUENCY=868)
    assert not valid(relay, DEM=high)
    assert valid(relay, DEM=high, RELAY_HEIGHT=20)
    assert valid(relay, DEM=ridge(folder / "feet.tif", 8, "ft"))
    assert not valid(relay, DEM=ridge(folder / "unknown.tif", -101, cells=9))

    degrees = str(folder / "degrees.tif")
    gdal.Warp(degrees, high, dstSRS="EPSG:4326")
    assert not valid(relay, DEM=degrees)
    plan = place(DEM=degrees, RELAY_HEIGHT=20)
    assert min(column(plan["LINKS"], "clearance_m")) >= 0
    assert all(100 <= height <= 108 for height in column(plan["RELAYS"], "elevation_m"))


def check_a_partial_plan_marks_the_rest(folder):
    ground = {"SITES": [points((-60, 0))], "GATEWAYS": points((-150, 0))}
    assert "1 sensor (S2)" in refusal("place", **pair(**ground))
    plan = place(PARTIAL=True, **ground)
    assert plan["VALID"] is False
    assert column(plan["SENSORS"], "connected") == [True, False]
    assert column(plan["SENSORS"], "hops") == [2, NULL]
    assert "1 sensor (S2)" in plan["LOG"]


def check_redundancy_and_spacing(folder):
    rules = {"REDUNDANCY": 2, "RELAY_SPACING": 30}
    plan = place(**rules)
    first, second = places(plan["RELAYS"])
    assert np.hypot(*np.subtract(first, second)) >= 29.9
    assert valid(plan["RELAYS"], **rules)
    assert not valid(points((90, 0), (90, 10)), **rules)
