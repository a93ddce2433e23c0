"""Saved plans: the files that make one up, and reading them back."""
