"""The dock panel, worked with the mouse and its buttons."""

import re
import sqlite3
import threading
from contextlib import closing
from unittest import mock

import numpy as np
import qgis.utils
from desktop import colours
from harness import (
    X,
    Y,
    at,
    box,
    column,
    edit,
    layer,
    pause,
    places,
    plugin,
    points,
    record,
    run,
    wait_until,
)
from options import pair, ridge
from plans import load, move
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

LEFT = Qt.MouseButton.LeftButton


def settled():
    """The panel's summary, once it has nothing more to do."""
    panel = plugin().panel
    pause(0.01)
    wait_until(
        lambda: panel.live and not (panel.live.activity or panel.live._watcher.files_written())
    )
    assert not panel.live.error, panel.live.error
    return panel.live.check.plan.summary


def press(button):
    assert button.isEnabled()
    QTest.mouseClick(button, LEFT)
    return settled()


def drag(relays, start, end):
    """With the tool that moves features: one click picks a relay up, and another puts it down."""
    canvas = iface.mapCanvas()
    canvas.setDestinationCrs(relays.crs())
    canvas.setExtent(QgsRectangle(X - 200, Y - 500, X + 700, Y + 500))
    iface.setActiveLayer(relays)
    edit(relays)
    iface.actionMoveFeature().trigger()
    for x, y in (start, end):
        pixel = canvas.getCoordinateTransform().transform(QgsPointXY(X + x, Y + y))
        QTest.mouseClick(canvas.viewport(), LEFT, pos=QPoint(round(pixel.x()), round(pixel.y())))
    iface.actionPan().trigger()


def shown():
    root = QgsProject.instance().layerTreeRoot()
    return [node.name() for node in root.findLayers() if node.isVisible()]


def check_drag_see_mend_and_save(folder):
    from relaygis_qgis.core.io.show import palette

    path, panel = folder / "plan.gpkg", plugin().panel
    sensors = points((0, 0), (180, 0), (240, 0))
    relays = load(path, **pair(INPUT=sensors, GATEWAYS=points((-50, 0))))["Relays"]
    assert settled()["valid"]
    assert not panel.isHidden()
    assert not panel.mend_button.isEnabled()
    assert shown() == ["Gateways", "Relays", "Sensors", "Links"]

    drag(relays, places(relays)[0], (90, 240))
    assert settled()["cut_off"] == ["S2", "S3"]
    marks = ["Breaks", "Relays at fault", "Cut-off sensors"]
    assert shown() == [*marks, "Gateways", "Relays", "Sensors", "Links, as edited"]
    marked = panel.live.overlay.layer("cut_off")
    assert places(marked) == [(180, 0), (240, 0)]
    assert {colour for _, colour in colours(marked)} == {palette.BEHIND.colour}
    breaks = panel.live.overlay.layer("breaks")
    assert len(column(breaks, "fault")) == 2
    assert "centralpoint" in str(breaks.renderer().symbol().symbolLayer(1).properties()).lower()
    assert re.search(r"S2 and S1 are 180.\d m apart, and the range is 100 m", panel.verdict.text())
    panel.verdict.linkActivated.emit("0")
    assert iface.mapCanvas().extent().center().distance(X + 90, Y) < 1
    assert "R1" not in column(panel.live.overlay.layer("links"), "to_id")
    assert "2 sensors are cut off" in panel.verdict.text()
    [dragged] = places(relays)

    assert press(panel.mend_button)["valid"]
    assert "No sensor needs R1" in panel.verdict.text()
    assert places(panel.live.overlay.layer("cut_off")) == []
    named = dict(zip(column(relays, "node_id"), places(relays)))
    assert (sorted(named), named["R1"]) == (["R1", "R2", "R3"], dragged)
    assert set(column(relays, "role")) == {"access", "backbone"}
    relays.undoStack().undo()
    assert not settled()["valid"]
    relays.undoStack().redo()
    assert settled()["valid"]

    assert press(panel.save_button)["valid"]
    assert shown() == ["Gateways", "Relays", "Sensors", "Links"]
    [links] = QgsProject.instance().mapLayersByName("Links")
    assert "R3" in column(links, "from_id") + column(links, "to_id")
    assert (record(path)["summary"]["relays"], len(places(relays))) == (3, 3)
    assert relays.labelsEnabled()
    move(relays, (5000, 0), "R3")
    assert not settled()["valid"]


