"""Planes, distances, segments and graphs. Nothing here knows of sensors or relays."""
