"""Covering: the fewest disks, or the fewest of some given sites, that reach everything."""

from .disks import Cover, cover_disks
from .sets import SetCover, set_cover
from .sites import disk_sites

__all__ = ["Cover", "SetCover", "cover_disks", "disk_sites", "set_cover"]
