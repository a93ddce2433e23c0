"""From an empty project to a saved plan, by the panel alone."""

import gc
from contextlib import contextmanager
from unittest import mock

from fetching import serving
from harness import (
    FARM,
    SAMPLE,
    X,
    Y,
    at,
    box,
    brief_search,
    column,
    layer,
    pause,
    places,
    plugin,
    points,
    record,
    saved,
    table,
    wait_until,
)
from options import pair, ridge
from panel import LEFT, drag, press, settled
from plans import load
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMessageBox, QScrollArea
from qgis.utils import iface, reloadPlugin


def click(button):
    assert button.isVisible() and button.isEnabled(), button.text()
    QTest.mouseClick(button, LEFT)


def click_map(*spots):
    canvas = iface.mapCanvas()
    for spot in spots:
        pixel = canvas.getCoordinateTransform().transform(QgsPointXY(*spot))
        QTest.mouseClick(canvas.viewport(), LEFT, pos=QPoint(round(pixel.x()), round(pixel.y())))


def choose(combo, start):
    [index] = [index for index in range(combo.count()) if combo.itemText(index).startswith(start)]
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def finish(button):
    """Press a button that starts a run, and wait for its end."""
    pause(0.05)  # for the form to be laid out
    click(button)
    gc.collect()  # which finds whatever the run fails to keep
    wait_until(lambda: plugin().panel.form.run is None)


def plan():
    finish(plugin().panel.form.plan_button)
    summary = settled()
    assert not plugin().panel.form.isVisible(), plugin().panel.form.message.text()
    return summary


def in_sight(*widgets):
    """Wait until the panel is laid out so that the widgets need no scrolling."""
    view = plugin().panel.findChild(QScrollArea).viewport()

    def is_in_sight(widget):
        corner = widget.mapTo(view, widget.rect().bottomRight())
        return widget.isVisible() and view.rect().contains(corner)

    pause(0.05)
    wait_until(lambda: all(map(is_in_sight, widgets)))


@contextmanager
def small_screen():
    """Give the window what a display 768 pixels high leaves, under a title and a task bar."""
    window = iface.mainWindow()
    before = window.size()
    for dock in window.findChildren(QDockWidget, "ResultsViewer"):  # which a batch run opens
        dock.hide()
    window.showNormal()
    window.resize(1366, 700)
    try:
        yield
        assert window.height() == 700
    finally:
        window.resize(before)


def full_form(button):
    """Return the values and the radio's words that a button opens the full form with."""
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    def read_and_close():
        [dialog] = [
            one for one in iface.mainWindow().findChildren(AlgorithmDialog) if one.isVisible()
        ]
        radio = dialog.mainWidget().wrappers["RADIO"].wrappedWidget()
        found.extend([dialog.createProcessingParameters(), radio.currentText()])
        dialog.close()

    found = []
    QTimer.singleShot(0, read_and_close)
    click(button)
    return found


def check_from_an_empty_project_to_a_saved_plan(folder):
    panel, project = plugin().panel, QgsProject.instance()
    form = panel.form
    panel.hide()
    with small_screen(), serving(folder) as services, brief_search():
        click(iface.pluginToolBar().widgetForAction(panel.toggleViewAction()))
        in_sight(form.plan_button, *form.draw_buttons.values())
        click(form.plan_button)
        assert "Choose a layer or a file of sensors" in form.message.text()

        project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        for name, spots in (
            ("GATEWAYS", [(10.5, 45.5)]),
            ("INPUT", [(10.503, 45.502), (10.512, 45.505), (10.515, 45.497)]),
        ):
            click(form.draw_buttons[name])
            pause(0.05)
            iface.mapCanvas().setExtent(QgsRectangle(10.49, 45.49, 10.52, 45.51))
            click_map(*spots)
        choose(form.radio, "Wi-SUN Europe")
        low = form.radio.currentText()
        form.fields["RELAY_HEIGHT"].widget.setValue(8)
        assert low.endswith(" m") and form.radio.currentText() != low
        in_sight(form.plan_button, form.message)

        with mock.patch.object(QFileDialog, "getExistingDirectory", return_value=str(folder)):
            finish(form.fetch_button)
            assert "bounding box goes to 127.0.0.1" in form.message.text()
            in_sight(form.plan_button)
            asked = len(services.requests)
            with mock.patch.object(QMessageBox, "question", return_value=QMessageBox.No):
                finish(form.fetch_button)
            assert len(services.requests) == asked
        assert form.fields["DEM"].layer().name() == "Terrain"
        assert form.columns["HEIGHT_COLUMN"].currentText() == "Heights: height"

        iface.messageBar().clearWidgets()
        assert plan()["valid"]
        assert not iface.messageBar().items(), settled()["warnings"]
        in_sight(panel.save_button, panel.again_button)
        path = folder / "plan.gpkg"
        with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), "")):
            press(panel.save_button)
        project.mapLayersByName("Links")[0].selectAll()
        wait_until(lambda: panel.profile.profile)
        in_sight(panel.profile)
        click(panel.again_button)
        in_sight(form.plan_button)
        values, radio = full_form(form.options_button)
    assert (values["RADIO"], values["TARGET"]) == ("wisun-eu", 0.9)
    assert radio.startswith("Wi-SUN Europe")

    stored = record(path)
    rules = stored["rules"]
    assert (rules["radio"]["name"], rules["target"], rules["relay_height"]) == ("wisun-eu", 0.9, 8)
    assert rules["height_column"] == "height"
    assert {name: [one["path"] for one in many] for name, many in stored["ground"].items()} == {
        "dem": ["dem.tif"],
        "buildings": ["ground.gpkg"],
    }
    assert (stored["summary"]["sensors"], stored["summary"]["gateways"]) == (3, 1)
    assert stored["summary"]["relays"] > 0
    assert len(project.mapLayersByName("Terrain")) == 1


