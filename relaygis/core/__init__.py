"""Planning on arrays. It imports numpy and scipy and nothing else, so that a stock QGIS runs it."""

__version__ = "0.3.0"
