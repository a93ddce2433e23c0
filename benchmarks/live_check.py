"""How soon an edit shows in QGIS, on the sample farm with its gateway, pond and DEM.

    python benchmarks/live_check.py

It starts the desktop under Xvfb, which runs this file again. Each relay in turn is moved 100 m and
put back. An edit is timed until the verdict is in and the map is redrawn, and is compared with
redrawing alone.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

INSIDE = "RELAYGIS_BENCHMARK_FOLDER"  # set for the run in QGIS
SHIFT = 100  # metres
SETTINGS = "tests/qgis_plugin/QGIS3.ini"


def start_desktop(folder: Path) -> None:
    root = Path(__file__).resolve().parents[1]
    farm = shutil.copytree(root / "sample_data", folder / "farm")
    place = "place farm.gpkg -r 60 -R 180 --gateways gateway.geojson --avoid pond.geojson"
    words = [*place.split(), "--dem", "dem.tif", "--time-limit", "10", "-o", "plan.gpkg", "--quiet"]
    subprocess.run([sys.executable, "-m", "relaygis", *words], cwd=farm, check=True)
    package = root / "qgis_plugin" / "package.py"
    subprocess.run([sys.executable, package, folder / "plugin.zip"], check=True)
    with zipfile.ZipFile(folder / "plugin.zip") as archive:
        archive.extractall(folder / "plugins")
    settings = folder / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text((root / SETTINGS).read_text())
    environment = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", INSIDE), str(folder))
    environment |= {"PATH": "/usr/bin:/bin", "QGIS_PLUGINPATH": str(folder / "plugins")}
    desktop = [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck"]
    desktop += ["--profiles-path", str(folder), "--code", str(Path(__file__).resolve())]
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
    subprocess.run([*screen, *desktop], env=environment, check=True, timeout=600)


def measure(folder: Path) -> str:
    from qgis.core import QgsGeometry
    from qgis.PyQt.QtCore import QEventLoop, QTimer
    from qgis.utils import iface, plugins

    panel = plugins["relaygis_qgis"].panel
    canvas = iface.mapCanvas()
    drawn_at: list[float] = []
    pauses: list[float] = []
    canvas.mapCanvasRefreshed.connect(lambda: drawn_at.append(time.perf_counter()))

    def wait(condition: Callable[[], object]) -> None:
        loop = QEventLoop()
        while not condition():
            before = time.perf_counter()
            if panel.live and panel.live.error:
                raise RuntimeError(panel.live.error)
            QTimer.singleShot(1, loop.quit)
            loop.exec()
            pauses.append(time.perf_counter() - before)

    def timed(action: Callable[[], object]) -> float:
        started = time.perf_counter()
        action()
        wait(lambda: not panel.live.activity)
        drawn_at.clear()
        wait(lambda: drawn_at and not canvas.isDrawing())
        return time.perf_counter() - started

    iface.mainWindow().resize(1500, 860)
    iface.addRasterLayer(str(folder / "farm/dem.tif"), "dem")
    panel.open_plan(folder / "farm/plan.gpkg")
    wait(lambda: panel.live and panel.live.check)
    relays = iface.activeLayer()
    relays.startEditing()
    timed(canvas.refresh)
    redraws = [timed(canvas.redrawAllLayers) for _ in range(10)]
    pauses.clear()

    def move(relay: int, to: QgsGeometry) -> None:
        relays.changeGeometry(relay, to)
        relays.triggerRepaint()

    edits = []
    broken = 0
    for relay in list(relays.getFeatures()):
        moved = QgsGeometry(relay.geometry())
        moved.translate(0, SHIFT)
        for geometry in (moved, relay.geometry()):
            edits.append(timed(partial(move, relay.id(), geometry)))
            broken += not panel.live.check.plan.summary["valid"]
    edit = statistics.median(edits)
    redraw = statistics.median(redraws)
    return (
        f"{len(edits)} edits, of which {broken} broke the plan: median {edit:.2f} s, slowest "
        f"{max(edits):.2f} s; {edit / redraw:.1f} times a redraw of {redraw:.2f} s. "
        f"The window never stood still for more than {max(pauses):.2f} s.\n"
    )


def in_desktop() -> None:
    try:
        os.write(1, measure(Path(os.environ[INSIDE])).encode())
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)  # without the question whether to save the project


if INSIDE in os.environ:
    from qgis.PyQt import QtCore

    QtCore.QTimer.singleShot(1000, in_desktop)
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_desktop(Path(scratch))
