"""A plan as GPX or KML, from rows of text."""
