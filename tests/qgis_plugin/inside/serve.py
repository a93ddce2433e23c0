"""Starts QGIS with the plugin, then runs each check that is named on stdin."""

import faulthandler
import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from harness import start_qgis

answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)  # whatever QGIS prints must not be taken for an answer
faulthandler.enable()
running = start_qgis()
for line in sys.stdin:
    check, folder = json.loads(line)
    module, name = check.split(".")
    faulthandler.dump_traceback_later(240, exit=True)
    try:
        getattr(importlib.import_module(module), name)(Path(folder))
        failure = None
    except Exception:
        failure = traceback.format_exc()
    faulthandler.cancel_dump_traceback_later()
    print(json.dumps(failure), file=answers, flush=True)
os._exit(0)  # PyQGIS often crashes when Python frees its objects at exit
