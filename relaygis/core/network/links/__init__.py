"""Whether a link works. `LinkModel` judges links, and `Landscape` holds what stands in the way."""

from .antennas import Antennas
from .landscape import Landscape
from .model import LinkModel

__all__ = ["Antennas", "Landscape", "LinkModel"]
