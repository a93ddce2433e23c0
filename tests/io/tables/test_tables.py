"""Every table gives the right positions, or a message that says what would settle it."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from relaygis import InputError

DEGREES = [[-117.25, 46.5], [-117.125, 46.75]]
METRES = [[493383.5, 5180586.25], [493510.0, 5180568.0]]

IN_DEGREES = {
    "plain": "id,lon,lat\na,-117.25,46.5\nb,-117.125,46.75\n",
    "latitude first": "LATITUDE,Longitude\n46.5,-117.25\n46.75,-117.125",
    "decimal commas": "id;Breite;Länge\na;46,5;-117,25\nb;46,75;-117,125\n",
    "quoted decimal commas": 'lat,lon\n"46,5","-117,25"\n"46,75","-117,125"\n',
    "tabs": "site name\tlat\tlng\nNorth, upper\t46.5\t-117.25\nb\t46.75\t-117.125\n",
    "bars": "lat | long\n46.5 | -117.25\n46.75 | -117.125\n",
    "spaces": "# id  lat  lon\n a  46.5  -117.25\n b  46.75 -117.125\n",
    "spaces after commas": "lat, lon\n46.5, -117.25\n46.75, -117.125\n",
    "semicolons in values": 'note,lat,lon\n"a;b",46.5,-117.25\nc;d,46.75,-117.125\n',
    "stated separator": "sep=;\nlat;lon\n46.5;-117.25\n46.75;-117.125\n",
    "title": "Plots 1, 2\nLocation,Hill\n\nlat,lon\n46.5,-117.25\n\n,\n46.75,-117.125\n",
    "details": "Base lat,46.1,Base lon,-117\nid,lat,lon,z\n1,46.5,-117.25,2\n2,46.75,-117.125,2",
    "title between spaces": "Lat and Long of sensors\nlat lon\n46.5 -117.25\n46.75 -117.125\n",
    "Russian": "Широта,Долгота\n46.5,-117.25\n46.75,-117.125\n",
    "one column of any name": 'id,at\na,"46.5000, -117.25"\nb,"46.7500, -117.125"\n',
    "old Mac lines": "lat,lon\r46.5,-117.25\r46.75,-117.125\r",
    "units in names": "Lat (°N),Lon (°E)\n46.5,-117.25\n46.75,-117.125\n",
    "Darwin Core": "decimalLatitude,decimalLongitude\n46.5,-117.25\n46.75,-117.125\n",
    "qualified": "site_lat,site_lon,lat_err,lon_err\n46.5,-117.25,1,1\n46.75,-117.125,2,2\n",
    "beside x and y": "x,y,lat,lon\n1,2,46.5,-117.25\n3,4,46.75,-117.125\n",
    "twice": "lat,lon,Latitude,Longitude\n46.5,-117.25,46.5,-117.25\n46.75,-117.125,46.75,-117.125",
    "typographic minus": "lat,lon\n46.5,−117.25\n４６.75,−1.17125e2\n",
    "one column": 'id,Location\na,"46.5, -117.25"\nb,"(46.75, -117.125)"\n',
    "one column, longitude first": 'id,coords\na,"-117.25,46.5"\nb,"-117.125,46.75"\n',
    "only that column": 'Location\n"46.5, -117.25"\n"46.75, -117.125"\n',
    "one column, semicolons": "id;lat, lon\na;46.5, -117.25\nb;46.75, -117.125\n",
    "one column of DMS": "id,Position\na,46°30'N 117°15'W\nb,46°45'N 117°7'30\"W\n",
    "DMS": "lat,lon\n46°30′00″N,117°15′00″W\n46° 45' 0'' N,117 7 30 W\n",
    "signed DMS": "lat,lon\n46:30:00,-117:15:00\n46d45,-117°7.5'\n",
    "letter first": "lat;lon\nN 46° 30,000';W117.25\nN46 45.000;W 117 07.500\n",
    "hemisphere columns": "lat,NS,lon,EW\n46.5,N,117.25,W\n46.75,N,117.125,W\n",
    "a column for each part": "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n"
    "46,30,0,-117,15,0\n46,45,0,-117,7,30\n",
    "single letters for parts": "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n"
    "46,30,0,-117,15,0\n46,45,0,-117,7,30\n",
    "west by name": "Latitude (N),Longitude (W)\n46.5,117.25\n46.75,117.125\n",
    "side of a road": "lat,lon,side\n46.5,-117.25,S\n46.75,-117.125,N\n",
    "EWKT": "id,geom\na,SRID=4326;POINT(-117.25 46.5)\nb,SRID=4326;POINT(-117.125 46.75)\n",
    "no header, with letters": "a,46.5N,117.25W\nb,46.75N,117.125W\n",
    "no header, one column": 'a,"46.5, -117.25"\nb,"46.75, -117.125"\n',
}
IN_METRES = {
    "x and y": "X,Y\n493383.5,5180586.25\n493510,5180568\n",
    "northing first": "Northing (m),Easting (m)\n5180586.25,493383.5\n5180568,493510\n",
    "letters": "Pt,N,E,Z,Code\n1,5180586.25,493383.5,7,a\n2,5180568,493510,8,b\n",
    "ArcGIS": "POINT_X,POINT_Y\n493383.5,5180586.25\n493510,5180568\n",
    "beside degrees": "lat,lon,xcoord,ycoord\n1,2,493383.5,5180586.25\n3,4,493510,5180568\n",
    "misnamed": "lon,lat\n493383.5,5180586.25\n493510,5180568\n",
    "thousands commas": 'x,y\n"493,383.5","5,180,586.25"\n"493,510","5,180,568"\n',
    "thousands points": "x;y\n493.383,5;5.180.586,25\n493.510;5.180.568\n",
    "thousands spaces": "x;y\n493\u00a0383,5;5 180 586,25\n493'510;5 180 568\n",
    "WKT": "id,WKT\na,POINT (493383.5 5180586.25)\nb,Point Z (493510 5180568 0)\n",
    "only WKT": "geometry\nPOINT (493383.5 5180586.25)\nPOINT (493510 5180568)\n",
    "no header": "1 493383.5 5180586.25\n2 493510 5180568\n",
    "no header, northing first": "a,5180586.25,493383.5\nb,5180568,493510\n",
    "a title and no header": "Pegs\n493383.5,5180586.25\n493510,5180568\n",
}


@pytest.mark.parametrize("case", IN_DEGREES)
def test_degrees_need_no_option(read_text, case):
    got = read_text(IN_DEGREES[case])
    assert_allclose(got.points, DEGREES, rtol=1e-14)
    assert (got.epsg, got.left_out) == (4326, 0)


@pytest.mark.parametrize("case", IN_METRES)
def test_metres_need_only_a_crs(read_text, case):
    got = read_text(IN_METRES[case], crs="EPSG:32611")
    assert got.points.tolist() == METRES
    assert (got.epsg, got.warnings) == (32611, "")


@pytest.mark.parametrize(
    ("content", "message", "remedy", "points"),
    [
        ("x,y\n1,2\n", "no CRS.*--crs", {"crs": "local"}, [[1, 2]]),
        ("Lat NAD27,Lon NAD27\n46,-117\n", "no CRS", {"crs": 4267}, [[-117, 46]]),
        (
            'Location\n"48.1, 11.5"\n',
            "comes first.*--y-column",
            {"y_column": "Location"},
            [[11.5, 48.1]],
        ),
        (
            'Location\n"48.1, 11.5"\n',
            "comes first.*--x-column",
            {"x_column": "location"},
            [[48.1, 11.5]],
        ),
        (
            "48.1,11.5\n",
            "no header.*--x-column 2",
            {"x_column": "2", "y_column": "1", "crs": 4326},
            [[11.5, 48.1]],
        ),
        (
            "a,b\n1.5,2.5\n",
            "no coordinates.*--x-column",
            {"x_column": "b", "y_column": "a", "crs": "local"},
            [[2.5, 1.5]],
        ),
        (
            "start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n",
            "more than one position.*start_lon and start_lat",
            {"x_column": "end_lon", "y_column": "end_lat"},
            [[4, 3]],
        ),
        (
            "x;y\n181.072;333.611\n",
            "181.072 or 181072.*--decimal",
            {"decimal": "comma", "crs": "local"},
            [[181072, 333611]],
        ),
        (
            "x\ty\tpH\n181.072\t333.611\t6,5\n",
            "--decimal",
            {"decimal": "comma", "crs": "local"},
            [[181072, 333611]],
        ),
        (
            'x,y\n"181,072","333,611"\n',
            "--decimal",
            {"decimal": "point", "crs": "local"},
            [[181072, 333611]],
        ),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    read_text, content, message, remedy, points
):
    with pytest.raises(InputError, match=message):
        read_text(content)
    assert read_text(content, **remedy).points.tolist() == points


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n46,5,-117,25\n", "Row 2 .* 4 values for 2 columns"),
        ("lat,lon,note,by\n46,5,17,25,,\n", "Row 2 .* 6 values for 4 columns"),
        ("id lat lon depth\na 46.5 -117.25 3\n46.75 -117.125 4\n", "Row 3 .* 3 values for 4"),
        ('id,lat,lon\n"a,46.5,-117\nb,46,-117\n', "Row 2 .* quotation mark"),
        ("lat,lon\n46.5,-117\nabout 46,-117\n", "row 3 .*'about 46' is not a latitude"),
        ("lat,lon\n117W,46N\n", "'46N' is not a longitude"),
        ("lat,lon\n46°75'N,117W\n", "is not a latitude"),
        ("lat,lon\n46.5,-117\n-117,46.5\n", "impossible.*row 3"),
        ("lat,lon\n46.5,1e999\n", "impossible.*row 2"),
        ("wkt\nPOINT (1 2)\nPOINT (3 4)\nPOINT (1\n", "row 4 .*well-known text"),
        ("UTM Zone,Easting,Northing\n10T,500000,5000000\n11T,500000,5000000\n", "2 UTM zones"),
        ("lat,lon\n", "no rows"),
        ("lat,lon\n,\nn/a,n/a\n", "holds no points"),
        ("", "empty"),
        ("PK\x03\x04\x01\x02\x03\x04\x05", "binary"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n12.345,67.891\n",
        "x;y\n12,345;67,891\n",
        "x y\n12.345 67.891",
        "x;y;d\n12.345;67.891;0.5",
    ],
)
def test_three_decimals_follow_the_habit_of_the_file(read_text, content):
    assert read_text(content, crs="local").points.tolist() == [[12.345, 67.891]]


def test_rows_without_a_position_are_left_out_by_their_line(read_text):
    got = read_text("id,x,y\n,m,m\na,1,2\n\nb,,\nc,#DIV/0!,3\nd,5,6\nTotal,6,11\n", crs="local")
    assert got.points.tolist() == [[1, 2], [5, 6]]
    assert got.left_out == 4
    assert "rows 2, 5, 6, 8" in got.warnings
    assert got.columns == ["x", "y"]


def test_plain_metres_with_no_header(read_text):
    assert read_text("1 21 23\n2 24 20\n", crs="local").points.tolist() == [[21, 23], [24, 20]]
    assert read_text("a,,\nb,21,23\n", crs="local").left_out == 1
    with pytest.raises(InputError, match="no header"):
        read_text("210,230,0.5,6.5\n240,200,0.7,6.1\n", crs="local")


def test_a_unit_in_a_name_must_be_that_of_the_crs(read_text):
    content = "X (ft),Y (ft)\n2500000,560000\n"
    assert read_text(content, crs=2286).epsg == 2286
    for crs in ("local", 32611):
        with pytest.raises(InputError, match="not in the unit"):
            read_text(content, crs=crs)


def test_values_survive(read_text):
    got = read_text(
        "id,plot,tag,count,depth,note,x,y\n007,1.1,12E5,3,0.5,NA,0,0\n8,1.10,7,,2,,9,9\n",
        crs="local",
        id_column="ID",
    )
    assert got.ids == ["007", "8"]
    assert got.table.iloc[0, :6].tolist() == ["007", "1.1", "12E5", 3, 0.5, "NA"]
    assert got.table["count"].dtype == "Int64"


@pytest.mark.parametrize(
    ("name", "encoding", "warns"),
    [
        ("Forêt", "utf-8-sig", False),
        ("Forêt", "utf-16", False),
        ("Forêt", "utf-16-le", False),
        ("Forêt", "utf-32", False),
        ("Forêt d’été", "cp1252", True),
        ("Северное поле у реки", "cp1251", True),
        ("きたのはたけのセンサー", "cp932", True),
    ],
)
def test_encodings(read_text, name, encoding, warns):
    got = read_text(f"name,lat,lon\r\n{name},46.5,-117.25\r\n".encode(encoding))
    assert got.table["name"].tolist() == [name]
    assert ("--encoding" in got.warnings) == warns


def test_a_stated_code_page_is_not_guessed_at(read_text):
    got = read_text("name,lat,lon\nŁódź,51.7,19.4\n".encode("cp1250"), encoding="cp1250")
    assert (got.table["name"][0], got.warnings) == ("Łódź", "")


def test_one_stray_byte_does_not_spoil_utf8(read_text):
    got = read_text("name,lat,lon\nrivière été,1,2\n".encode() + "Forêt,3,4\n".encode("cp1252"))
    assert got.table["name"].tolist() == ["rivière été", "Forêt"]


def test_crs_may_name_the_datum_of_degrees_but_not_make_them_metres(read_text):
    assert read_text(IN_DEGREES["plain"], crs="EPSG:4269").epsg == 4269
    for crs in ("EPSG:32611", "local"):
        with pytest.raises(InputError, match="leave it out"):
            read_text(IN_DEGREES["plain"], crs=crs)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("x,y\n-117.2,46.5\n-117.1,46.6\n", "look like degrees"),
        ("x,y\n5180586,493383\n5180500,493300\n", "swapped"),
    ],
)
def test_a_doubtful_crs_is_warned_of(read_text, content, warning):
    assert warning in read_text(content, crs="EPSG:32611").warnings


def test_a_plain_dataframe_is_a_table(read):
    frame = pd.DataFrame({"Lat": [46.5, None, 46.75], "Lon": [-117.25, 1, -117.125], 7: [1, 2, 3]})
    got = read(frame)
    assert got.points.tolist() == DEGREES
    assert got.table["7"].tolist() == [1, 3]
