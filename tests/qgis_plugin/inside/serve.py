"""Run by the QGIS desktop: runs each check that is named on a pipe, and answers on another."""

import faulthandler
import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEvent, QTimer
from qgis.PyQt.QtWidgets import QApplication


def tidy_up():
    from harness import pause

    # A form that a check leaves behind would still follow the layers, with a context that is gone.
    for widget in QApplication.topLevelWidgets():
        if isinstance(widget, QgsProcessingAlgorithmDialogBase):
            widget.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isEditable():
            layer.rollBack()
    QgsProject.instance().clear()
    pause(0.01)


def serve():
    sys.dont_write_bytecode = True
    sys.path.append(os.environ["CHECKS"])
    questions, answers = map(os.fdopen, json.loads(os.environ["PIPES"]), "rw")
    failures = []
    # An error in a slot fails the check, where QGIS would show it in a dialog.
    sys.excepthook = lambda *error: failures.append("".join(traceback.format_exception(*error)))
    faulthandler.enable(2)
    for line in questions:
        check, folder = json.loads(line)
        module, name = check.split(".")
        faulthandler.dump_traceback_later(600, exit=True, file=2)
        try:
            getattr(importlib.import_module(module), name)(Path(folder))
        except Exception:
            failures.append(traceback.format_exc())
        tidy_up()
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps("\n".join(failures)), file=answers, flush=True)
        failures.clear()
    os._exit(0)  # without the question whether to save the project


QTimer.singleShot(0, serve)
