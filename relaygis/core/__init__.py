"""All but the front ends. It imports only numpy, scipy and requests, which a stock QGIS has."""

__version__ = "0.4.0"
