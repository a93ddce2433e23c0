"""The plugin reads what the command reads."""

import runpy

from harness import SAMPLE, column, run
from qgis.core import QgsCoordinateTransformContext, QgsProject, QgsVectorLayer


def check_the_backend_keeps_the_contract(folder):
    from relaygis_qgis.backend import Shipped

    contract = runpy.run_path(str(SAMPLE.parent / "tests/backend_contract.py"))
    backend = Shipped(QgsCoordinateTransformContext())
    for clause in contract["CLAUSES"]:
        (folder / clause.__name__).mkdir()
        clause(backend, contract["core_of"](backend), folder / clause.__name__)


def check_a_column_of_hemispheres_is_read_as_by_the_command(folder):
    assert run("verify", PLAN=str(folder / "plan.gpkg"))["VALID"]

    poles = QgsProject.instance().addMapLayer(QgsVectorLayer(str(folder / "poles.csv"), "poles"))
    plan = run("place", INPUT=str(folder / "sensors.csv"), SENSOR_RANGE=60, SITES=[poles])
    [relay] = plan["RELAYS"].getFeatures()
    assert round(relay.geometry().asPoint().x(), 6) == -117.08
    assert column(plan["SENSORS"], "id") == ["007", "008"]
