"""What *Fetch the ground* does. Its layers load as one group, under the rest of the map."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from qgis.core import (
    QgsNetworkAccessManager,
    QgsProcessingContext,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery

from relaygis.core.io.show.other_runs import describe_fetch
from relaygis.core.model.errors import InputError, ServiceError, Warn
from relaygis.core.runs.fetch import Order, fetch

from ..project.groups import show_ground
from ..words import in_form_words
from .form import Form
from .job import Job
from .sinks import OnLoading
from .tools import FETCHED


def prepare_fetch(form: Form, warn: Warn) -> Callable[[Job], dict[str, Any]]:
    folder = Path(form.read("FileOutput", "OUTPUT")).absolute()
    settings = form.settings(warn, output=folder)
    order = Order.of(settings.options, _proxy_for)
    sensors = form.source("INPUT")

    def work(job: Job) -> dict[str, Any]:
        summary = fetch(sensors, settings, job.monitor, job.feedback.pushInfo, order)
        if not summary["files"]:
            raise ServiceError(" ".join(summary["faults"]))
        summary["faults"] = list(map(in_form_words, summary["faults"]))
        job.log_summary(describe_fetch(summary))
        found = {name.upper(): one for name, one in summary["layers"].items() if one["features"]}
        if summary["dem"]:
            found["DEM"] = summary["dem"]
        for name, one in found.items():
            _load(name, one["source"], folder, job.form.context)
        return {
            "OUTPUT": str(folder),
            **{name: found[name]["source"] if name in found else None for name in FETCHED},
            "HEIGHT_COLUMN": None,  # buildings now bring their own heights
            "COMPLETE": not summary["faults"],
        }

    return work


def _proxy_for(address: str) -> str | None:
    """Return the proxy that QGIS's settings give an address, as a `Server` takes it.

    QGIS's own client cannot be used, as it overwrites the User-Agent that Overpass asks for.
    """
    factory = QgsNetworkAccessManager.instance().proxyFactory()
    proxy = factory.queryProxy(QNetworkProxyQuery(QUrl(address)))[0]
    kinds = QNetworkProxy.ProxyType
    if proxy.type() == kinds.DefaultProxy:
        return None
    if proxy.type() == kinds.NoProxy:
        return ""
    if proxy.type() not in (kinds.HttpProxy, kinds.HttpCachingProxy):
        raise InputError(
            "Fetching works only through an HTTP proxy. Choose one in Settings > Options > Network."
        )
    login = f"{quote(proxy.user(), '')}:{quote(proxy.password(), '')}@" if proxy.user() else ""
    return f"http://{login}{proxy.hostName()}:{proxy.port()}"


def _load(name: str, source: str, folder: Path, context: QgsProcessingContext) -> None:
    """Have a result loaded, wherever QGIS loads results."""
    if project := context.project():
        hints = QgsProcessingUtils.LayerHint
        hint = hints.Raster if name == "DEM" else hints.Vector
        details = QgsProcessingContext.LayerDetails(FETCHED[name][1], project, name, hint)
        details.forceName = True
        context.addLayerToLoadOnCompletion(source, details)
        then = OnLoading(partial(show_ground, kind=name.lower(), folder=folder, project=project))
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(then)
