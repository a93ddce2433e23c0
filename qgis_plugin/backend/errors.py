"""GDAL's failures, which are exceptions only if some plugin has turned those on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from relaygis.core.io.backend import GdalError


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raise GDAL's first failure."""
    failures = []

    def note(level: int, _number: int, message: str) -> None:
        is_trial = "proj_as_wkt" in message  # of WKT 1, after which GDAL writes WKT 2
        if level >= gdal.CE_Failure and not is_trial:
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except (RuntimeError, AttributeError, TypeError) as error:  # the last two, from a None
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise GdalError(failures[0].rstrip(". "))
