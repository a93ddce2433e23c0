"""Runs each `check_` function of the modules in inside/, all in one process of QGIS's Python."""

import json
import re
import subprocess
from pathlib import Path

import pytest

import relaygis

INSIDE = Path(__file__).parent / "inside"
CHECKS = [
    f"{module.stem}.{name}"
    for module in sorted(INSIDE.glob("*.py"))
    for name in re.findall(r"(?m)^def (check_\w+)", module.read_text("utf-8"))
]


@pytest.fixture(scope="module")
def pyqgis(qgis, tmp_path_factory):
    """Runs one check in a folder. QGIS is started again if a check crashes it."""
    log = tmp_path_factory.mktemp("pyqgis") / "stderr"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = None

    def run(check, folder):
        nonlocal process
        if process is None or process.poll() is not None:
            command = [qgis.python, "-B", INSIDE / "serve.py"]
            process = subprocess.Popen(command, env=qgis.environment, stderr=stderr, **pipes)
        print(json.dumps([check, str(folder)]), file=process.stdin, flush=True)
        answer = process.stdout.readline()
        if not answer:
            pytest.fail(f"QGIS ended with status {process.wait()}:\n{log.read_text()}")
        if failure := json.loads(answer):
            pytest.fail(failure, pytrace=False)

    with log.open("w") as stderr:
        yield run
        if process is not None:
            process.communicate(timeout=60)


@pytest.mark.parametrize("check", CHECKS)
def test_in_qgis(pyqgis, check, tmp_path):
    if "command" in check:
        farm = INSIDE.parents[2] / "sample_data" / "farm.gpkg"
        plan = relaygis.place(farm, sensor_range=60, relay_range=180, method="paper")
        plan.write(tmp_path / "plan.gpkg")
    pyqgis(check, tmp_path)
