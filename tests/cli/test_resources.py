"""The command when a name is taken, a disk is full or the memory runs out."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

from relaygis import cli
from relaygis.core.runs.place import NewPlan
from relaygis.core.solve import place

FIELD = ["field.gpkg", "-r", "100", "--method", "paper", "--json"]


@pytest.fixture(autouse=True)
def in_folder(field, tmp_path, monkeypatch):
    field.to_file(tmp_path / "field.gpkg")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "taken", "saved"),
    [
        ("place -o a.gpkg", "a.gpkg", "a-2.gpkg"),
        ("place -o a.shp", "a_links.dbf", "a-2_relays.shp"),
        ("place --plot a.svg", "a.svg", "a-2.svg"),
        ("sweep -o a.csv", "a.csv", "a-2.csv"),
    ],
)
def test_an_output_made_during_the_search_is_kept(monkeypatch, capsys, command, taken, saved):
    read = place.solve

    def read_and_take(*arguments):
        Path(taken).write_text("mine")
        return read(*arguments)

    monkeypatch.setattr(place, "solve", read_and_take)
    assert cli.run([*command.split(), *FIELD]) == 0
    out, err = capsys.readouterr()
    assert Path(taken).read_text() == "mine"
    assert saved in json.loads(out)["files"]
    assert Path(saved).exists()
    assert "Saved as a-2." in err


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (MemoryError(), "not enough memory"),
        (RuntimeError("QH6080 qhull error: insufficient memory"), "not enough memory"),
        (OSError(errno.ENOSPC, "No space left on device"), "Make room"),
    ],
)
def test_running_out_of_memory_or_disk_is_no_internal_fault(monkeypatch, capsys, error, advice):
    def fail(*_):
        raise error

    monkeypatch.setattr(NewPlan, "plan", fail)
    assert cli.run(["place", *FIELD]) == 2
    assert advice in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_result_that_cannot_be_printed_is_an_error_and_the_plan_is_kept():
    command = [sys.executable, "-m", "relaygis", "place", *FIELD, "-o", "a.gpkg", "--quiet"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, "cannot be printed: No space" in line) == (2, True)
    assert Path("a.gpkg").exists()
