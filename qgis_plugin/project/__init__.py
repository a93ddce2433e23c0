"""Plans and their ground as layers of the project."""
