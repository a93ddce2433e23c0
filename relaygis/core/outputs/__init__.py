"""A plan for people and for their GIS: columns, field names, summaries and styles."""
