import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

import relaygis
from relaygis import InputError
from relaygis.core.io.output import Output, recover
from relaygis.gis.write import plan_output

unix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and limits on file size")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def plan(field):
    return relaygis.place(field, sensor_range=100, method="paper")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(5, "failed")])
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


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_a_plan_whose_file_is_held_is_kept_under_another_name(plan, tmp_path, monkeypatch, name):
    plan.write(tmp_path / name)
    before, replace = contents(tmp_path), Path.replace

    def refuse(source, target):
        if source.parent.name == "new" and target in (
            tmp_path / "a.gpkg",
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
    for size in (0, largest // 2, largest - 200, largest - 1):
        refused = pytest.raises(InputError, match="cannot be written")
        with refused, size_limit(size):
            plan.write(tmp_path / f"a.{suffix}", overwrite=True)
        assert contents(tmp_path) == before


def save(folder, text, layers):
    def write(draft):
        for layer in layers:
            draft.with_name(f"draft_{layer}.csv").write_text(text)
        digests = ", ".join(f'"{layer}": "{text}"' for layer in layers)
        draft.with_suffix(".csv.json").write_text(
            f'{{"format_version": 1, "digests": {{{digests}}}}}'
        )

    plan_output(folder / "a.csv", layers, [], overwrite=True).save(write, print)
    return contents(folder)


def signalled(number, step, action):
    """Whether `action`, in a process of its own, got as far as a signal at that change of name."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    steps, status = count(), 1

    def signalling(call):
        def wrapper(*args, **kwargs):
            if next(steps) >= step:
                os.kill(os.getpid(), number)
            return call(*args, **kwargs)

        return wrapper

    try:
        os.fsync = lambda _: None  # slow, and of no use against a signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.replace, os.unlink, os.rmdir = map(signalling, (os.replace, os.unlink, os.rmdir))
        Path.replace = lambda source, target: os.replace(source, target)  # noqa: PTH105
        action()
        status = 0
    finally:
        os._exit(status)


@unix_only
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_at_any_step_leaves_all_old_or_all_new(tmp_path, name):
    layers = ["sensors", "relays", "links"]
    new, outcomes = save(tmp_path, "new", layers), []
    for step in count():
        old = save(tmp_path, "old", [*layers, "gateways"])
        if not signalled(getattr(signal, name), step, lambda: save(tmp_path, "new", layers)):
            break
        if name == "SIGKILL":  # the run that recovers it is killed too
            signalled(signal.SIGKILL, 1, lambda: recover(tmp_path, print))
        visible = {file.name: file.read_bytes() for file in tmp_path.glob("a*")}
        assert visible in (old, new) or name == "SIGKILL"
        recover(tmp_path, print)
        outcomes.append([old, new].index(contents(tmp_path)))
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


@unix_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_reading_recovers_a_killed_swap_and_keeps_a_newer_file(plan, tmp_path):
    plan.write(tmp_path / "a.csv")
    before = contents(tmp_path)

    def killed():
        layers = ["sensors", "relays", "links"]
        return signalled(signal.SIGKILL, 6, lambda: save(tmp_path, "new", layers))

    assert killed()
    with pytest.warns(UserWarning, match="was killed"):
        assert relaygis.verify(tmp_path / "a.csv").valid
    assert contents(tmp_path) == before
    assert killed()
    (tmp_path / "a_links.csv").write_text("mine")
    recover(tmp_path, print)
    newer = {"a_links.csv": b"mine", "a_links.csv.old": before["a_links.csv"]}
    assert contents(tmp_path) == before | newer


def test_a_second_run_waits_for_the_first_and_takes_another_name(tmp_path):
    output, drafted, go_on = Output(tmp_path / "a.txt"), threading.Event(), threading.Event()

    def slowly(draft):
        draft.write_text("first")
        drafted.set()
        go_on.wait()

    with ThreadPoolExecutor() as pool:
        pool.submit(output.save, slowly, print)
        drafted.wait()
        recover(tmp_path, print)  # must leave a live run's draft alone
        second = pool.submit(output.save, lambda draft: draft.write_text("second"), print)
        go_on.set()
    assert second.result() == [tmp_path / "a-2.txt"]
    assert contents(tmp_path) == {"a.txt": b"first", "a-2.txt": b"second"}
