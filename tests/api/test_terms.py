"""Costs and heights, as they are read from the columns of files and frames."""

from itertools import product

import geopandas as gpd
import numpy as np
import pytest
import shapely

import relaygis

CORNER = (493e3, 5.18e6)
RANGES = {"sensor_range": 50, "relay_range": 120, "tier": "two"}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def shapes(geometry, **columns):
    moved = gpd.GeoSeries(list(geometry), crs=32611).translate(*CORNER)
    return gpd.GeoDataFrame(columns, geometry=moved)


def row(*xs, y=0, **columns):
    return shapes([shapely.Point(x, y) for x in xs], **columns)


def written(frame, path):
    if path.suffix in (".csv", ".xlsx"):
        lon, lat = frame.to_crs(4326).get_coordinates().to_numpy().T
        table = frame.drop(columns="geometry").assign(lon=lon, lat=lat)
        (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)
    elif path.suffix == ".kml":
        marks = [
            "<Placemark><ExtendedData>"
            + "".join(f'<Data name="{k}"><value>{v or ""}</value></Data>' for k, v in own.items())
            + f"</ExtendedData><Point><coordinates>{at.x},{at.y}</coordinates></Point></Placemark>"
            for at, own in zip(
                frame.to_crs(4326).geometry,
                frame.drop(columns="geometry").astype(object).fillna("").to_dict("records"),
                strict=True,
            )
        ]
        path.write_text(f"<kml><Document>{''.join(marks)}</Document></kml>")
    else:
        frame.to_file(path)
    return path


def chain(sites, **options):
    """Every site at 100, 200 and 300 is needed."""
    terms = {"cost_column": "cost", "height_column": "height", "relay_cost": 4}
    return relaygis.place(row(310), **RANGES, gateways=row(0), sites=sites, **terms, **options)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "shp", "gpkg", "geojson", "kml"])
def test_columns_are_read_from_every_kind_of_file(suffix, engine, tmp_path):
    sites = row(100, 200, 300, COST=[1.5, np.nan, 20], Height=[" 7,5", "50 ft", None])
    relays = chain(written(sites, tmp_path / f"sites.{suffix}"), engine=engine).relays
    relays = relays.iloc[np.argsort(relays.geometry.x)]
    assert list(relays["cost"]) == [1.5, 4, 20]
    assert list(relays["height_m"]) == pytest.approx([7.5, 15.24, 6])


BAD_CELLS = ["tall", np.inf, "inf", "1,200", "1e999", True]


@pytest.mark.parametrize(  # a site's negative height means that it is unknown
    ("column", "cell"), [("cost", -1), *product(["cost", "height"], BAD_CELLS)]
)
def test_a_bad_cell_names_its_layer_and_row(column, cell):
    sites = row(100, 200, 300, **{"cost": [1] * 3, "height": [1] * 3, column: [1, 2, cell]})
    with pytest.raises(relaygis.InputError, match=rf"frame of sites has a {column} .* row 3\."):
        chain(sites)


@pytest.mark.parametrize(
    ("cells", "cost"),
    [
        (["$1,200", "$99.50"], 1299.5),
        (["1.200 €", "99,50 €"], 1299.5),
        (["1\xa0200", "1'000.5"], 2200.5),
        (["1.200", "0,125"], 1200.125),
        (["1,200", "99,5"], 100.7),
        (["1.200", "1.5"], 2.7),
        (["$5", "€5"], None),
        (["$", "$5"], None),
        (["12 34", "5"], None),
    ],
)
def test_money_is_read_as_it_is_written_unless_that_is_in_doubt(cells, cost):
    def check():
        sites = row(40, 80, cost=cells)
        return relaygis.verify(
            row(0), sites[["geometry"]], **RANGES, sites=sites, cost_column="cost"
        )

    if cost is None:
        with pytest.raises(relaygis.InputError, match="Write a plain number"):
            check()
    else:
        assert check().summary["cost"] == cost


@pytest.mark.parametrize(
    ("table", "cost"),
    [
        ("x;y;Cost\n40,5;0;1.200\n80;0;150", 1350),
        ("x;y;Cost\n40.5;0;1.200\n80;0;150", 151.2),
        ('x,y,Cost\n40.5,0,"$1,200"\n80,0,150', 1350),
        ("x,y,Cost\n40.5,0,1.125\n80,0,150", 151.125),
    ],
)
def test_a_tables_decimal_mark_tells_thousands(table, cost, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(table)
    rules = RANGES | {"crs": "local", "sites": sites, "cost_column": "cost"}
    assert relaygis.verify(sites, sites, **rules).summary["cost"] == cost


def test_terms_follow_their_shapes_through_parts_gaps_and_clipping(engine, tmp_path):
    far = 400e3
    geometry = [
        shapely.LineString([(far, 0), (far, 9)]),
        shapely.MultiLineString([[(-far, 0), (-far, 9)], [(300, -far / 9), (300, far / 9)]]),
        None,
        shapely.MultiPoint([(far, 50), (100, 0)]),
        shapely.GeometryCollection([shapely.box(0, 50, 9, 59), shapely.Point(200, 0)]),
    ]
    sites = shapes(geometry, cost=[9, 3, 9, 1, 2], height=[9, 13, 9, 11, 12])
    rules = RANGES | {"cost_column": "cost", "height_column": "height", "engine": engine}
    for source in (sites, written(sites, tmp_path / "sites.gpkg")):
        checked = relaygis.verify(row(310), row(100, 200, 300), sites=source, **rules).plan
        relays = relaygis.verify(checked).plan.relays  # on the ground that it has stored
        assert relays[["cost", "height_m"]].to_numpy().tolist() == [[1, 11], [2, 12], [3, 13]]


def test_the_cheapest_of_overlapping_areas_counts_and_a_sites_own_cost_comes_first():
    far = shapely.box(400e3, 0, 401e3, 9)
    both = shapely.MultiPolygon([far, shapely.box(150, -9, 350, 9)])
    within = shapes([far, shapely.box(-9e4, -9e4, 9e4, 9e4), both], cost=[0, 8, 5])
    relays = chain(row(100, 200, 300, cost=[None, None, 7], height=[6] * 3), within=within).relays
    assert list(relays["cost"].iloc[np.argsort(relays.geometry.x)]) == [8, 5, 7]
