"""The one call to HiGHS. It cannot be interrupted, so callers keep their models small."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_matrix

from ...model.arrays import Floats, Mask
from ...model.monitor import Monitor
from .incidence import Sparse
from .relaxation import ROUNDING


def cheapest_choice(
    costs: Floats, matrix: Sparse, least: Floats | float, nodes: int, monitor: Monitor
) -> tuple[Mask | None, float]:
    """Return the cheapest 0/1 vector found with matrix · x ≥ least, and a proved bound on its cost.

    The costs are not negative, and if they are whole so is the bound. `nodes` limits the branching.
    """
    matrix = csc_matrix(matrix, dtype=float)
    matrix.indices = matrix.indices.astype(np.int32)
    matrix.indptr = matrix.indptr.astype(np.int32)
    options: dict[str, float] = {"node_limit": nodes, "mip_rel_gap": 0}
    if monitor.timed:
        options["time_limit"] = max(monitor.remaining, 1e-3)
    result = milp(
        costs,
        constraints=LinearConstraint(matrix, lb=least),
        integrality=np.ones(len(costs)),
        bounds=Bounds(0, 1),
        options=options,
    )
    if result.x is None:
        return None, 0
    bound = result.fun if result.success else result.mip_dual_bound
    bound = max(bound or 0, 0)
    if not np.mod(costs, 1).any():
        bound = math.ceil(bound - 100 * ROUNDING)
    return result.x > 0.5, bound
