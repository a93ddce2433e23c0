"""From QGIS layers and saved plans to the core's survey."""
