from pathlib import Path

import pytest

import relaygis
from relaygis import InputError


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def plan(field):
    return relaygis.place(field, sensor_range=100, method="paper")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), PermissionError(13, "in use")])
def test_a_failed_write_leaves_the_old_plan_whole(
    plan, field, tmp_path, monkeypatch, name, failure
):
    plan.write(tmp_path / name)
    before, replace = contents(tmp_path), Path.replace

    def fail_part_way(source, target):
        if source.parent.name == "new" and source.name in ("a.gpkg", "a_relays.shp"):
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_part_way)
    with pytest.raises((KeyboardInterrupt, InputError)):
        relaygis.place(field, sensor_range=50, method="paper").write(
            tmp_path / name, overwrite=True
        )
    assert contents(tmp_path) == before


def test_overwriting_must_be_asked_for_and_leaves_no_remnant(plan, field, tmp_path):
    with_gateway = relaygis.place(field[:1], sensor_range=100, gateways=field[:1])
    with_gateway.write(tmp_path / "a.shp")
    (tmp_path / "a_relays.qix").write_text("old")
    with pytest.raises(InputError, match="Add `overwrite=True`"):
        plan.write(tmp_path / "a.shp")
    plan.write(tmp_path / "a.shp", overwrite=True)
    assert [*tmp_path.glob("*.qix"), *tmp_path.glob("a_gateways*")] == []


def test_a_file_that_only_looks_like_part_of_the_plan_is_left_alone(plan, tmp_path):
    (tmp_path / "a_gateways.csv").write_text("lat,lon\n1,2\n")
    plan.write(tmp_path / "a.csv", overwrite=True)
    assert (tmp_path / "a_gateways.csv").read_text() == "lat,lon\n1,2\n"
    assert relaygis.verify(tmp_path / "a.csv").summary["gateways"] == 0


@pytest.mark.parametrize(("source", "output"), [("a.gpkg", "a.gpkg"), ("a_sensors.shp", "a.shp")])
def test_an_input_is_never_overwritten(field, tmp_path, monkeypatch, source, output):
    field.to_file(tmp_path / source)
    before = contents(tmp_path)
    plan = relaygis.place(tmp_path / source, sensor_range=100, method="paper")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="is an input"):
        plan.write(output, overwrite=True)
    assert contents(tmp_path) == before
