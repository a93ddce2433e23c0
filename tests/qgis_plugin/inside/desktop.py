"""As the desktop runs it: in the background, cancelled, in a model, and loaded with its styles."""

import gc

from harness import (
    FARM,
    SAMPLE,
    algorithm,
    in_background,
    pause,
    refusal,
    run,
    temporary,
    wait_until,
)
from qgis.core import (
    QgsExpression,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt, QThreadPool

Source = QgsProcessingModelChildParameterSource


def colours(layer):
    """The colour that QGIS draws each feature in."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        found.append((feature, renderer.symbolForFeature(feature, context).color().name()))
    renderer.stopRender(context)
    return found


def assert_styled(sensors, relays, links):
    from relaygis_qgis.core.io.show import palette

    assert {colour for _, colour in colours(sensors)} == {palette.SENSOR.colour}
    for layer, field, looks in ((relays, "role", palette.RELAYS), (links, "kind", palette.LINKS)):
        assert all(colour == looks[feature[field]].colour for feature, colour in colours(layer))
    assert relays.labelsEnabled()
    assert relays.labeling().settings().fieldName == "node_id"
    assert not QgsExpression(links.labeling().settings().fieldName).hasParserError()


def check_background_runs_follow_each_other_in_one_process(folder):
    """Threads end between the runs, as they do after half a minute on the desktop."""
    degrees = {"INPUT": str(SAMPLE / "gateway.geojson"), "GATEWAYS": FARM["INPUT"]}
    for change in ({"METHOD": 1, "SENSOR_RANGE": 150}, degrees) * 2:
        feedback = QgsProcessingFeedback()
        ok, results, context = in_background(FARM | temporary("place") | change, feedback)
        assert ok, feedback.textLog()
        assert results["VALID"] is True
        assert feedback.progress() == 100
        crs = context.getMapLayer(results["RELAYS"]).crs()
        assert crs.toWkt()
        QThreadPool.globalInstance().waitForDone()  # which ends the pool's threads
        pause(0)
        assert crs.toWkt(), "the CRS of the result died with the thread"


def check_cancel_stops_the_search_and_writes_nothing(folder):
    """The search is given far longer than the check may take."""
    feedback, relays = QgsProcessingFeedback(), folder / "relays.gpkg"
    feedback.progressChanged.connect(
        lambda percent: percent > 0 and feedback.cancel(), Qt.ConnectionType.DirectConnection
    )
    slow = {"RELAY_RANGE": 60, "TIER": 1, "TIME_LIMIT": 1000, "RELAYS": str(relays)}
    ok, _, _ = in_background(FARM | temporary("place") | slow, feedback)
    assert feedback.isCanceled()
    assert not ok
    assert not relays.exists()
    assert "Cancelled" in refusal("place", feedback, **FARM)


def check_results_load_styled(folder):
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, feedback = QgsProject.instance(), QgsProcessingFeedback()
    sinks = {
        name: QgsProcessingOutputLayerDefinition(sink, project)
        for name, sink in temporary("place").items()
    }
    _, results, context = in_background(FARM | sinks | {"METHOD": 1}, feedback)
    gc.collect()
    handleAlgorithmResults(algorithm("place"), context, feedback, False)
    assert_styled(*(project.mapLayer(results[name]) for name in ("SENSORS", "RELAYS", "LINKS")))
    project.clear()


def check_the_command_s_geopackage_opens_styled(folder):
    names = ("sensors", "relays", "links")
    assert_styled(*(QgsVectorLayer(f"{folder}/plan.gpkg|layername={name}") for name in names))


def check_unconnected_sensors_and_edited_relays_are_drawn(folder):
    from harness import layer
    from qgis.core import NULL
    from relaygis_qgis.core.io.show import palette
    from relaygis_qgis.core.io.show.styles import qml
    from relaygis_qgis.project.groups import apply_style

    def drawn(name, field, *values):
        made = layer("Point", *(("POINT(0 0)", value) for value in values), fields=[field])
        apply_style(made, qml(name, made.fields().names()))
        return [colour for _, colour in colours(made)]

    expected = [palette.SENSOR.colour, palette.CUT_OFF.colour]
    assert drawn("sensors", "connected:boolean", True, False) == expected
    assert drawn("relays", "role:string", NULL, "spare") == [palette.RELAYS["access"].colour] * 2
    assert drawn("gateways", "node_id:string", "G1") == [palette.GATEWAY.colour]
    assert drawn("cut_off", "node_id:string", "S1") == [palette.CUT_OFF.colour]


def check_a_model_places_then_verifies(folder):
    import processing

    model = QgsProcessingModelAlgorithm("plan and check", "tests")
    for name in ("place", "verify"):
        child = QgsProcessingModelChildAlgorithm(f"relaygis:{name}")
        child.setChildId(name)
        for key, value in FARM.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "place":
            child.addParameterSources("METHOD", [Source.fromStaticValue(1)])
            child.addParameterSources("RELAY_RANGE", [Source.fromExpression("3 * 60")])
        else:
            child.addParameterSources("RELAYS", [Source.fromChildOutput("place", "RELAYS")])
            output = QgsProcessingModelOutput("cut_off")
            output.setChildOutputName("CUT_OFF")
            child.setModelOutputs({"cut_off": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    results = processing.run(model, {"verify:cut_off": "memory:"})
    assert results["CHILD_RESULTS"]["verify"]["VALID"] is True
    assert (
        results["CHILD_RESULTS"]["place"]["RELAY_COUNT"]
        == run("place", METHOD=1, **FARM)["RELAY_COUNT"]
    )


def check_the_dialog_s_untouched_fields_mean_the_defaults(folder):
    from processing.gui.AlgorithmDialog import AlgorithmDialog
    from relaygis_qgis.core.model.rules import Method, Rules
    from relaygis_qgis.toolbox.form import Form

    QgsProject.instance().addMapLayer(QgsVectorLayer(str(SAMPLE / "gateway.geojson"), "degrees"))
    place = algorithm("place")
    dialog = AlgorithmDialog(place)
    dialog.setParameters({"SENSOR_RANGE": 60})
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    form = Form(place, dialog.createProcessingParameters(), context)
    settings = form.settings(print)
    assert (settings.rules(print), settings.method) == (Rules(60, 60), Method())
    assert not any(map(form.given, ("GATEWAYS", "SITES", "DEM", "ID_COLUMN", "CRS")))
    assert "sensor range" in place.shortHelpString()
    assert not place.icon().pixmap(16).isNull()
    QgsProject.instance().clear()


def check_batch_mode_runs_each_row(folder):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog, context = BatchAlgorithmDialog(algorithm("place")), QgsProcessingContext()
    panel = dialog.mainWidget()
    panel.addRow()
    columns = panel.parameter_to_column
    for row, reach in enumerate((60, 90)):
        for name, value in (FARM | {"SENSOR_RANGE": reach, "METHOD": 1}).items():
            panel.wrappers[row][columns[name]].setParameterValue(value, context)
        for name in ("RELAYS", "LINKS"):
            cell = panel.tblParameters.cellWidget(row + 1, columns[name])
            cell.setValue(str(folder / f"{name}{reach}.gpkg"))
    dialog.runAlgorithm()
    wait_until(dialog.runButton().isEnabled)  # newer versions run the rows in the background
    short, long = (QgsVectorLayer(str(folder / f"RELAYS{reach}.gpkg")) for reach in (60, 90))
    assert short.featureCount() > long.featureCount() > 0