def check_stop_keeps_the_best_plan_and_a_refusal_keeps_the_form(folder):
    panel = plugin().panel
    form = panel.form
    panel.show()
    form.set_values({"INPUT": FARM["INPUT"]})
    finish(form.plan_button)
    assert "No range is given" in form.message.text() and form.plan_button.isEnabled()

    form.set_values({"INPUT": FARM["INPUT"], "SENSOR_RANGE": 60, "TIER": 1, "TIME_LIMIT": 1000})
    assert "Time limit" in form.message.text()
    with small_screen():
        click(form.plan_button)
        wait_until(lambda: form.progress.text().startswith("Searching: "))
        assert "relays" in form.progress.text() and not form.plan_button.isEnabled()
        in_sight(form.progress, form.stop_button)
        finish(form.stop_button)
    assert settled()["valid"] and not form.isVisible()
    assert panel.live.plan.record.summary["stop_reason"] == "interrupted"


def check_planning_again_keeps_the_rules_ground_and_given_nodes(folder):
    panel, project = plugin().panel, QgsProject.instance()
    form = panel.form
    ponds = [layer("Polygon", f"POLYGON({box(x, 200, x + 50, 250)})") for x in (0, 100)]
    ground = {
        "INPUT": points((0, 0), (360, 0), (5000, 0)),
        "GATEWAYS": points((-50, 0)),
        "EXISTING": points((90, 0)),
        "AVOID": [ponds[0], saved(ponds[1], folder / "pond.gpkg")],
        "GATEWAY_COST": 5,
    }
    for name, rules in {
        "ranges": {"SENSOR_RANGE": 100, "RELAY_RANGE": 120, "TIER": 1, "MAX_HOPS": 6, "SEED": 3},
        "radio": {"RADIO": "lorawan-sf7-eu", "TX_POWER": 10, "ENVIRONMENT": 2, "SENSOR_RANGE": 150},
    }.items():
        with brief_search():
            load(folder / f"{name}.gpkg", **ground, **rules)
            first = settled()
            older = panel.live.plan
            click(panel.again_button)
            assert rules.items() <= form.values().items(), form.values()
            assert not {"PROTOCOL", "MAX_LOAD", "RELIABILITY"} & form.values().keys()
            second = plan()
        newer = panel.live.plan
        assert newer.path != older.path and newer.record.rules == older.record.rules
        assert second["cost"] == first["cost"] >= 5
        assert len(newer.record.ground["avoid"]) == 2
        for nodes in ("sensors", "gateways", "relays"):
            old, new = (table(one.path, nodes) for one in (older, newer))
            assert new.fields().names() == old.fields().names()
            assert column(new, "node_id") == column(old, "node_id")
        assert not project.layerTreeRoot().findGroup(name).isVisible()


def check_sensors_are_drawn_into_a_plan_whose_radio_is_calibrated(folder):
    panel = plugin().panel
    form = panel.form
    radio = SAMPLE.parent / "tests/calibration_1/site.json"
    load(folder / "plan.gpkg", INPUT=points((0, 0), (180, 0)), RADIO_FILE=str(radio))
    rules = settled()["rules"]
    values, _ = full_form(panel.options_button)
    assert values["RADIO_FILE"] and not values["RADIO"]
    click(panel.back_button)
    click(panel.again_button)
    click(form.draw_buttons["INPUT"])
    iface.mapCanvas().setDestinationCrs(iface.activeLayer().crs())
    iface.mapCanvas().setExtent(QgsRectangle(X - 200, Y - 500, X + 700, Y + 500))
    click_map((X + 90, Y + 90))
    with brief_search():
        summary = plan()
    assert (summary["sensors"], summary["rules"]) == (3, rules)


def check_a_plan_opens_with_its_ground_and_relays_snap_to_sites(folder):
    panel, project = plugin().panel, QgsProject.instance()
    poles = layer("Point", *(f"POINT({at(one)})" for one in ((90, 0), (90, 40), (400, 300))))
    sites = saved(poles, folder / "poles.gpkg")
    load(folder / "plan.gpkg", **pair(SITES=[sites], DEM=ridge(folder / "dem.tif", 0)))
    settled()
    project.clear()
    pause(0.01)
    panel.open_plan(folder / "plan.gpkg")
    settled()
    ground = project.layerTreeRoot().findGroup("Ground")
    assert [node.name() for node in ground.children()] == ["Permitted sites", "Elevation (DEM)"]
    [relays] = project.mapLayersByName("Relays")
    [(x, y)] = places(relays)
    drag(relays, (x, y), (x, y))  # which sets the view
    snapping = iface.mapCanvas().snappingUtils()
    wait_until(lambda: snapping.snapToMap(QgsPointXY(X + x, Y + y)).isValid())  # its index is built
    drag(relays, places(relays)[0], (x + 5, 45 - y))
    assert places(relays) == [(90, 40 - y)]
    assert settled()["valid"]


def check_the_panel_opens_as_a_tab_beside_the_toolbox(folder):
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    reloadPlugin("relaygis_qgis")
    with small_screen():
        plugin().panel.toggleViewAction().trigger()
        in_sight(plugin().panel.form.plan_button)
    wait_until(lambda: plugin().panel in iface.mainWindow().tabifiedDockWidgets(toolbox))
    toolbox.hide()


def check_the_panel_plans_from_a_shapefile(folder):
    plugin().panel.show()
    sensors = saved(points((0, 0), (180, 0)), folder / "sensors.shp")
    plugin().panel.form.set_values({"INPUT": sensors, "SENSOR_RANGE": 100})
    assert plan()["relays"] == 1
