"""A table is read only by signs that can mean nothing else, and none of those is ignored."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

from relaygis import InputError
from relaygis.core.io.tables.coordinates import grid_reference

NORTH_EAST = [[8.5301, 47.3801], [8.5345, 47.3822]]
SOUTH_WEST = [[-8.5301, -47.3801], [-8.5345, -47.3822]]
UTM = [[367236, 4759891], [367592, 4760151]]


def table(header, *rows):
    """Two rows, from one pattern or two. x and y are in degrees, and e and n in UTM."""
    lines = [
        row.format(x=x, y=y, e=e, n=n) for row, (x, y), (e, n) in zip(rows * 2, NORTH_EAST, UTM)
    ]
    return "\n".join([header, *lines]) + "\n"


def kobo(label):
    names = ["name", label, *(f"_{label}_{end}" for end in ("latitude", "longitude", "precision"))]
    header = ";".join(f'"{name}"' for name in names)
    return table(header, '"a";"{y} {x} 250.1 4.5";"{y}";"{x}";"4.5"')


AS_THEY_STAND = [
    table("id,Location,Paddock,Installed", 'a,"{y}N, {x}E",East,Y'),
    table("WKT,block,installed", "SRID=4326;POINT ({x} {y}),East,Y"),
    table("id,lat,lon,2019,2020", "a,{y},{x},1,2"),
    table("id,latitude,longitude,faulty,river_bank", "a,{y},{x},N,W"),
    table("id,latitude,longitude,size,bank", "a,{y},{x},S,W"),
    table("id,lat,lon,direction", "a,{y},{x},W"),
    table("id,lat,lat_checked,lon,long_side", "a,{y},N,{x},E"),
    table("id,lat,lon,S,W", "a,{y},{x},0.5,0.7"),
    table("South field lat,South field lon", "{y},{x}"),
    table("west_lat,west_lon", "{y},{x}"),
    table("Sensor(s) latitude,Sensor(s) longitude", "{y},{x}"),
    table("S1_lat,S1_lon", "{y},{x}"),
    table("Farmer’s latitude,Farmer’s longitude", "{y},{x}"),
    table("lat,lon,Hemisphere", "{y},{x},Northern"),
    table("lat,lon,Datum", "{y},{x},12.05.2024", "{y},{x},Mai 2024"),
    table("lat,lon,datum", "{y},{x},NAD83", "{y},{x},WGS 84"),
    table("lat,lon,datum", "{y},{x},NAVD88", "{y},{x},MSL"),
    table("lat,lon,geodeticDatum,verbatimSRS", "{y},{x},EPSG:4326,NAD27"),
    table("lat,lon,geodeticDatum", "{y},{x},unknown"),
    table("lat,lon,x,y,epsg", "{y},{x},{e},{n},32616"),
    table("lat,lon,Zone", "{y},{x},15T", "{y},{x},16T"),
    table("# Datum: WGS 84\nlat,lon", "{y},{x}"),
    table("Latitude,Longitude,x,y", "{y},{x},{x},{y}", ",,{x},{y}"),
    table("label,geometry", "a,{y} {x} 250.1 4.5"),
    table("label,where", "a,{y} {x} 0 0"),
    table("geopoint", "{y} {x} 250.1 4.5"),
    table("id,at-Latitude,at-Longitude,at-Altitude,at-Accuracy", "a,{y},{x},250,4"),
    kobo("Sensor's location"),
    kobo("GPS position (accuracy under 5 m)"),
    kobo("Record the location (latitude and longitude)"),
    kobo("Stand at the south west corner, wait 1 min; then record X and Y"),
]


@pytest.mark.parametrize("content", AS_THEY_STAND)
def test_other_columns_and_words_change_nothing(read_text, content):
    got = read_text(content)
    assert_allclose(got.points, NORTH_EAST, rtol=1e-12)
    assert (got.epsg, got.warnings) == (4326, "")


@pytest.mark.parametrize(
    "content",
    [
        table("lon,lat,N/S,E/W", "{x},{y},S,W"),
        table("lat,lon,lon_hemisphere,lat_hemisphere", "{y},{x},West,South"),
        table("lat,lon,hemisphere", "{y},{x},SW"),
        table("lat,hemisphere,lon,hemisphere", "{y},S,{x},W"),
        table("GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude", "S,{y},W,{x}"),
        table("latitud,longitud,hemisferio latitud,hemisferio longitud", "{y},{x},Sur,Oeste"),
        table("lat,lon,LatNS,LonEW", "{y},{x},s,w"),
        table("lat,dir,lon,dir", "{y},S,{x},W"),
        table("lat,NS,lon,EW", "4.73801E+01,S.,{x},w.", "{y},S.,{x},w."),
        table("lat,S,lon,W", "{y},S,{x},W"),
        table("lat,lat_c,lon,lon_c", "{y},S,{x},W"),
        table("lat,lon,Lat N or S,Long E or W", "{y},{x},S,W"),
        table("lat,,lon,", "{y},S,{x},W"),
        table("", "a,{y},S,{x},W"),
        table("lat,lon,NS,EW", "-{y},-{x},S,W", "{y}S,{x}W,S,W"),
        table("Sensor's latitude (S),Sensor's longitude (W)", "{y},{x}"),
        table("Latitud Sur,Longitud Oeste", "{y},{x}"),
    ],
)
def test_a_hemisphere_that_is_named_or_stands_alone_counts(read_text, content):
    assert_allclose(read_text(content).points, SOUTH_WEST, rtol=1e-12)


def test_minutes_are_found_by_their_name_alone(read_text):
    assert read_text("lat,lon,depth_m\n46,17,30\n").points.tolist() == [[17, 46]]
    for header in ("lat_deg,lon_deg,lat_min,lon_min", "lat_d,lon_d,lat_m,lon_m"):
        assert read_text(f"{header}\n46,17,30,15\n").points.tolist() == [[17.25, 46.5]]


@pytest.mark.parametrize(
    "content",
    [
        table("id,Position", "a,16T {e} {n}"),
        table("id,UTM", "a,16 T {e}mE {n}mN"),
        table("id,where", 'a,"16N, {e}, {n}"'),
        table("Name,MGRS", "a,16TCN6723659891", "b,16T CN 67592 60151"),
        table("Easting,Northing", "{e}.00 m E,{n}.00 m N"),
        table("Easting,Northing", "E {e},N {n}"),
        table("id,Position", 'a,"{n} m N, {e} m E"'),
        table("UTME,UTMN", "{e},{n}"),
        table("UTM_N,UTM_E", "{n},{e}"),
        table("UTMEast,UTMNorth,UTMZone", "{e},{n},16"),
        table("E_UTM16N,N_UTM16N", "{e},{n}"),
        table("x,y,Zone,Datum", "{e},{n},16,NAD83"),
        table("x,y,Zone", "{e},{n},North field"),
        table("x,y,time zone", "{e},{n},6"),
    ],
)
def test_utm_as_it_is_written(read_text, content):
    got = read_text(content, crs=32616)
    assert (got.points.tolist(), got.warnings) == (UTM, "")


@pytest.mark.parametrize(
    "content",
    [
        "Name,Zone,Easting,Northing\na,15T,744100,4765000\nb,16T,255300,4765100\n",
        "Easting,Northing,UTM zone\n744100,4765000,15\n255300,4765100,16\n",
        "Streifen,X,Y\n15T,744100,4765000\n16T,255300,4765100\n",
        "projection,X,Y\nUTM 15N,744100,4765000\nUTM 16N,255300,4765100\n",
        "Huso,X,Y\n15,744100,4765000\n16,255300,4765100\n",
        "Zone,X,Y\n15N,744100,4765000\n16 North,255300,4765100\n",
        "Zone,Band,X,Y\n15,T,744100,4765000\n16,T,255300,4765100\n",
        "Position\n15T 744100 4765000\n16T 255300 4765100\n",
        "15T,744100,4765000\n16T,255300,4765100\n",
    ],
)
def test_a_neighbouring_zone_is_converted(read_text, content):
    options = {"x_column": "2", "y_column": "3"} if content[0] == "1" else {}
    got = read_text(content, crs=32616, **options)
    first = Transformer.from_crs(32616, 4326, always_xy=True).transform(*got.points[0])
    assert_allclose(first, [-90.005385, 42.998494], atol=1e-6)
    assert got.points[1].tolist() == [255300, 4765100]


def test_zones_meet_at_the_equator_and_s_may_be_south(read_text):
    got = read_text("Zone,x,y\n36N,500000,100\n36M,500000,9999900\n", crs=32636)
    assert_allclose(got.points, [[500000, 100], [500000, -100]], atol=1e-6)
    for crs in (32755, 28355, 32655):
        assert read_text("Zone,x,y\n55S,500000,4000000\n", crs=crs).points[0, 1] == 4000000


@pytest.mark.parametrize(
    ("reference", "zone", "lon", "lat"),
    [
        ("18SUJ2348606483", 32618, -77.0352, 38.8895),  # the Washington Monument
        ("56HLH3490052288", 32756, 151.2153, -33.8568),  # Sydney Opera House
        ("31UDQ4825111932", 32631, 2.2945, 48.8582),  # the Eiffel Tower
    ],
)
def test_mgrs_finds_known_places(reference, zone, lon, lat):
    found = grid_reference(reference)
    place = Transformer.from_crs(zone, 4326, always_xy=True).transform(found.x, found.y)
    assert_allclose(place, [lon, lat], atol=2e-4)


def test_a_british_grid_square_is_used(read_text):
    got = read_text("BNG-Zone,BNG-East,BNG-North\nsu.,38712,14805\nHY,45000,01000\n", crs=27700)
    assert got.points.tolist() == [[438712, 114805], [345000, 1001000]]


@pytest.mark.parametrize(
    "content",
    [
        table("lat,lon,datum", "{y},{x},NAD27"),
        table("lat,lon,Bezugssystem", "{y},{x},NAD 27"),
        table("lat,lon,notes", "{y},{x},NAD27"),
        table("lat,lon,EPSG", "{y},{x},4267"),
        table("lat,lon,alt_datum_cd,coord_datum_cd", "{y},{x},NGVD29,NAD27 CONUS"),
        table("Coordinates are in NAD27\nlat,lon", "{y},{x}"),
        table("Datum\tNorth American 1927\nName\tType\tPosition", "a\tpeg\tN{y} E{x}"),
    ],
)
def test_a_stated_datum_is_used_and_cannot_be_contradicted(read_text, content):
    assert read_text(content).epsg == read_text(content, crs=4267).epsg == 4267
    with pytest.raises(InputError, match="NAD27"):
        read_text(content, crs=4326)


@pytest.mark.parametrize(
    ("content", "crs", "message"),
    [
        (table("lat,lon,datum", "{y},{x},NAD27", "{y},{x},WGS84"), None, "'datum'.*Convert"),
        (table("lat,lon,datum", "{y},{x},Arc 1960"), None, "'Arc 1960'.*--crs"),
        (table("lat,lon,datum", "{y},{x},NAD27", "{y},{x},"), None, "only in some rows"),
        (table("lat,lon,coordinate system", "{y},{x},GCJ-02"), None, "'GCJ-02'.*--crs"),
        (table("x,y,SPCS zone", "{e},{n},4601", "{e},{n},4602"), 2286, "several zones"),
        (table("WKT,UTM zone", "POINT ({e} {n}),15"), 32616, "column of zones"),
        (table("lat,lon,N/S,E/O", "{y},{x},S,O"), None, "'O'.*not a hemisphere"),
        (table("lat,lon,datum", "{y},{x},WGS84"), 4267, "WGS 84"),
        (table("x,y,datum", "{e},{n},NAD27"), 32616, "'NAD27', but --crs"),
        (table("x,y,srid", "{e},{n},32615", "{e},{n},32616"), 32616, "'srid'.*Convert"),
        (table("x,y,Zone", "{e},{n},15", "{e},{n},16"), 32616, "'Zone'.*'UTM zone'"),
        (table("x,y,Zone", "{e},{n},33T"), 32616, "'Zone'.*EPSG:32633"),
        (
            table(
                "x,y,UTM zone",
                "{e},{n},15",
                "{e},{n},16",
            )
            + "1,2,\n",
            32616,
            "row 4.*UTM zone",
        ),
        (table("id,at", "a,16T {e} {n}"), None, "EPSG:32616"),
        (table("x,y", "{n} m N,{e} m E"), 32616, "not an easting"),
        (table("x,y", "{e} m E,{n} m S"), 32616, "not a northing"),
        (table("x,y", "{e} m,{n} m"), 2286, "not in the unit"),
        ("MGRS\n16TCN6723659891\n16TCN6759260151\n16TCN672365989\n", 32616, "row 4.*MGRS"),
        ("Square,x,y\nSU,387,148\n", 27700, "'Square'"),
        ("sheet,x,y\nSU,38712,14805\n", 27700, "'sheet'"),
        ("Square,x,y\nSU,38712,14805\nditto,38800,14900\n", 27700, "'Square'"),
        ("Grid,x,y\nO,15900,34671\n", 29903, "'Grid'"),
        ("Zone,Square,x,y\n16T,CN,67236,59891\n", 32616, "'Square'"),
        (table("lat,lon,NS", "{y},{x},S", "{y},{x},"), None, "row 3.*not a hemisphere"),
        (table("lat,lon,lon_hem", "{y},{x},O"), None, "'O'.*not a hemisphere"),
        (table("Latitude,Longitude,x,y", "{y},{x},{x},47.383"), 4326, "more than one position"),
        (table("Latitude,Longitude,x,y", "{y},{x},{x},47.383"), None, "more than one position"),
        (table("WKT,lat,lon", "POINT ({x} 47.383),{y},{x}"), 4326, "more than one position"),
        (table("WKT,x,y", "POINT ({e} 4759800),{e},{n}"), 32616, "more than one position"),
        (table("id,bounds", "a,{x} {y} 8.6001 47.4001"), None, "no coordinates"),
    ],
)
def test_what_cannot_be_settled_is_refused_by_its_column(read_text, content, crs, message):
    with pytest.raises(InputError, match=message):
        read_text(content, crs=crs)


@pytest.mark.parametrize(
    ("content", "crs", "warning"),
    [
        (table("x,y,Zone", "{e},{n},1", "{e},{n},2"), 32616, "'Zone' of .* an attribute"),
        (table("lat,size,lon,bank", "{y},S,{x},W"), None, "'bank' of .* an attribute"),
        (table("z,47.1,8.1\nid,lat,lon", "a,{y},{x}"), None, "above the table.*row 1"),
        (table("lat,lon,x,y", "{y},{x},{e},{n}") + ",,1,2\n", None, "only in x and y for row 4"),
        ("MGRS\n16TCN672598\n16TCN675601\n", 32616, "100 m wide"),
    ],
)
def test_what_is_passed_over_is_said(read_text, content, crs, warning):
    got = read_text(content, crs=crs)
    assert len(got.points) == 2
    assert np.all(got.points > 0)
    assert re.search(warning, got.warnings)


def test_a_usgs_site_list(read_text):
    header = (
        "# dec_lat_va -- Decimal latitude\n#\nsite_no\tdec_lat_va\tdec_long_va\tdec_coord_datum_cd"
    )
    got = read_text(table(header + "\n15s\t16s\t16s\t10s", "001\t{y}\t{x}\tNAD83"), "sites.rdb")
    assert (got.points.tolist(), got.epsg, got.left_out) == (NORTH_EAST, 4326, 1)
    assert got.warnings.endswith("row 4.")


def test_the_attributes_of_a_plan_do_not_move_it_again(read_text):
    content = table("node_id,lon,lat,x,y,Zone,datum", "S,{x},{y},{e},{n},15T,NAD27")
    assert read_text(content).epsg == 4326
    assert read_text(content, crs=26716).points.tolist() == UTM


def test_a_separator_inside_values_is_not_the_separator(read_text):
    content = table("WKT,note", "POINT ({e} {n}),a; b")
    assert read_text(content, crs=32616).points.tolist() == UTM
