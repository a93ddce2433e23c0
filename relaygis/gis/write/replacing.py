"""Replacing a plan that has a file for each layer, among files that are the user's."""

from __future__ import annotations

import shutil
from pathlib import Path

from ...core.io.output import Output, Stage, spare_name
from ...core.io.record import recorded_layers
from ...core.io.show.styles import every_style
from ...core.model.errors import InputError
from ..layer import Warn
from ..saved.files import layer_path, main_files, record_path, with_companions

# What a GIS adds to a shapefile. Beside a new one, these would hide or misplace its features.
_STALE = (".qix", ".sbn", ".sbx", ".qpj")


class LayerFilesOutput(Output):
    """Only the files that the older plan's record names are replaced or removed."""

    @property
    def main_files(self) -> list[Path]:
        return main_files(self.path, self.layers)

    def _files(self) -> list[Path]:
        return with_companions(main_files(self.path, self._old_and_new_layers()))

    def _require_replaceable(self) -> None:
        old = self._old_layers()
        own = with_companions(main_files(self.path, old)) if old else []
        for file in self._files():
            if file.exists() and file not in own and file.suffix not in (".qml", *_STALE):
                raise InputError(
                    f"{file} is not part of a plan that {record_path(self.path).name} records, "
                    "and is never overwritten. Move it, or choose another name."
                )

    def _install(self, stage: Stage, warn: Warn) -> None:
        replaced = [file for file in self._files() if file.exists()]
        for layer in self._old_and_new_layers():
            style = layer_path(self.path, layer).with_suffix(".qml")
            if style in replaced and not _is_own_style(style, layer):
                replaced.remove(style)
                (stage.new / style.name).unlink(missing_ok=True)
        stale = {file: spare_name(file) for file in replaced if file.suffix in _STALE}
        for file, spare in stale.items():
            shutil.copyfile(file, stage.new / spare.name)
        stage.swap(replaced)
        for file, spare in stale.items():
            warn(f"Renamed {file} to {spare.name}, since it describes the older plan.")

    def _old_layers(self) -> list[str]:
        path = record_path(self.path)
        text = path.read_text("utf-8-sig", "replace") if path.is_file() else ""
        return recorded_layers(text) if '"format_version"' in text else []

    def _old_and_new_layers(self) -> list[str]:
        return list(dict.fromkeys([*self.layers, *self._old_layers()]))


def _is_own_style(path: Path, layer: str) -> bool:
    return path.read_text("utf-8", "replace") in every_style(layer)
