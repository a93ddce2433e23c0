"""Pictures of a plan: the map, the HTML report and the plot of a sweep."""
