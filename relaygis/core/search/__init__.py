"""The optimiser."""

from __future__ import annotations

from .. import paper
from ..problem import Placement, Problem
from ..rules import Method
from ..watch import Watch


def solve(problem: Problem, method: Method, watch: Watch) -> Placement:
    return paper.solve(problem, method, watch).placement