def check_saving_keeps_the_user_s_own_fields(folder):
    rows = [(f"POINT({at((x, 0))})", "by cable", 7) for x in (0, 180)]
    sensors = layer("Point", *rows, fields=["connected:string", "hops:integer"])
    path, panel = folder / "plan.gpkg", plugin().panel
    relays = load(path, **pair(INPUT=sensors))["Relays"]
    for place, names in (
        ((20, 0), ["connected", "fault", "connected_1"]),
        ((90, 5), ["connected_1"]),
    ):
        move(relays, place)
        settled()
        press(panel.save_button)
        [saved] = QgsProject.instance().mapLayersByName("Sensors")
        assert saved.fields().names() == ["fid", "node_id", *names, "hops"]
        assert (column(saved, "connected_1"), column(saved, "hops")) == (["by cable"] * 2, [7, 7])


def check_adding_deleting_and_discarding(folder):
    panel = plugin().panel
    relays = load(folder / "plan.gpkg", **pair())["Relays"]
    settled()
    edit(relays)
    relays.deleteFeatures(relays.allFeatureIds())
    assert (settled()["valid"], settled()["relays"]) == (False, 0)
    drawn = QgsFeature(relays.fields())
    drawn.setGeometry(QgsGeometry.fromWkt(f"POINT({at((90, 20))})"))
    relays.addFeature(drawn)
    assert settled()["valid"]
    assert column(panel.live.overlay.layer("links"), "to_id") == ["R2", "R2"]
    relays.rollBack()
    assert settled()["optimal"]
    assert shown() == ["Relays", "Sensors", "Links"]


def check_mending_keeps_the_plan_s_rules_and_existing_relays(folder):
    lake = [layer("Polygon", f"POLYGON({box(230, -20, 310, 20)})")]
    values = pair(INPUT=points((0, 0), (360, 0)), EXISTING=points((90, 0)), AVOID=lake)
    for name, rules in (("one", {"TIER": 1}), ("two", {"REDUNDANCY": 2})):
        relays = load(folder / f"{name}.gpkg", **values, **rules)["Relays"]
        planned = settled()["relays"]
        assert plugin().panel.live.plan.path.stem == name
        edit(relays)
        relays.deleteFeatures([next(relays.getFeatures("node_id = 'R1'")).id()])
        assert not settled()["valid"]
        summary = press(plugin().panel.mend_button)
        assert summary["valid"]
        assert summary["relays"] <= planned + 1
        roles = dict(zip(column(relays, "node_id"), column(relays, "role")))
        assert len(roles) == summary["relays"] + 1
        assert [node for node, role in roles.items() if role == "existing"] == ["E1"]
        assert run("verify", PLAN=str(folder / f"{name}.gpkg"))["VALID"]


def check_a_selected_link_shows_its_fields_and_its_profile(folder):
    panel = plugin().panel
    layers = load(folder / "plan.gpkg", **pair(DEM=ridge(folder / "dem.tif", 2)))
    settled()
    layers["Links"].selectByExpression("from_id = 'S1'")
    wait_until(lambda: panel.profile.profile)
    profile = panel.profile.profile
    assert np.allclose(
        [profile.ray[0], profile.ray[-1], profile.ground.max()], [102, 106, 102], atol=0.1
    )
    assert "Link from S1 to R1" in panel.link.text()
    assert "Clearance (m)" in panel.link.text()
    assert not panel.profile.grab().isNull()

    move(layers["Relays"], (95, 0))
    settled()
    assert panel.profile.isHidden()
    panel.live.overlay.layer("links").selectByExpression("from_id = 'S2'")
    wait_until(lambda: panel.profile.profile)
    assert round(panel.profile.profile.distance[-1]) == 85


def check_the_command_s_radio_plan_is_checked_and_mended(folder):
    panel = plugin().panel
    panel.open_plan(folder / "plan.gpkg")
    assert settled()["valid"]
    assert "wisun-us at" in panel.verdict.text()
    QgsProject.instance().mapLayersByName("Links")[0].selectAll()
    wait_until(lambda: "Loss in free space (dB)" in panel.link.text())
    assert "Margin (dB)" in panel.link.text()
    move(iface.activeLayer(), (-3000, 0))
    assert not settled()["valid"]
    assert press(panel.mend_button)["valid"]
    assert press(panel.save_button)["valid"]


