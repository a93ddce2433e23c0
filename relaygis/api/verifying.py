"""`verify`, as the library and the command both run it: on a plan, or on any two layers."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from ..core.io.show.summary import describe_verification
from ..core.model.errors import InputError
from ..core.model.monitor import Monitor
from ..core.model.results import Summary
from ..core.network.verify import verify
from .opened import OpenedPlan
from .plan import Plan, python_monitor


@dataclass(frozen=True)
class Verification:
    """This says whether a plan meets its rules. `cut_off` holds the ids of sensors that fail."""

    valid: bool
    cut_off: list[str]
    summary: Summary = field(repr=False)
    _opened: OpenedPlan | None = field(default=None, repr=False, compare=False)

    @cached_property
    def plan(self) -> Plan:
        """Return the plan that was checked, valid or not, with its links and fields rebuilt."""
        if self._opened is None:
            raise InputError("Only the result of relaygis.verify has a plan.")
        with python_monitor() as monitor:
            monitor.warnings += self.summary["warnings"]
            plan = Plan(self._opened.rebuilt(monitor))
            del monitor.warnings[: len(self.summary["warnings"])]  # those have been given
        return plan

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return str(describe_verification(self.summary))

    def __reduce__(self) -> tuple[type[Verification], tuple[bool, list[str], Summary]]:
        """A pickle holds the verdict, and not the open inputs."""
        return Verification, (self.valid, self.cut_off, self.summary)


def verification_of(opened: OpenedPlan, monitor: Monitor, *, in_full: bool = False) -> Verification:
    """Return the verdict. `in_full`, or with a radio, its summary is the rebuilt plan's."""
    current = opened.current
    if in_full or current.rules.radio:
        summary = opened.checked(monitor).summary
    else:
        summary = verify(current.survey, current.rules, current.relays, monitor)
    summary = summary | opened.reader.account
    return Verification(summary["valid"], summary["cut_off"], summary, opened)
