"""From the core's tables to QGIS layers, a plan's GeoPackage and waypoints."""