def check_a_relay_that_cannot_be_joined_is_named(folder):
    panel = plugin().panel
    relays = load(folder / "plan.gpkg", **pair(DEM=ridge(folder / "dem.tif", 0)))["Relays"]
    settled()
    move(relays, (90, 450))  # off the DEM
    settled()
    assert press(panel.mend_button)["cut_off"] == []
    assert "No way was found to connect R1: move or delete it." in panel.verdict.text()


def check_a_plan_is_opened_from_disk_and_its_lost_ground_is_named(folder):
    panel, path = plugin().panel, folder / "plan.gpkg"
    run("place", PLAN=str(path), **pair(DEM=ridge(folder / "dem.tif", 0)))
    (folder / "dem.tif").unlink()
    panel.open_plan(path)
    wait_until(lambda: panel.live and panel.live.error)
    assert shown() == ["Relays", "Sensors", "Links"]
    assert "no longer there" in panel.verdict.text()
    assert not panel.mend_button.isEnabled()


def check_layers_may_be_removed_and_the_plugin_unloaded_during_a_check(folder):
    """An error in any slot, then or later, fails this."""
    project, path = QgsProject.instance(), folder / "plan.gpkg"

    def start_a_check():
        plugin().panel.open_plan(path)
        settled()
        relays = iface.activeLayer()
        move(relays, (20, 0))
        relays.commitChanges()
        settled()
        plugin().panel.live.mend()
        return relays

    run("place", PLAN=str(path), **pair())
    project.removeMapLayer(start_a_check())
    assert not settled()["valid"]  # as the file has it
    project.removeMapLayer(plugin().panel.live.overlay.layer("links"))
    start_a_check()
    project.clear()
    wait_until(lambda: plugin().panel.live is None)
    assert not project.mapLayers()

    relays = start_a_check()
    assert qgis.utils.unloadPlugin("relaygis_qgis")
    try:
        move(relays, (30, 0))
        pause(0.2)
        assert shown() == ["Relays", "Sensors", "Links"]
        assert not [one for one in iface.pluginMenu().actions() if one.text() == "relaygis"]
    finally:
        assert qgis.utils.loadPlugin("relaygis_qgis")
        assert qgis.utils.startPlugin("relaygis_qgis")


def check_a_mend_that_ends_as_its_project_closes_stays_out_of_the_next(folder):
    from relaygis_qgis.panel import live

    panel, project = plugin().panel, QgsProject.instance()
    relays = load(folder / "plan.gpkg", **pair())["Relays"]
    move(relays, (20, 0))
    relays.commitChanges()
    assert not settled()["valid"]
    mended, has_ended, may_return = live.mended, threading.Event(), threading.Event()

    def held_back(*arguments):
        result = mended(*arguments)
        has_ended.set()
        may_return.wait()
        return result

    with mock.patch.object(live, "mended", held_back):
        panel.live.mend()
    wait_until(has_ended.is_set)
    may_return.set()
    panel._thread.submit(int).result()  # the mend's result now waits for the event loop
    project.clear()
    pause(0.05)
    assert panel.live is None and not project.mapLayers()


def check_save_keeps_a_plan_that_another_run_has_saved_meanwhile(folder):
    path, other = folder / "plan.gpkg", folder / "other.gpkg"
    run("place", **pair(INPUT=points((0, 0), (50, 0), (99, 0)), PLAN=str(other)))
    load(path, **pair())
    settled()
    live = plugin().panel.live
    write = live._write

    def after_the_other_run(*checked):
        with closing(sqlite3.connect(other)) as source, closing(sqlite3.connect(path)) as target:
            source.backup(target)
        write(*checked)
        live._watcher._poll()  # which notices the other run, and must leave the message

    live._write = after_the_other_run
    live.save()
    wait_until(lambda: not live.activity)
    assert "Another plan was saved" in live.error
    assert record(path)["summary"]["sensors"] == 3
