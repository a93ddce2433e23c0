"""What each step of the search costs, in the units of work that `Effort` counts.

Work is counted from the sizes of arrays, so that a run does not depend on the machine. The prices
were fitted to profiles, so that a unit takes roughly a microsecond.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...model.arrays import Floats
from ...network.links import LinkModel


@dataclass(frozen=True)
class Price:
    """So much for the numpy calls of a step, and so much for each thing that it handles."""

    calls: float = 0
    each: float = 0

    def __call__(self, count: float = 0) -> float:
        return self.calls + self.each * count


# Judging one link
LISTED_PAIRS = Price(each=0.1)
BLOCKING_TESTS = Price(each=0.7)
TERRAIN_CELLS = Price(each=0.1)

# The window search
TICK_SLOTS = Price(800, 0.6)
TICK_PORTS = Price(each=0.015)  # for each slot of a window
TICK_ON_GROUND = Price(500, 1)  # for each slot that is kept on allowed ground
TICK_LINKS = Price(each=0.5)  # of the price of a link, for each slot and port
RANKED_TICKS = Price(each=2)  # of the price of ticks on a tree
CHECK_PAIRS = Price(500, 0.12)
RANKED_CHECK_LINKS = Price(1500, 1)
TREE_SETUP = 6  # wiring a batch costs as much as so many checks
RANKED_SETUP = 4
BATCHES = Price(each=60_000)  # an estimate, made before their windows are known
TILING_NODES = Price(each=10)

# The roadmap search
SAMPLED_PLACES = Price(20_000, 3)
ROADMAP_LINKS = Price(each=0.3)
DRAFT_NODES = Price(300, 0.05)
ADDED_NODES = Price(80, 1)
PATH_LINKS = Price(90, 0.04)
NETWORK_LINKS = Price(700, 0.5)
APPEAL_LINKS = Price(each=0.03)
COVER_ITEMS = Price(60, 0.02)
HOP_WAVE = Price(40)
SPARE_NODES = Price(50, 15)
NEEDS = Price(each=0.02)
ASSIGNED_UPLINKS = Price(900, 0.4)
GAIN_ITEMS = Price(300, 0.005)
POLLED_LINKS = Price(1000, 0.03)
TEAR = Price(600)
CHECK_NODES = Price(700, 2)

# The swap search
SWAP_STEPS = Price(each=120)
TILE_CANDIDATES = Price(each=30)
RELAXED_ENTRIES = Price(10_000, 0.5)

# The search for a target
SIGNALS = Price(500, 0.3)
SIGNAL_CELLS = Price(2000, 0.3)  # of a DEM, along the links
SIGNALS_IN_TOWN = Price(1500, 8)
PLACED_WORDS = Price(600, 0.02)
SPREAD_WORDS = Price(50, 0.003)
CARRIED_WORDS = Price(300, 0.005)
ROUND_SENSORS = Price(500, 0.1)
ENROLLED_UPLINKS = Price(1000, 2)
ROUTED_LINKS = Price(5000, 10)
CHECK_DRAWS = Price(0.5, 0.0012)  # for each draw, and each of its links


def a_link(link_model: LinkModel, *, roughly: bool = False) -> float:
    """Return the price of judging a link, beyond measuring it."""
    tests, cells = link_model.prediction.labour
    if roughly:
        return BLOCKING_TESTS(tests)
    return BLOCKING_TESTS(tests) + TERRAIN_CELLS(cells)


def signals(link_model: LinkModel, lengths: Floats) -> float:
    """Return the price of the whole signals of links of these lengths."""
    landscape = link_model.landscape
    price = SIGNALS(len(lengths))
    if landscape.terrain:
        price += SIGNAL_CELLS(float(lengths.sum()) * landscape.terrain.cells_a_metre)
    if landscape.buildings or landscape.obstacles:
        price += SIGNALS_IN_TOWN(len(lengths))
    return price


def a_roadmap_link(link_model: LinkModel, *, roughly: bool = True) -> float:
    """Return the price of listing and judging one."""
    return LISTED_PAIRS(1) + max(a_link(link_model, roughly=roughly), ROADMAP_LINKS(1))
