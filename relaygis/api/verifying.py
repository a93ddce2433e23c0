"""`verify`, as the library and the command both run it: on a plan, or on any two layers."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from ..core.errors import InputError
from ..core.model.results import Summary
from ..core.monitor import Monitor
from ..core.outputs.summary import describe_verification
from ..core.verify import verify
from .opened import Opened
from .plan import Plan
from .warnings import python_monitor


@dataclass(frozen=True)
class Verification:
    """Whether a plan meets its rules. `cut_off` holds the ids of the sensors that it fails."""

    valid: bool
    cut_off: list[str]
    summary: Summary = field(repr=False)
    _opened: Opened | None = field(default=None, repr=False, compare=False)

    @cached_property
    def plan(self) -> Plan:
        """What was checked, valid or not, with its links and fields rebuilt."""
        if self._opened is None:
            raise InputError("Only the result of relaygis.verify has a plan.")
        with python_monitor() as monitor:
            monitor.warnings += self.summary["warnings"]
            plan = self._opened.plan(monitor)
            del monitor.warnings[: len(self.summary["warnings"])]  # those have been given
        return plan

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return str(describe_verification(self.summary))

    def __reduce__(self) -> tuple[type[Verification], tuple[bool, list[str], Summary]]:
        """A pickle holds the verdict, and not the open inputs."""
        return Verification, (self.valid, self.cut_off, self.summary)


def verification_of(opened: Opened, monitor: Monitor, *, in_full: bool = False) -> Verification:
    """`in_full`, and with a radio, the summary is that of the rebuilt plan."""
    if in_full or opened.rules.radio:
        summary = opened.tables(monitor).summary
    else:
        summary = verify(opened.survey, opened.rules, opened.relays, monitor)
    summary = summary | opened.reader.account
    return Verification(summary["valid"], summary["cut_off"], summary, opened)
