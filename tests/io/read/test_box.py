"""Features outside the box that a reading asks for are passed over."""

import geopandas as gpd
import pytest
import shapely

from relaygis.backend import Wheels
from relaygis.core.io.read import read_layer
from relaygis.core.io.reading import Reading
from relaygis.core.model.files import File

INDEXED = ["gpkg", "shp", "fgb", "gdb", "tab"]
pytestmark = pytest.mark.parametrize("engine", ["pyogrio", "fiona"])


def squares(path):
    """Fifty squares 100 m wide, a kilometre apart from west to east."""
    shapes = [shapely.box(4e5 + 1000 * i, 5e6, 4e5 + 1000 * i + 100, 5e6 + 100) for i in range(50)]
    names = [f"s{i}" for i in range(50)]
    driver = "OpenFileGDB" if path.suffix == ".gdb" else None
    gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=32632).to_file(path, driver)
    return path


def read_box(path, box, engine):
    pytest.importorskip(engine)

    def box_in(crs):
        assert crs.code == "EPSG:32632"
        return box

    return read_layer(File(path), Reading(Wheels(engine), kinds=["polygons"], box_in=box_in))


@pytest.mark.parametrize("suffix", INDEXED)
def test_rows_in_the_box_keep_their_numbers(tmp_path, suffix, engine):
    path = squares(tmp_path / f"ground.{suffix}")
    whole = read_box(path, None, engine)
    part = read_box(path, (410_050, 5e6, 412_050, 5e6 + 50), engine)
    assert sorted(part.columns["name"]) == ["s10", "s11", "s12"]
    assert (whole.passed_over, part.passed_over) == (0, 47)
    assert list(whole.columns["name"][part.rows - 1]) == list(part.columns["name"])
    for row, [ring] in zip(part.rows, part.shapes.polygons):
        assert (whole.shapes.polygons[row - 1][0] == ring).all()


@pytest.mark.parametrize("suffix", INDEXED)
def test_a_box_may_be_empty_or_lie_inside_a_polygon(tmp_path, suffix, engine):
    path = squares(tmp_path / f"ground.{suffix}")
    none = read_box(path, (0, 0, 10, 10), engine)
    assert (none.shapes.count, len(none.columns["name"]), len(none.rows), none.passed_over) == (
        0,
        0,
        0,
        50,
    )
    inside = read_box(path, (403_040, 5e6 + 40, 403_060, 5e6 + 60), engine)
    assert list(inside.columns["name"]) == ["s3"]


def test_a_format_with_no_index_is_read_whole(tmp_path, engine):
    layer = read_box(squares(tmp_path / "ground.geojson"), (0, 0, 10, 10), engine)
    assert (len(layer.rows), layer.passed_over) == (50, 0)
