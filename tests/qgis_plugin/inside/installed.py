"""The panel's verdict is about now, and nothing of the user's is lost by Save or by a mend."""

import random
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from harness import (
    at,
    box,
    brief_search,
    column,
    edit,
    layer,
    places,
    plugin,
    points,
    record,
    run,
    saved,
    table,
    wait_until,
)
from options import pair, ridge
from panel import press, settled, shown
from plans import load, move
from qgis.core import (
    NULL,
    QgsField,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QVariant
from qgis.utils import iface


def pond(x):
    return f"POLYGON({box(x - 15, -50, x + 15, 50)})"


@contextmanager
def another_program(path):
    """Yield a function that runs SQL there, and returns the summary of the check that follows.

    As a second QGIS does, that program holds the file open in SQLite's write-ahead mode.
    """
    script = """
import sys
from osgeo import ogr
file = ogr.Open(sys.argv[1], 1)
file.ReleaseResultSet(file.ExecuteSQL("PRAGMA journal_mode = WAL"))
for statement in sys.stdin:
    file.ExecuteSQL(statement)
    print(flush=True)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["python3", "-c", script, path], **pipes) as program:

        def execute(statement):
            check = plugin().panel.live.check
            print(statement, file=program.stdin, flush=True)
            program.stdout.readline()
            wait_until(lambda: plugin().panel.live.check is not check)
            return settled()

        yield execute


def write_in(nodes, name, value_of):
    """Fill in a field, which is added if need be, and leave the edits unsaved."""
    edit(nodes)
    if name not in nodes.fields().names():
        nodes.addAttribute(QgsField(name, QVariant.String))
    for feature in nodes.getFeatures():
        nodes.changeAttributeValue(feature.id(), nodes.fields().indexOf(name), value_of(feature))


def groups():
    return [group.name() for group in QgsProject.instance().layerTreeRoot().findGroups()]


def check_the_verdict_follows_the_ground_in_the_project_and_on_disk(folder):
    path, panel = folder / "plan.gpkg", plugin().panel
    file = saved(layer("Polygon", pond(300)), folder / "pond.gpkg")
    water = QgsProject.instance().addMapLayer(QgsVectorLayer(file, "pond"))
    relays = load(path, **pair(AVOID=[water]))["Relays"]
    assert settled()["lower_bound"] == 1

    edit(water)
    water.changeGeometry(1, QgsGeometry.fromWkt(pond(90)))
    assert "alid" not in panel.verdict.text()  # while it checks
    assert settled()["at_fault"] == {"on ground where none may stand": ["R1"]}
    assert settled()["lower_bound"] is None
    assert places(panel.live.overlay.layer("at_fault")) == places(relays)
    panel.save_button.click()
    wait_until(lambda: not panel.live.activity)
    assert "Save or discard those first" in panel.verdict.text()
    assert water.commitChanges()
    assert (settled()["valid"], settled()["lower_bound"]) == (False, None)
    assert "not valid" in run("export", PLAN=str(path), OUTPUT=str(folder / "out.gpx"))["LOG"]

    QgsProject.instance().removeMapLayer(water)
    assert not settled()["valid"]
    with another_program(file) as execute:
        assert not execute("UPDATE gpkg_contents SET description = 1")["valid"]
        move(relays, (91, 0))
        assert not settled()["valid"]
        assert execute("DELETE FROM pond")["valid"]
        assert places(panel.live.overlay.layer("at_fault")) == []

    Path(file).rename(folder / "away.gpkg")
    wait_until(lambda: panel.live.error)
    assert "alid" not in panel.verdict.text()
    assert not panel.save_button.isEnabled()
    (folder / "away.gpkg").rename(file)
    wait_until(lambda: not panel.live.error)
    assert settled()["valid"]


def check_save_and_mend_keep_an_edit_that_another_program_makes_meanwhile(folder):
    from relaygis_qgis.panel import live

    for button, task in (("save", "to_save"), ("mend", "mended")):
        path = folder / f"{button}.gpkg"
        relays = load(path, **pair())["Relays"]
        move(relays, (20, 0))
        relays.commitChanges()
        settled()

        def then_edited(*arguments, task=getattr(live, task), path=path):  # noqa: B008
            result = task(*arguments)
            subprocess.run(["ogrinfo", "-q", path, "-sql", "DELETE FROM relays"], check=True)
            return result

        with mock.patch.object(live, task, then_edited):
            getattr(plugin().panel.live, button)()
        wait_until(lambda: not plugin().panel.live.activity)
        assert "Another program" in plugin().panel.live.error
        assert plugin().panel.live.check.plan.summary["relays"] == 0


def check_edits_to_a_plan_s_own_no_go_area_count_beside_fetched_water(folder):
    import processing

    file = saved(layer("Polygon", pond(300)), folder / "pond.gpkg")
    own = QgsProject.instance().addMapLayer(QgsVectorLayer(file, "pond"))
    values = {"PLAN": str(folder / "plan.gpkg")}
    run("place", **values, **pair(AVOID=[own]))
    water = {"INPUT": layer("Polygon", pond(400)), "LAYER_NAME": "water"}
    processing.run("native:savefeatures", water | {"OUTPUT": str(folder / "ground.gpkg")})
    assert run("verify", **values, GROUND=str(folder))["VALID"]
    edit(own)
    own.changeGeometry(1, QgsGeometry.fromWkt(pond(90)))
    assert not run("verify", **values, GROUND=str(folder))["VALID"]


def check_prices_and_heights_count_or_are_locked(folder):
    path, panel = folder / "plan.gpkg", plugin().panel
    rows = [(f"POINT({at((90, y))})", fee) for y, fee in ((0, 5), (20, 7))]
    poles = saved(layer("Point", *rows, fields=["fee:double"]), folder / "poles.gpkg")
    ground = {"SITES": [poles], "COST_COLUMN": "fee", "DEM": ridge(folder / "dem.tif", 2)}
    layers = load(path, **pair(INPUT=points((0, 0)), GATEWAYS=points((180, 0)), **ground))
    relays = layers["Relays"]
    assert settled()["cost_bound"] == 5
    cost = relays.fields().indexOf("cost")
    assert relays.editFormConfig().readOnly(cost)
    assert "prices" in relays.attributeAlias(cost)

    write_in(relays, "height_m", lambda _: 0.5)
    assert not settled()["valid"]
    assert "not valid" in run("export", PLAN=str(path), OUTPUT=str(folder / "out.gpx"))["LOG"]
    write_in(relays, "height_m", lambda _: 12)
    settled()
    assert press(panel.save_button)["valid"]
    assert column(relays, "height_m") == [12]

    load(folder / "again.gpkg", **pair(INPUT=points((0, 0)), GATEWAYS=points((180, 0)), **ground))
    assert settled()["optimal"]
    with another_program(poles) as execute:
        cheaper = execute("UPDATE poles SET fee = 1 WHERE fee = 7")
        assert (cheaper["cost"], cheaper.get("cost_bound"), cheaper["optimal"]) == (5, None, False)
        assert not execute("DELETE FROM poles WHERE fee = 5")["valid"]


def check_the_verdict_follows_a_plan_that_another_program_edits(folder):
    path = folder / "plan.gpkg"
    load(path, METHOD=1, **pair())
    assert settled()["valid"]
    with another_program(path) as execute:
        assert execute("ALTER TABLE links ADD COLUMN note TEXT DEFAULT 'seen'")["valid"]
        assert execute("DELETE FROM sensors WHERE node_id = 'S2'")["sensors"] == 1
        assert press(plugin().panel.save_button)["relays"] == 1
    assert column(table(path, "links"), "note") == ["seen"]


def check_ground_may_be_edited_under_another_name(folder):
    file = saved(layer("Polygon", pond(300)), folder / "pond.gpkg")
    relays = load(folder / "plan.gpkg", **pair(AVOID=[file]))["Relays"]
    (folder / "alias.gpkg").symlink_to(file)
    water = QgsVectorLayer(str(folder / "alias.gpkg"))
    move(relays, (300, 0))
    settled()
    edit(water)
    move(relays, (301, 0))
    assert "on ground where none may stand" in settled()["at_fault"]
    water.rollBack()


def check_save_keeps_fields_of_links_and_leaves_a_join_out(folder):
    path = folder / "plan.gpkg"
    layers = load(path, **pair())
    relays = layers["Relays"]
    stock = layer("None", ("", "R1", "A-17"), fields=["relay:string", "serial:string"])
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(QgsProject.instance().addMapLayer(stock))
    join.setJoinFieldName("relay")
    join.setTargetFieldName("node_id")
    assert relays.addJoin(join)
    write_in(layers["Links"], "note", lambda link: f"by {link['from_id']}")
    move(relays, (90, 5))
    settled()
    press(plugin().panel.save_button)
    assert column(table(path, "links"), "note") == ["by S1", "by S2"]
    assert "made_serial" not in table(path, "relays").fields().names()
    assert column(relays, "made_serial") == ["A-17"]


def check_temporary_plans_are_told_apart_and_saved_elsewhere(folder):
    import processing

    panel, made = plugin().panel, []
    for _ in range(2):
        processing.runAndLoadResults("relaygis:place", pair(PLAN="TEMPORARY_OUTPUT", METHOD=1))
        settled()
        made.append(iface.activeLayer())
        move(made[-1], (90, 10))
        settled()
    assert groups() == ["Temporary plan 2", "Temporary plan 1"]
    assert shown().count("Links, as edited") == 1
    assert "QGIS deletes it" in panel.title.text()

    answer = (str(folder / "kept_plan"), "")
    with mock.patch("relaygis_qgis.panel.dock.QFileDialog.getSaveFileName", return_value=answer):
        assert press(panel.save_button)["valid"]
    assert groups() == ["kept_plan", "Temporary plan 1"]
    assert "QGIS deletes it" not in panel.title.text()
    assert made[1].source().startswith(str(folder / "kept_plan.gpkg"))
    assert places(table(folder / "kept_plan.gpkg", "relays")) == [(90, 10)]
    move(made[1], (10, 0))
    assert not settled()["valid"]


def check_a_project_s_folder_may_move(folder):
    project = QgsProject.instance()
    (folder / "here").mkdir()
    relays = load(folder / "here" / "plan.gpkg", METHOD=1, **pair())["Relays"]
    move(relays, (10, 0))
    assert relays.commitChanges()
    settled()
    before = shown()
    assert project.write(str(folder / "here" / "site.qgz"))
    project.clear()
    shutil.move(folder / "here", folder / "there")
    assert project.read(str(folder / "there" / "site.qgz"))
    wait_until(lambda: plugin().panel.live and "there" in plugin().panel.live.plan.path.parts)
    assert not settled()["valid"]
    assert (groups(), shown()) == (["plan"], before)


def check_a_mend_shows_its_progress_and_can_be_stopped(folder):
    panel, seen = plugin().panel, []
    relays = load(folder / "plan.gpkg", **pair())["Relays"]
    move(relays, (10, 0))
    settled()

    def stop_at_the_first_news():
        if panel.live.progress and not seen:
            seen.append((panel.progress.isVisible(), panel.progress.text()))
            panel.mend_button.click()

    panel.live.changed.connect(stop_at_the_first_news)
    assert not press(panel.mend_button)["valid"]
    assert seen == [(True, "Reading")]
    assert (len(places(relays)), panel.progress.isVisible()) == (1, False)


def check_a_plan_as_existing_relays_brings_its_gateway(folder):
    values = pair(INPUT=points((0, 0), (5000, 0)), GATEWAYS=points((-50, 0)), GATEWAY_COST=5)
    relays = load(folder / "plan.gpkg", **values)["Relays"]
    for existing in (str(folder / "plan.gpkg"), relays):
        again = run("place", EXISTING=existing, **values)
        assert (again["COST"], column(again["PLANNED_GATEWAYS"], "node_id")) == (0, ["G1", "G2"])


def check_rounds_of_moving_testing_adding_and_mending_lose_nothing(folder):
    import processing

    rng, panel = random.Random(0), plugin().panel

    def somewhere():
        return rng.uniform(0, 400), rng.uniform(0, 400)

    def notes(nodes):
        return dict(zip(column(nodes, "node_id"), column(nodes, "note")))

    path, used = folder / "draft.gpkg", set()
    sensors = points((400, 400), somewhere(), somewhere())
    layers = load(path, **pair(INPUT=sensors, GATEWAYS=points((0, 0)), TIER=1))
    for turn, file in enumerate(("first.gpkg", "second.gpkg", "plan.gpkg"), 1):
        settled()
        used |= set(column(layers["Relays"], "node_id"))
        moved, gone = rng.sample(list(layers["Relays"].getFeatures()), 2)
        move(layers["Relays"], somewhere(), moved["node_id"])
        layers["Relays"].deleteFeature(gone.id())
        with brief_search():
            if not settled()["valid"]:
                press(panel.mend_button)
        used |= set(column(layers["Relays"], "node_id"))
        assert gone["node_id"] not in column(layers["Relays"], "node_id")
        for name in ("Sensors", "Relays", "Gateways"):
            write_in(layers[name], "note", lambda node: f"at {node['node_id']}")
        write_in(layers["Links"], "note", lambda _: "seen")
        live = settled()
        assert press(panel.save_button)["valid"] == live["valid"]
        assert (
            record(path)["summary"]["valid"]
            == run("verify", PLAN=str(path))["VALID"]
            == live["valid"]
        )

        link = rng.choice(list(layers["Links"].getFeatures()))
        row = ("", link["from_id"], link["to_id"], "no")
        news = {
            "LINK_TESTS": layer(
                "None", row, fields=["from_id:string", "to_id:string", "works:string"]
            ),
            "SENSORS": layer("Point", (f"POINT({at(somewhere())})", "new"), fields=["make:string"]),
        }
        before, path = path, folder / file
        with brief_search():
            processing.runAndLoadResults(
                "relaygis:mend", {"PLAN": str(before), "OUTPUT": str(path), **news}
            )
        group = QgsProject.instance().layerTreeRoot().findGroup(path.stem)
        mended = {node.name().partition(" (")[0]: node.layer() for node in group.children()}
        for name in ("Sensors", "Relays", "Gateways"):
            assert notes(layers[name]).items() <= notes(mended[name]).items(), name
        added = [name for name, note in notes(mended["Relays"]).items() if note == NULL]
        assert not used & set(added)
        assert "seen" in column(mended["Links"], "note")
        assert column(mended["Sensors"], "make")[3:] == ["new"] * turn
        stored = record(path)["summary"]
        assert len(stored["rules"]["link_tests"] + stored["rules"].get("lapsed_tests", [])) == turn
        for key in ("valid", "relays", "lower_bound", "idle_relays"):
            assert settled()[key] == stored[key], key
        assert (stored["valid"], stored["relays"], panel.live.plan.path) == (True, len(added), path)
        layers = mended


def check_coverage_for_a_file_that_is_held_loads_under_another_name(folder):
    import processing
    from relaygis_qgis.core.io.output import Output

    load(folder / "plan.gpkg", **pair(RADIO="xbee3"))
    values = {"PLAN": str(folder / "plan.gpkg"), "CELL_SIZE": 40, "OUTPUT": str(folder / "a.tif")}
    run("coverage", **values)
    install = Output._install

    def as_on_windows(output, *more):
        if output.path.exists():
            raise PermissionError
        install(output, *more)

    with mock.patch.object(Output, "_install", as_on_windows):
        written = processing.runAndLoadResults("relaygis:coverage", values)["OUTPUT"]
    loaded = QgsProject.instance().layerTreeRoot().findGroup("plan").children()[-1].layer()
    assert loaded.source() == written == str(folder / "a-2.tif")
