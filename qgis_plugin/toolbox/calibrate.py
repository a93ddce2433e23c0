"""What *Calibrate a radio* does."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from relaygis.core.errors import Warn
from relaygis.core.model.options import named
from relaygis.core.monitor import Progress
from relaygis.core.outputs.summary import describe_calibration
from relaygis.core.walk_test import calibrate_site

from ..read.field_data import read_walk
from .algorithms import FIT
from .destinations import checked_file
from .form import Form
from .job import Job


def prepare_calibration(form: Form, warn: Warn) -> Callable[[Job], dict[str, Any]]:
    radio = form.radio(warn)
    sources = form.sources(warn)
    options = form.options()
    moving, fixed = (
        one.parse(options.get(one.name)) for one in named("sensor_height", "relay_height")
    )
    path = Path(form.read("FileOutput", "OUTPUT")).absolute()

    def work(job: Job) -> dict[str, Any]:
        warn = job.monitor.warn
        output = checked_file(path, [".json"], sources, warn)
        survey, packets = read_walk(sources, radio, job.monitor)
        job.monitor.report(Progress("Fitting"))
        site, _, summary = calibrate_site(survey, packets, radio, moving, fixed, warn)
        job.is_cancelled()
        [written] = output.save(site.write, warn)
        job.log_summary(describe_calibration(summary | {"files": [str(written)]}))
        return {"OUTPUT": str(written), **{name: summary[name.lower()] for name in FIT}}

    return work
