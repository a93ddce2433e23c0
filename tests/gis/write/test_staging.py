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


def test_overwriting_must_be_asked_for_and_leaves_no_remnant(plan, tmp_path):
    for stale in ("a_relays.qix", "a_gateways.shp"):
        (tmp_path / stale).write_text("old")
    with pytest.raises(InputError, match="Add --overwrite"):
        plan.write(tmp_path / "a.shp")
    plan.write(tmp_path / "a.shp", overwrite=True)
    assert b"old" not in contents(tmp_path).values()


@pytest.mark.parametrize(("source", "output"), [("a.gpkg", "a.gpkg"), ("a_sensors.shp", "a.shp")])
def test_an_input_is_never_overwritten(field, tmp_path, monkeypatch, source, output):
    field.to_file(tmp_path / source)
    before = contents(tmp_path)
    plan = relaygis.place(tmp_path / source, sensor_range=100, method="paper")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="is an input"):
        plan.write(output, overwrite=True)
    assert contents(tmp_path) == before
