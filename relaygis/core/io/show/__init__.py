"""A result for people and for their GIS: words, colours and styles."""
