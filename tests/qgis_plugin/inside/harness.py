"""Helpers for the checks that run in the QGIS desktop."""

import json
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from unittest import mock

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer

SAMPLE = Path(__file__).resolve().parents[3] / "sample_data"
FARM = {"INPUT": str(SAMPLE / "farm.gpkg"), "SENSOR_RANGE": 60, "RELAY_RANGE": 180}
GROUND = {
    "GATEWAYS": str(SAMPLE / "gateway.geojson"),
    "AVOID": [str(SAMPLE / "pond.geojson")],
    "DEM": str(SAMPLE / "dem.tif"),
}
SINKS = {
    "calibrate": (),
    "coverage": (),
    "export": (),
    "fetch": (),
    "mend": (),
    "place": ("RELAYS", "LINKS", "SENSORS", "PLANNED_GATEWAYS", "NEW_GATEWAYS"),
    "verify": ("CUT_OFF",),
}
UTM = "EPSG:32611"
X, Y = 500_000, 5_000_000  # on the zone's central meridian


def plugin():
    return qgis.utils.plugins["relaygis_qgis"]


def wait_until(condition, seconds=300):
    """Let QGIS run meanwhile. QTest's own waits would keep other Python threads from running.

    The limit only guards against a hang.
    """
    deadline, loop = time.monotonic() + seconds, QEventLoop()
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        QTimer.singleShot(5, loop.quit)
        loop.exec()


def pause(seconds):
    """Wait for every timer that is due within this time. Qt fires them in order, at any speed."""
    fired = []
    QTimer.singleShot(round(1000 * seconds), Qt.TimerType.PreciseTimer, lambda: fired.append(True))
    wait_until(lambda: fired)


def edit(layer):
    """QGIS 3.22 may lose a GeoPackage's features if it opens it to edit while it draws it."""
    if not layer.isEditable():
        pause(0.05)  # for a redraw that is due to start
        wait_until(lambda: not qgis.utils.iface.mapCanvas().isDrawing())
        assert layer.startEditing()


def brief_search():
    """Return a context in which the search has a small effort, the same on every machine."""
    return mock.patch("relaygis_qgis.core.solve.search.effort.MOST_WORK", 100_000)


def in_background(parameters, feedback, name="place", meanwhile=lambda: None):
    """`meanwhile` is called between the run's preparation and its work."""
    context, outcome = QgsProcessingContext(), []
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(algorithm(name), parameters, context, feedback)
    task.executed.connect(lambda ok, results: outcome.extend([ok, results]))
    meanwhile()
    QgsApplication.taskManager().addTask(task)
    wait_until(lambda: outcome)
    return *outcome, context


def table(path, name):
    return QgsVectorLayer(f"{path}|layername={name}", name)


def record(path):
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT key, value FROM relaygis_plan").fetchall()
    return {key: json.loads(value) for key, value in rows}


def saved(made, path):
    """The layer, written to a file."""
    import processing

    processing.run("native:savefeatures", {"INPUT": made, "OUTPUT": str(path)})
    return str(path)


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"relaygis:{name}")


def temporary(name):
    return dict.fromkeys(SINKS[name], "TEMPORARY_OUTPUT")


def run(name, feedback=None, **parameters):
    """The results, with each sink as a layer and the log under LOG."""
    import processing

    feedback = feedback or QgsProcessingFeedback()
    results = processing.run(f"relaygis:{name}", temporary(name) | parameters, feedback=feedback)
    return results | {"LOG": feedback.textLog()}


def refusal(name, feedback=None, **parameters):
    try:
        run(name, feedback, **parameters)
    except QgsProcessingException as error:
        assert "Traceback" not in str(error), error
        return str(error)
    raise AssertionError("It was not refused.")


def layer(kind, *rows, crs=UTM, fields=()):
    """A memory layer. A row is WKT, or WKT and attributes."""
    address = "&".join([f"{kind}?crs={crs}", *(f"field={field}" for field in fields)])
    made = QgsVectorLayer(address, "made", "memory")
    features = []
    for row in rows:
        wkt, *attributes = (row,) if isinstance(row, str) else row
        features.append(QgsFeature(made.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes(attributes)
    assert made.dataProvider().addFeatures(features)[0]
    return made


def at(*places):
    """WKT coordinates of places given in metres from (X, Y)."""
    return ", ".join(f"{X + x} {Y + y}" for x, y in places)


def points(*places):
    return layer("Point", *(f"POINT({at(place)})" for place in places))


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return f"({at(*corners)})"


def column(result, name):
    return [feature[name] for feature in result.getFeatures()]


def places(result):
    spots = (feature.geometry().asPoint() for feature in result.getFeatures())
    return [(spot.x() - X, spot.y() - Y) for spot in spots]
