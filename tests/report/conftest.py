"""Scenes to draw, planned by the core."""

from unittest import mock

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS

from relaygis.backend.crs import ProjCrs
from relaygis.core.io.table import the_short_way
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Shapes, Survey
from relaygis.core.solve.place import place
from relaygis.report.scene import Scene

CORNER = np.array([500_000, 5_000_000])


class Hill:
    """A DEM of 5 m cells round CORNER: a hill at (300, 100), and nothing known north of y = 230."""

    shape = (200, 240)

    def to_cells(self, points):
        return (points - CORNER - (-300, 600)) / (5, -5)

    def read(self, rows, columns):
        row, column = np.mgrid[rows, columns] + 0.5
        x, y = 5 * column - 300, 600 - 5 * row
        return np.where(y > 230, np.nan, 50 + 20 * np.exp(-(np.hypot(x - 300, y - 100) ** 2) / 8e3))


def square(x, y, half):
    return CORNER + (x, y) + half * np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def planned(points, crs, rules, method=None, ids=None, attributes=None, **ground):
    crs = crs and CRS(crs)
    survey = Survey(crs and ProjCrs(crs), Nodes(np.array(points, dtype=float), ids), **ground)
    with mock.patch("relaygis.core.solve.search.effort.MOST_WORK", 100_000):
        layout = place(survey, rules, method or Method("paper"), Monitor())
    tables = (layout.sensors, layout.gateways, layout.relays)
    sensors, gateways, relays = (
        gpd.GeoDataFrame(table.columns, geometry=shapely.points(table.points), crs=crs)
        for table in tables
    )
    ends = the_short_way(
        np.vstack([table.points for table in tables])[layout.link_ends], survey.crs
    )
    links = gpd.GeoDataFrame(layout.links, geometry=shapely.linestrings(ends), crs=crs)
    sensors = sensors.assign(**attributes or {})
    gateways = gateways if len(gateways) else None
    return Scene(sensors, relays, links, gateways, layout.summary, survey, rules)


@pytest.fixture(scope="session")
def scene_of():
    return planned


@pytest.fixture(scope="session")
def on_the_ground():
    """A partial plan with every constraint: the last sensor is out of reach of the sites."""
    poles = np.mgrid[-20:640:40, 40:220:40].reshape(2, -1).T
    return planned(
        CORNER + np.array([(0, 0), (60, 200), (580, 20), (600, 190), (300, -60)]),
        32611,
        Rules(70, 200, "two", frequency=2400),
        Method(partial=True),
        gateways=Nodes(CORNER + np.array([(-40.0, 100)])),
        sites=Shapes(points=CORNER + poles.astype(float)),
        within=Shapes(polygons=[[square(300, 100, 420)]]),
        avoid=Shapes(polygons=[[square(160, 100, 50), square(160, 100, 20)]]),
        obstacles=Shapes(lines=[square(300, -60, 10)]),
        dem=Hill(),
    )


@pytest.fixture(scope="session")
def awkward():
    """Scenes that a map could get wrong, by name."""
    ring = [(lon, -89.5) for lon in range(-180, 180, 60)]
    return {
        "across 180": planned([(179.99, -17), (-179.99, -17.01)], 4326, Rules(300, 600)),
        "pole": planned([(0, -90), *ring], 4326, Rules(10_000, 20_000)),
        "continent": planned([(10, 45), (25, 68), (-5, 55)], 4326, Rules(1e5, 2e5)),
        "no crs": planned([(0, 0), (30, 10), (5, 40)], None, Rules(6, 12, "two")),
        "one sensor": planned([(-117, 45)], 4326, Rules(50, 50)),
        "no relays": planned([(0, 0), (0, 5), (0, 10)], None, Rules(5, 5)),
    }
