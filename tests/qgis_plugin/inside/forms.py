"""The forms as a user meets them: the dialog, batch mode, the modeller, the menu and the log."""

import gc
from pathlib import Path
from unittest import mock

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
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QFileDialog, QTextEdit
from qgis.utils import iface


def dialog_of(name, values=None):
    import processing

    return processing.createAlgorithmDialog(f"relaygis:{name}", values or {})


def entry(start):
    [action] = [one for one in plugin().menu.actions() if one.text().startswith(start)]
    return action.trigger


def full_form(open_form):
    """Return the values that a form opens with, and under WORDS those of its radio."""
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    def read_and_close():
        [dialog] = [
            one for one in iface.mainWindow().findChildren(AlgorithmDialog) if one.isVisible()
        ]
        radio = dialog.mainWidget().wrappers.get("RADIO")
        found.update(dialog.createProcessingParameters())
        found["WORDS"] = radio and radio.wrappedWidget().currentText()
        dialog.close()

    found = {}
    QTimer.singleShot(0, read_and_close)
    open_form()
    return found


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
    assert len(first) <= 17
    assert [one.name() for one in inputs][-3:] == ["COVER", "EPSILON", "STEINER"]


def check_the_menu_and_an_offline_help(folder):
    assert plugin().menu.menuAction() in iface.pluginMenu().actions()
    entries = [action.text() for action in plugin().menu.actions() if action.text()]
    assert {"Place relays…", "Export waypoints…", "Open a plan…", "Help"} <= set(entries)
    for name in ("place", "verify", "export", "calibrate", "coverage", "fetch"):
        page = Path(QUrl(algorithm(name).helpUrl()).toLocalFile()).read_text("utf-8")
        assert f"<h2>{algorithm(name).displayName()}</h2>" in page
        assert "http" not in page


def check_export_asks_for_a_file_and_the_menu_offers_the_panel_s_plan(folder):
    load(folder / "plan.gpkg", **pair())
    settled()
    assert full_form(entry("Export"))["PLAN"] == str(folder / "plan.gpkg")
    assert not full_form(entry("Calibrate"))["INPUT"]
    iface.messageBar().clearWidgets()
    with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(folder / "a"), "kml")):
        plugin().panel.export_button.click()
    gc.collect()  # which must leave the run its context, or QGIS crashes
    wait_until(lambda: "relaygis" in [one.title() for one in iface.messageBar().items()])
    assert "<name>R1</name>" in (folder / "a.kml").read_text("utf-8")


def check_only_the_menu_opens_the_form_with_its_last_values(folder):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    sensors = QgsProject.instance().addMapLayer(points((0, 0), (180, 0)))
    load(folder / "plan.gpkg", INPUT=sensors.id(), SENSOR_RANGE=95, METHOD=1)
    settled()
    values = full_form(entry("Place"))
    assert (values["INPUT"], values["SENSOR_RANGE"], values["METHOD"]) == (sensors.id(), 95, 1)
    assert values["PLAN"] != str(folder / "plan.gpkg")
    model = QgsProcessingModelAlgorithm()
    step = ModelerParametersDialog(algorithm("place"), model).createAlgorithm()
    assert not step.parameterSources()["METHOD"][0].staticValue()
    assert "No range is given" in refusal("place", INPUT=sensors)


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
    assert {"Rests on", "Sensors", "Rules"} <= {line.split(":")[0] for line in log}, log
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
