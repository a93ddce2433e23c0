import os
import shutil
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

import pytest

import relaygis
from relaygis import InputError
from relaygis.core.io.output import Output

unix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and limits on file size")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def plan(field):
    return relaygis.place(field, sensor_range=100, method="paper")


@pytest.mark.parametrize("name", ["a.gpx", "a.shp"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(5, "failed")])
def test_a_failed_write_leaves_the_old_plan_whole(
    plan, field, tmp_path, monkeypatch, name, failure
):
    plan.write(tmp_path / name)
    before, replace = contents(tmp_path), Path.replace

    def fail_part_way(source, target):
        if source.name in ("draft.gpx", "draft_relays.shp"):
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_part_way)
    with pytest.raises((KeyboardInterrupt, InputError)):
        relaygis.place(field, sensor_range=50, method="paper").write(
            tmp_path / name, overwrite=True
        )
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["a.gpx", "a.shp"])
def test_a_plan_whose_file_is_held_is_kept_under_another_name(plan, tmp_path, monkeypatch, name):
    plan.write(tmp_path / name)
    before, replace = contents(tmp_path), Path.replace

    def refuse(source, target):
        if source.name.startswith("draft") and target in (
            tmp_path / "a.gpx",
            tmp_path / "a_relays.shp",
        ):
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.warns(UserWarning, match="may be open in another program. Saved as .*a-2"):
        files = plan.write(tmp_path / name, overwrite=True)
    assert before.items() <= contents(tmp_path).items()
    assert relaygis.verify(files[0]).valid


def test_overwriting_must_be_asked_for_and_leaves_no_remnant(plan, field, tmp_path):
    with_gateway = relaygis.place(field[:1], sensor_range=100, gateways=field[:1])
    with_gateway.write(tmp_path / "a.shp")
    (tmp_path / "a_relays.qix").write_text("old")
    with pytest.raises(InputError, match="Add `overwrite=True`"):
        plan.write(tmp_path / "a.shp")
    (tmp_path / "a_links.qml").write_text("my style")
    with pytest.warns(UserWarning, match="to a_relays.qix.old"):
        plan.write(tmp_path / "a.shp", overwrite=True)
    assert (tmp_path / "a_relays.qix.old").read_text() == "old"
    assert (tmp_path / "a_links.qml").read_text() == "my style"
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


@pytest.mark.parametrize("theirs", ["a_sensors.csv", "a.csv.json", "a_links.dbf"])
def test_a_file_of_the_users_with_a_name_that_the_plan_needs_is_refused(plan, tmp_path, theirs):
    (tmp_path / theirs).write_text("mine")
    with pytest.raises(InputError, match=f"{theirs} is not part of a plan"):
        plan.write(tmp_path / ("a.csv" if "csv" in theirs else "a.shp"), overwrite=True)
    assert contents(tmp_path) == {theirs: b"mine"}


@contextmanager
def size_limit(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@unix_only
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "kml", "kmz", "gpx", "csv"])
def test_a_disk_that_fills_leaves_the_old_plan_whole(field, tmp_path, engine, suffix):
    notes = {f"note{n}": "x" * 250 for n in range(6)}  # so that a layer is the largest file
    plan = relaygis.place(field.assign(**notes), sensor_range=100, method="paper", engine=engine)
    plan.write(tmp_path / f"a.{suffix}")
    before = contents(tmp_path)
    largest = max(map(len, before.values()))
    for size in (0, largest // 2, largest - 200, largest - 3):
        refused = pytest.raises(InputError, match="cannot be written")
        with refused, size_limit(size):
            plan.write(tmp_path / f"a.{suffix}", overwrite=True)
        assert contents(tmp_path) == before


def signalled(number, step, action):
    """Whether `action`, in a process of its own, got as far as a signal at that change of name."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    steps, status = count(), 1

    def signalling(source, target):
        if next(steps) == step:
            os.kill(os.getpid(), number)
        return os.replace(source, target)  # noqa: PTH105

    try:
        os.fsync = lambda _: None  # slow, and of no use against a signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        Path.replace = signalling
        action()
        status = 0
    finally:
        os._exit(status)


def visible(folder):
    return {file.name: file.read_bytes() for file in folder.glob("a*")}


@unix_only
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_at_any_step_leaves_the_old_plan_or_none(plan, field, tmp_path, name):
    older = relaygis.place(field[:2], sensor_range=100, gateways=field[:1])
    lost = 0
    for step in count():
        path = tmp_path / str(step) / "a.csv"
        path.parent.mkdir()
        older.write(path)
        old = visible(path.parent)
        if not signalled(getattr(signal, name), step, partial(plan.write, path, overwrite=True)):
            break
        if visible(path.parent) != old:
            lost += 1
            with pytest.raises(InputError):
                relaygis.verify(path, sensor_range=100)
            with pytest.raises(InputError):
                relaygis.Plan.read(path)
            shutil.rmtree(path.with_name(".relaygis-turn-a.csv"))  # which would be waited for
            assert plan.write(path, overwrite=True)[0].name == "a_sensors.csv"
    assert (step, lost) == (9, 8 if name == "SIGKILL" else 0)
    assert len(relaygis.Plan.read(path).sensors) == len(field)


def test_the_turn_of_a_run_that_was_killed_ends(plan, tmp_path, monkeypatch):
    monkeypatch.setattr("relaygis.core.io.output.TURN_SECONDS", 0.05)
    (tmp_path / ".relaygis-turn-a.gpx").mkdir()
    plan.write(tmp_path / "a.gpx")
    assert list(contents(tmp_path)) == ["a.gpx"]


def test_a_run_whose_name_is_taken_while_it_writes_takes_another(tmp_path):
    output = Output(tmp_path / "a.txt")

    def slowly(draft):
        if not output.path.exists():
            output.save(lambda other: other.write_text("quick"), print)
        draft.write_text("slow")

    assert output.save(slowly, print) == [tmp_path / "a-2.txt"]
    assert contents(tmp_path) == {"a.txt": b"quick", "a-2.txt": b"slow"}


def test_runs_that_race_for_one_name_leave_one_whole_plan(field, tmp_path):
    plans = [relaygis.place(field[:n], sensor_range=100, method="paper") for n in range(3, 9)]
    with ThreadPoolExecutor(len(plans)) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a name that was taken for a moment
        written = [pool.submit(plan.write, tmp_path / "a.csv", overwrite=True) for plan in plans]
    assert any(not one.exception() for one in written)
    saved = relaygis.Plan.read(tmp_path / "a.csv")
    assert saved.summary["valid"]
    assert len(saved.links) == saved.summary["links"]
