"""From an empty project to a saved plan, by the panel alone."""

import gc
from contextlib import contextmanager
from unittest import mock

from fetching import serving
from forms import full_form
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
from plans import load, move
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsTask,
)
from qgis.PyQt.QtCore import QObject, QPoint
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMessageBox, QPushButton, QScrollArea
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


def give_file(box, path):
    with mock.patch.object(QFileDialog, "getOpenFileName", return_value=(str(path), "")):
        choose(box, "A ")


def save_as(path):
    with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), "")):
        press(plugin().panel.save_button)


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
        asked = form.questions
        assert asked.forwards.isChecked() and not asked.environment.isVisible()
        choose(asked.radio.make, "Wi-SUN Europe")
        assert not (asked.forwards.isChecked() or asked.lengths["SENSOR_RANGE"].isVisible())
        low = asked.radio.mode.currentText()
        asked.lengths["RELAY_HEIGHT"].setText("8")
        choose(asked.environment, "Open")
        assert low.endswith(" m") and asked.radio.mode.currentText() != low
        in_sight(form.plan_button, form.message)

        with mock.patch.object(QFileDialog, "getExistingDirectory", return_value=str(folder)):
            finish(form.fetch_button)
            assert "bounding box goes to 127.0.0.1" in form.message.text()
            in_sight(form.plan_button)
            requests = len(services.requests)
            with mock.patch.object(QMessageBox, "question", return_value=QMessageBox.No):
                finish(form.fetch_button)
            assert len(services.requests) == requests
        assert asked.layers["DEM"].currentText() == "Terrain"

        iface.messageBar().clearWidgets()
        assert plan()["valid"]
        said = [one.text() for one in iface.messageBar().items() if one.title() == "relaygis"]
        assert not said, said  # QGIS itself tells of a task that was slow
        in_sight(panel.save_button, panel.again_button)
        path = folder / "plan.gpkg"
        save_as(path)
        project.mapLayersByName("Links")[0].selectAll()
        wait_until(lambda: panel.profile.profile)
        in_sight(panel.profile)
        click(panel.again_button)
        in_sight(form.plan_button)
        values = full_form(form.options_button.click)
    assert (values["RADIO"], values["ENVIRONMENT"], values["RELAY_HEIGHT"]) == ("wisun-eu", 0, 8)
    assert values["WORDS"].startswith("Wi-SUN Europe")

    stored = record(path)
    rules = stored["rules"]
    assert (rules["radio"]["name"], rules["target"], rules["relay_height"]) == ("wisun-eu", 0.9, 8)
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

    statuses = []
    watching = QgsApplication.taskManager().statusChanged.connect(lambda _, to: statuses.append(to))
    form.set_values({"INPUT": FARM["INPUT"], "RADIO": "xbee3-pro", "TIME_LIMIT": 1000})
    assert "Time limit" in form.message.text()
    with small_screen():
        click(form.plan_button)
        wait_until(lambda: "relays" in form.progress.text())
        assert not form.plan_button.isEnabled()
        in_sight(form.progress, form.stop_button)
        finish(form.stop_button)
    assert settled()["valid"] and not form.isVisible()
    assert panel.live.plan.record.summary["stop_reason"] == "interrupted"
    QObject.disconnect(watching)
    assert statuses[-1] == QgsTask.TaskStatus.Complete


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
    values = full_form(panel.options_button.click)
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


def check_a_csv_is_chosen_as_a_file_and_a_new_project_forgets_it(folder):
    form = plugin().panel.form
    asked = form.questions
    plugin().panel.show()
    (folder / "sensors.csv").write_text("tag;lon;lat\n007;10,5;45,5\n008;10,502;45,5\n")
    (folder / "gateway.csv").write_text("lon,lat\n10.5,45.5001\n")
    give_file(asked.layers["INPUT"], folder / "sensors.csv")
    give_file(asked.layers["GATEWAYS"], folder / "gateway.csv")
    give_file(asked.radio.make, SAMPLE.parent / "tests/calibration_2/site.json")
    choose(asked.id_field, "Ids: tag")
    assert (plan()["gateways"], settled()["calibrated"]) == (1, True)
    assert column(table(plugin().panel.live.plan.path, "sensors"), "node_id") == ["007", "008"]
    QgsProject.instance().clear()
    assert form.values() == {} and asked.layers["GATEWAYS"].currentText() == ""


def check_the_only_layer_of_points_is_offered_and_a_selection_is_planned(folder):
    form = plugin().panel.form
    plugin().panel.show()
    sensors = QgsProject.instance().addMapLayer(points((0, 0), (180, 0), (900, 0)))
    assert form.values() == {"INPUT": sensors.id()}
    sensors.selectByIds([1, 2])
    click(form.questions.selected_only)
    form.questions.lengths["SENSOR_RANGE"].setText("330 ft")
    assert (plan()["sensors"], settled()["relays"]) == (2, 1)


