"""A plan on its way into files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...core.model.record import Record, dump
from ...core.outputs.styles import plan_style
from ..features import Features
from ..layer import Warn
from ..saved.files import record_path


@dataclass(frozen=True, eq=False)
class OutgoingPlan:
    """`path` is the temporary name, and `target` the one that the plan will have."""

    path: Path
    target: Path
    layers: dict[str, Features]
    record: Record
    engine: str
    warn: Warn

    @property
    def record_text(self) -> str:
        return dump(self.record.to_json(self.target.parent), indent=1)

    def write_record_beside(self) -> None:
        record_path(self.path).write_text(self.record_text + "\n", encoding="utf-8")

    def style(self, layer: str) -> str:
        return plan_style(layer, self.layers[layer].table.columns, self.record.summary)
