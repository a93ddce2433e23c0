"""The optimiser, the published algorithms and the lower bounds."""
