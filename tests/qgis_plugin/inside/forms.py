"""The forms as a user meets them: the dialog, batch mode, the modeller, the menu and the log."""

from pathlib import Path

from harness import FARM, algorithm, plugin, points, refusal, run, saved, wait_until
from options import pair
from panel import settled
from plans import load
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QTextEdit
from qgis.utils import iface


def dialog_of(name, values=None):
    import processing

    return processing.createAlgorithmDialog(f"relaygis:{name}", values or {})


def check_lengths_are_plain_metres_in_the_dialog_batch_and_modeller(folder):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    place, model = algorithm("place"), QgsProcessingModelAlgorithm()
    QgsProject.instance().addMapLayer(points((0, 0)))
    dialog, batch = dialog_of("place"), BatchAlgorithmDialog(algorithm("place"))
    lengths = [one for one in place.parameterDefinitions() if one.type() == "distance"]
    assert len(lengths) >= 5
    modeller, table = ModelerParametersDialog(place, model), batch.mainWidget()
    for length in lengths:
        name = length.name()
        for wrapper in (
            dialog.mainWidget().wrappers[name],
            table.wrappers[0][table.parameter_to_column[name]],
        ):
            assert isinstance(wrapper.wrappedWidget(), QDoubleSpinBox), name
        header = table.tblParameters.horizontalHeaderItem(table.parameter_to_column[name])
        assert header.text().endswith("(metres)")
        modelled = modeller.widget.widget.wrappers[name]
        boxes = modelled.findChildren(QComboBox)
        assert modelled.findChildren(QDoubleSpinBox)
        assert not any(box.findText("feet") >= 0 for box in boxes), name
    dialog.mainWidget().wrappers["SENSOR_RANGE"].wrappedWidget().setValue(60.96)
    assert dialog.createProcessingParameters()["SENSOR_RANGE"] == 60.96


def check_the_form_starts_with_what_a_newcomer_needs(folder):
    from relaygis_qgis.compat import ADVANCED

    place = algorithm("place")
    inputs = [one for one in place.parameterDefinitions() if not one.isDestination()]
    first = [one.name() for one in inputs if not one.flags() & ADVANCED]
    assert {"INPUT", "RADIO", "SENSOR_RANGE", "RELAY_RANGE", "GATEWAYS", "DEM", "AVOID"} <= set(
        first
    )
    assert {"TARGET", "SITES", "RELAY_HEIGHT", "TIME_LIMIT"} <= set(first)
    assert len(first) <= 16
    assert [one.name() for one in inputs][-3:] == ["COVER", "EPSILON", "STEINER"]


def check_the_menu_and_an_offline_help(folder):
    assert plugin().menu.menuAction() in iface.pluginMenu().actions()
    entries = [action.text() for action in plugin().menu.actions() if action.text()]
    assert {"Place relays…", "Export waypoints…", "Open a plan…", "Help"} <= set(entries)
    for name in ("place", "verify", "export", "calibrate", "coverage", "fetch"):
        page = Path(QUrl(algorithm(name).helpUrl()).toLocalFile()).read_text("utf-8")
        assert f"<h2>{algorithm(name).displayName()}</h2>" in page
        assert "http" not in page


def check_the_menu_and_the_button_open_export_for_the_panel_s_plan(folder):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    def read_and_close():
        [dialog] = [
            one for one in iface.mainWindow().findChildren(AlgorithmDialog) if one.isVisible()
        ]
        offered.append(dialog.createProcessingParameters()["PLAN"])
        dialog.close()

    load(folder / "plan.gpkg", **pair())
    settled()
    offered = []
    [entry] = [action for action in plugin().menu.actions() if action.text().startswith("Export")]
    for open_form in (entry.trigger, plugin().panel.export_button.click):
        QTimer.singleShot(0, read_and_close)
        open_form()
    assert offered == [str(folder / "plan.gpkg")] * 2


def check_a_run_from_the_dialog_logs_a_table_and_opens_the_panel(folder):
    project = QgsProject.instance()
    sensors = project.addMapLayer(points((0, 0), (300, 0)))
    dialog = dialog_of("place", {"INPUT": sensors, "SENSOR_RANGE": 100})
    dialog.show()
    dialog.runAlgorithm()
    wait_until(lambda: plugin().panel.live and plugin().panel.live.check)
    [group] = project.layerTreeRoot().findGroups()
    assert [node.name() for node in group.children()] == ["Relays", "Sensors", "Links"]
    assert "no plan can use fewer than 2" in plugin().panel.verdict.text()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText().splitlines()
    rows = [line for line in log if line.startswith(("Sensors ", "Rules ", "Longest link "))]
    assert [row[14] != " " == row[13] for row in rows] == [True] * 3, rows
    dialog.close()


def check_verify_never_takes_one_layer_for_sensors_and_relays(folder):
    relays = QgsProject.instance().addMapLayer(points((0, 0), (90, 0), (180, 0)))
    iface.setActiveLayer(relays)
    values = dialog_of("verify", {"SENSOR_RANGE": 100}).createProcessingParameters()
    assert "Choose a “Plan”, or else both" in refusal("verify", **values)
    path = saved(relays, folder / "relays.gpkg")
    for sensors, same in ((relays, relays.id()), (path, f"{path}|layername=relays")):
        message = refusal("verify", INPUT=sensors, RELAYS=same, SENSOR_RANGE=100)
        assert "both “Sensors” and “Relays”" in message
    relays.selectByIds([2])
    chosen = QgsProcessingFeatureSourceDefinition(relays.id(), True)
    assert run("verify", INPUT=relays, RELAYS=chosen, SENSOR_RANGE=100)["VALID"]


def check_a_model_saved_with_the_first_release_still_runs(folder):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(Path(__file__).with_name("release_1.model3")))
    results = processing.run(model, {"sensors": FARM["INPUT"], "verify:cut_off": "memory:"})
    assert results["CHILD_RESULTS"]["verify"]["VALID"] is True
    assert results["CHILD_RESULTS"]["place"]["LINKS"]
    assert results["verify:cut_off"].featureCount() == 0
