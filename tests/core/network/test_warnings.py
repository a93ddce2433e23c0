import numpy as np
import pytest

from relaygis.core.model.errors import InputError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.network.projection.project import project

SENSORS = [(0, 0), (100, 0)]


def warnings_of(survey, **rules):
    monitor = Monitor()
    project(survey, Rules(10, 20, **rules), monitor)
    return list(monitor.warnings)


@pytest.mark.parametrize("name", ["gateways", "existing", "sites", "within", "avoid", "obstacles"])
def test_a_layer_that_is_wholly_elsewhere_is_named(survey, boxes, lines, name):
    def with_layer_at(*xs):
        if name in ("gateways", "existing"):
            layer = [(x, 0) for x in xs]
        elif name == "sites":
            layer = lines(*([(x, 0), (x, 9)] for x in xs))
        else:
            layer = boxes(*((x, 0, x + 9, 9) for x in xs))
        return warnings_of(survey(SENSORS, **{name: layer}))

    for x in (5000, -5000):
        (warning,) = with_layer_at(x)
        assert warning.startswith(f"All of --{name} lies far from the sensors.")
    assert with_layer_at(900) == with_layer_at(50, 5000) == []


def test_an_area_round_the_sensors_is_not_far_though_its_corners_are(survey, boxes):
    assert warnings_of(survey(SENSORS, within=boxes((-5000, -5000, 5000, 5000)))) == []


@pytest.mark.parametrize(("frequency", "count"), [(2.4, 1), (169, 0), (60_000, 0), (868e6, 1)])
def test_a_frequency_in_another_unit_is_doubted(survey, dem, frequency, count):
    found = warnings_of(
        survey(SENSORS, dem=dem(lambda x, y: np.zeros_like(x))), frequency=frequency
    )
    assert [warning.split()[0] for warning in found] == ["--frequency"] * count


@pytest.mark.parametrize("height", ["sensor_height", "relay_height"])
def test_a_height_without_terrain_is_not_ignored_in_silence(survey, dem, height):
    (warning,) = warnings_of(survey(SENSORS), **{height: 10})
    assert "no effect without --dem" in warning
    assert warnings_of(survey(SENSORS, dem=dem(np.hypot)), **{height: 10}) == []


def test_lines_given_as_areas_get_a_remedy(survey, lines):
    with pytest.raises(InputError, match="Buffer them into polygons"):
        warnings_of(survey(SENSORS, avoid=lines([(0, 5), (9, 5)])))
