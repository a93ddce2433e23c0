"""Saved plans: the files that make one up, writing them, and reading them back."""
