"""Whether a link works. Everything else asks `LinkModel`, and nothing that lies behind it."""

from .antennas import Antennas
from .model import LinkModel

__all__ = ["Antennas", "LinkModel"]
