"""Helpers for the checks that run in QGIS's own Python."""

import os
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

SAMPLE = Path(__file__).resolve().parents[3] / "sample_data"
FARM = {"INPUT": str(SAMPLE / "farm.gpkg"), "SENSOR_RANGE": 60, "RELAY_RANGE": 180}
SINKS = {"place": ("RELAYS", "LINKS", "SENSORS", "PLANNED_GATEWAYS"), "verify": ("CUT_OFF",)}
UTM = "EPSG:32611"
X, Y = 500_000, 5_000_000  # on the zone's central meridian


def start_qgis():
    """Returns what must be kept alive."""
    application = QgsApplication([], True)
    application.initQgis()
    sys.path += [f"{application.pkgDataPath()}/python/plugins", os.environ["QGIS_PLUGINPATH"]]
    import relaygis_qgis
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = relaygis_qgis.classFactory(None)
    plugin.initGui()
    return application, plugin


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
