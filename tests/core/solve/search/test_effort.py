import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.network.objective import Bounds
from relaygis.core.solve.search.effort import Effort


@pytest.mark.parametrize(
    ("relays", "work", "cancelled", "reason", "warned"),
    [
        (50, 0, False, "time_limit", True),
        (50, 1e6, False, "time_limit", False),
        (50_000, 1e6, False, "time_limit", True),  # the same work is little for a large plan
        (40, 0, False, "optimal", False),
        (50, 0, True, "interrupted", False),
    ],
)
def test_only_a_limit_that_left_no_search_is_warned_of(relays, work, cancelled, reason, warned):
    monitor = Monitor(lambda: cancelled).within(0)
    effort = Effort(monitor, relays, Bounds(40))
    effort.spend(work, relays)
    assert effort.conclude(relays) == reason
    assert ["longer --time-limit" in warning for warning in monitor.warnings] == [True] * warned


def test_the_default_effort_goes_on_only_while_there_are_gains():
    def spent(gains):
        effort = Effort(Monitor(), 50, Bounds(40), times=2, patience=1)
        while not effort.stop_reason(50):
            effort.spend(effort.total / 100, 50)
            if gains:
                effort.note_gain()
        return effort.spent

    assert spent(gains=False) < 0.7 < 1 == spent(gains=True)
