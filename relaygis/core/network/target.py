"""--target: every sensor has its chance of connecting, over the routes that the protocol has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Ints, Mask
from ..model.rules import Rules
from ..model.wording import percent
from .chance import PASSING_ERRORS, SEED, USUAL_DRAWS, Chances, Odds
from .connectivity import Network

VERDICT_FAILURES = 400  # that a sensor at the target has in a verdict's first draws
CLOSER_LOOKS = 2  # that a verdict may take, each with four times the draws
QUICK = 100_000_000  # nodes and links over all the draws, of a look that need not be taken
DOUBTFUL_ERRORS = 4  # standard errors by which a sensor may be short, and get a closer look
GLANCE = 1024  # draws, which show most relays to be needed
OUTERMOST = 8  # sensors, from which the hops are drawn where there is no gateway
NEARLY = 0.005  # of a chance, which a lower hop limit may cost
SLIGHT = 0.0025  # of a chance that is near the target, which a relay that goes may cost
MOST_IDLE_WORK = 1e9  # links over all the draws, after which the other relays count as needed


def fault(rules: Rules) -> str:
    return f"short of the target of {percent(rules.target or 0)}"


@dataclass(frozen=True, eq=False)
class Outlook:
    """A plan's chances, with the links that they count on."""

    odds: Odds
    network: Network  # of the links that may be built. An enrolled sensor has only its own
    chances: Chances

    @classmethod
    def drawn(
        cls, odds: Odds, network: Network, allowed: float, draws: int, seed: int = SEED
    ) -> Outlook:
        """Where sensors are enrolled on relays, as many as can be fail only as is `allowed`."""
        if odds.problem.rules.enrols:
            uplinks = odds.enrolment(network, allowed, draws, seed)
            odds = odds.through(uplinks)
            pairs = np.vstack([network.pairs[~network.is_uplink], uplinks])
            network = Network(network.problem, network.count, pairs)
        return cls(odds, network, odds.chances(None, draws, seed))

    @classmethod
    def judged(cls, odds: Odds, network: Network) -> Outlook:
        """Return that on which the verdict rests.

        A sensor that is just short gets a closer look if that is quick, or decides the verdict.
        """
        target = odds.problem.rules.target or 0
        draws = max(round(VERDICT_FAILURES / (1 - target)), USUAL_DRAWS)
        for _ in range(1 + CLOSER_LOOKS):
            outlook = cls.drawn(odds, network, 1 - target, draws)
            chances = outlook.chances
            is_near = chances.reach(target, DOUBTFUL_ERRORS)
            is_decisive = is_near.all() and not chances.reach(target).all()
            draws *= 4
            is_quick = draws * odds.size <= QUICK
            if not (is_decisive or (is_quick and (chances.each[is_near] < target).any())):
                break
        return outlook

    @property
    def target(self) -> float:
        return self.odds.problem.rules.target or 0

    @property
    def served(self) -> Mask:
        """The sensors that have their chance, and a route that meets every other rule."""
        return self.chances.reach(self.target) & self.network.served[: self.network.sensors]

    def least_hops(self) -> int:
        """Return the least hop limit under which the same sensors have their chance."""
        network = self.network
        served = self.served
        if network.problem.rules.max_apart:
            return self._least_hops_apart()
        fewest = int(network.hops[: network.sensors][served].max(initial=1))
        enough = max(network.problem.rules.max_hops or 0, fewest)
        while fewest < enough:
            hops = min((fewest + enough) // 2, fewest + 1)  # a low limit mostly does
            chances = self.odds.within(hops).chances(None, self.chances.draws)
            if chances.reach(self.target)[served].all():
                enough = hops
            else:
                fewest = hops + 1
        return enough

    def _least_hops_apart(self) -> int:
        """Return the least limit that costs the outermost sensors little of their reach.

        Each is to reach every other with the target's chance, or nearly as often as the plan's own
        limit lets it.
        """
        network = self.network
        most = network.problem.rules.max_apart or 1
        served = np.flatnonzero(self.served)
        outwards = np.lexsort(
            (-self.chances.each[served], network.hops_from(network.centre)[served])
        )
        least = min(int(network.hops_apart(most).max(initial=1)), most)
        for sensor in served[outwards[-OUTERMOST:]]:
            chances = self.odds.reaching(sensor, most, 2 * GLANCE)[:, served]
            is_enough = (chances >= np.minimum(self.target, chances[-1] - NEARLY)).all(axis=1)
            least = max(least, 1 + int(is_enough.argmax()))
        return least


class Sparing:
    """Says whether some nodes can go, with no sensor falling near the target, or further below."""

    def __init__(self, outlook: Outlook):
        self._outlook = outlook
        self._spent = 0

    def __call__(self, gone: Ints) -> bool:
        if self._spent > MOST_IDLE_WORK:
            return False
        outlook = self._outlook
        each = outlook.chances.each
        safe = outlook.target + PASSING_ERRORS * outlook.chances.standard_error(outlook.target)
        least = np.minimum(each, np.clip(each - SLIGHT, outlook.target, safe))
        slack = np.where(least < outlook.target, PASSING_ERRORS, 0)  # those are only to be no worse
        odds = outlook.odds.only(np.isin(outlook.odds.pairs, gone).sum(axis=1) == 0)
        for draws, errors in ((GLANCE, DOUBTFUL_ERRORS), (outlook.chances.draws, slack)):
            self._spent += draws * odds.size
            if not odds.chances(None, draws).reach(least, errors).all():
                return False
        return True
