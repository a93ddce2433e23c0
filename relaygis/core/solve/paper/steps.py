"""What a step of Algorithm 2 hands back, and steps that a user supplies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import blobs, distinct
from ...model.arrays import Points, reach
from ...model.errors import InputError, counted
from ...model.rules import Declared
from ..cover import Cover


@dataclass(frozen=True, eq=False)
class Outcome:
    """The points that a step placed, and how far from the fewest they can be."""

    points: Points
    ratio: float | None  # proved in this run
    declared: float | None = None  # on the user's word
    shortfall: str | None = None  # why the method's own ratio was not proved
    cover: Cover | None = None


def declared_cover(step: Declared, sensors: Points, r: float) -> Outcome:
    centres = _call(step, "cover", sensors, r)
    missed = int((cKDTree(centres).query(sensors)[0] > reach(r)).sum())
    if missed:
        raise InputError(
            f"{_name(step, 'cover')} leaves {counted(missed, 'sensor')} over {r:g} m from every "
            "centre. It must return centres that cover them all."
        )
    return Outcome(centres, None, declared=float(step[1]))


def declared_steiner(step: Declared, terminals: Points, R: float) -> Outcome:
    relays = _call(step, "steiner", terminals, R)
    parts = int(blobs(np.vstack([terminals, relays]), R).max()) + 1
    if parts > 1:
        raise InputError(
            f"{_name(step, 'steiner')} leaves {parts:,} separate parts. It must return relays "
            f"that join all the terminals, and each other, by links of at most {R:g} m."
        )
    return Outcome(relays, None, declared=float(step[1]))


def _call(step: Declared, keyword: str, points: Points, distance: float) -> Points:
    """Call the user's function, and return its distinct points.

    An error inside it passes through, since its author needs the traceback.
    """
    returned = step[0](points.copy(), distance)
    problem = f"{_name(step, keyword)} must return an array of finite x, y rows"
    try:
        result = np.array(returned, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{problem}, not this {type(returned).__name__}.") from error
    if result.size and (result.shape[1:] != (2,) or not np.isfinite(result).all()):
        found = "None" if returned is None else f"shape {result.shape}"
        raise InputError(f"{problem}. It returned {found}, or values that are not finite.")
    result = result.reshape(-1, 2)
    return result[distinct(result)[0]]


def _name(step: Declared, keyword: str) -> str:
    return f"The {keyword} function {getattr(step[0], '__name__', repr(step[0]))}"