def check_planning_again_takes_the_user_s_own_layer_and_the_project_reopens(folder):
    panel, project = plugin().panel, QgsProject.instance()
    panel.show()
    sensors = iface.addVectorLayer(saved(points((0, 0), (180, 0)), folder / "own.gpkg"), "", "ogr")
    panel.form.questions.lengths["SENSOR_RANGE"].setText("100")
    assert plan()["sensors"] == 2
    added = QgsFeature(sensors.fields())
    added.setGeometry(QgsGeometry.fromWkt(f"POINT({at((360, 0))})"))
    assert sensors.dataProvider().addFeature(added)
    click(panel.again_button)
    assert plan()["sensors"] == 3
    names = [one.name() for one in project.mapLayers().values()]
    assert len(set(names)) == len(names) == 7, names
    save_as(folder / "plan.gpkg")
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == ["plan"]
    assert project.write(str(folder / "project.qgz")) and project.read(str(folder / "project.qgz"))
    assert settled()["valid"] and len(project.mapLayers()) == 4

    click(panel.again_button)
    assert panel.form.questions.layers["INPUT"].currentText() == "own"
    click(panel.back_button)
    move(project.mapLayersByName("Sensors")[0], (1, 0), "S1")
    settled()
    click(panel.again_button)
    assert "since you have edited them" in panel.form.message.text()


def check_planning_again_keeps_link_tests_rasters_and_the_time_limit(folder):
    panel = plugin().panel
    (folder / "tests.csv").write_text("from_id,to_id,works\nS1,G1,no\n")
    rasters = [ridge(folder / f"{name}.tif", 0) for name in "ab"]
    more = {"MORE_DEM": rasters[1:], "LINK_TESTS": str(folder / "tests.csv"), "TIME_LIMIT": 2}
    load(folder / "plan.gpkg", **pair(GATEWAYS=points((-50, 0)), DEM=rasters[0], **more))
    first = settled()
    click(panel.again_button)
    second = plan()
    assert second["rules"] == first["rules"] and len(second["rules"]["link_tests"]) == 1
    assert (second["time_limit"], len(panel.live.plan.record.ground["dem"])) == (2, 2)


def check_a_run_does_not_outlive_its_project(folder):
    form = plugin().panel.form
    plugin().panel.show()
    form.set_values({"INPUT": FARM["INPUT"], "SENSOR_RANGE": 60, "TIER": 1, "TIME_LIMIT": 1000})
    pause(0.05)
    click(form.plan_button)
    wait_until(lambda: "relays" in form.progress.text())
    QgsProject.instance().clear()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    pause(0.1)
    assert not QgsProject.instance().mapLayers() and form.plan_button.isEnabled()


def check_enabled_again_it_shows_the_project_s_plan_with_icons(folder):
    load(folder / "plan.gpkg", **pair())
    settled()
    reloadPlugin("relaygis_qgis")
    plugin().panel.toggleViewAction().trigger()
    assert settled()["valid"] and not plugin().panel.form.isVisible()
    bare = [
        one.text()
        for one in plugin().panel.findChildren(QPushButton)
        if one.icon().pixmap(16).isNull()
    ]
    assert not bare, bare


def check_in_a_transaction_every_edit_and_undo_is_checked(folder):
    project = QgsProject.instance()
    project.setAutoTransaction(True)
    try:
        relays = load(folder / "plan.gpkg", **pair())["Relays"]
        assert settled()["valid"]
        move(relays, (91, 1))
        assert type(relays.editBuffer()).__name__.endswith("Passthrough") and settled()["valid"]
        move(relays, (10, 0))
        assert not settled()["valid"]
        relays.undoStack().undo()
        assert settled()["valid"]
        relays.undoStack().redo()
        assert not settled()["valid"]
        assert press(plugin().panel.mend_button)["valid"]
        assert press(plugin().panel.save_button)["valid"]
        assert record(folder / "plan.gpkg")["summary"]["relays"] == 2
    finally:
        project.setAutoTransaction(False)


def check_in_a_transaction_no_sensor_is_lost_while_the_map_is_drawn(folder):
    project = QgsProject.instance()
    project.setAutoTransaction(True)
    try:
        field = [(index % 60 * 0.5, index // 60 * 0.5) for index in range(2000)]
        sensors = load(folder / "plan.gpkg", **pair(INPUT=points(*field, (180, 0))))["Sensors"]
        settled()
        for shift in (0.1, 0.2, 0.3):
            move(sensors, (shift, 0), "S1")
            sensors.triggerRepaint()
            assert settled()["sensors"] == 2001
        sensors.rollBack()
    finally:
        project.setAutoTransaction(False)


def check_a_mended_plan_hides_the_one_that_it_mends(folder):
    import processing

    load(folder / "plan.gpkg", **pair())
    settled()
    values = {"PLAN": str(folder / "plan.gpkg"), "SENSORS": points((360, 0))}
    processing.runAndLoadResults("relaygis:mend", values | {"OUTPUT": str(folder / "mended.gpkg")})
    wait_until(lambda: plugin().panel.live.plan.path.stem == "mended")
    settled()
    groups = QgsProject.instance().layerTreeRoot().findGroups()
    assert {one.name(): one.isVisible() for one in groups} == {"mended": True, "plan": False}
    assert "<b>New relays:</b> 1" in plugin().panel.verdict.text()
