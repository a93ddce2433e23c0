"""Among the buildings of Helsinki, from the public data."""

import geopandas as gpd
import pytest

import relaygis


@pytest.fixture
def helsinki(public_data):
    return public_data / "ground" / "helsinki"


def refusal(helsinki, **options):
    rules = {"sensor_range": 100, "relay_range": 300, "tier": "two"}
    with pytest.raises(relaygis.NotConnectedError) as raised:
        relaygis.place(
            helsinki / "sensors_all.gpkg", obstacles=helsinki / "buildings.gpkg", **rules, **options
        )
    return raised.value


def test_the_sensors_in_closed_courtyards_are_named(helsinki):
    error = refusal(helsinki)
    assert (error.cut_off, error.impossible) == (["S248", "S249", "S255"], True)
    assert "impossible to connect 3 sensors (S248, S249, S255): obstacles enclose" in str(error)


def test_sensors_with_no_lamp_in_range_are_not_blamed_on_a_building(helsinki):
    sensors, lamps = (gpd.read_file(helsinki / f"{name}.gpkg") for name in ("sensors_all", "lamps"))
    far = sensors.index[sensors.distance(lamps.union_all()) > 100] + 1
    error = refusal(helsinki, sites=lamps)
    (line,) = [line for line in str(error).splitlines() if "within the sensor range" in line]
    assert f"impossible to connect {len(far)} sensors (S{far[0]}, S{far[1]}, " in line
    assert len(error.cut_off) == len(sensors) - 245  # all that any plan can connect
    assert "30 sensors (S61, " in next(one for one in str(error).splitlines() if "blocks" in one)
