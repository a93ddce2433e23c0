"""The folder that the ground is saved in, whose CREDITS.txt has a line for each file's source."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...io.fetched import CREDITS
from ...io.output import Output
from ...io.sqlite import SIDE_FILES
from ...model.errors import InputError, Warn

_ANY_TEXT = ("utf-8", "surrogateescape")  # so that a line which the user added stays as it is


class _DataOutput(Output):
    def _files(self) -> list[Path]:
        """Return the file, and those beside it that would not suit a new one."""
        return [
            self.path,
            *(Path(f"{self.path}{end}") for end in (*SIDE_FILES, ".aux.xml", ".ovr")),
        ]


@dataclass
class Folder:
    path: Path
    overwrite: bool
    inputs: Sequence[Path]
    warn: Warn
    _saved: list[Path] = field(default_factory=list)

    @property
    def written(self) -> list[Path]:
        return [*self._saved, self.path / CREDITS] if self._saved else []

    def prepare(self, names: Sequence[str]) -> None:
        """Make the folder, and refuse at once any file that could not be saved in it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder {self.path} cannot be made: {error.strerror}. Choose another."
            ) from error
        for name in names:
            _DataOutput(self.path / name, self.overwrite, self.inputs).checked()
        self._credits_output().checked()

    def save(self, name: str, write: Callable[[Path], object], credits: Sequence[str]) -> Path:
        """Save a file and its credits. Those of a file from an earlier run stay."""
        [path] = _DataOutput(self.path / name, self.overwrite, self.inputs).save(write, self.warn)
        self._saved.append(path)
        lines = [line for line in self._credits() if not line.startswith(f"{path.name}: ")]
        lines += [f"{path.name}: {credit}" for credit in credits]
        text = "\n".join([*lines, ""])
        self._credits_output().save(lambda draft: draft.write_text(text, *_ANY_TEXT), self.warn)
        return path

    def _credits(self) -> list[str]:
        path = self.path / CREDITS
        return path.read_text(*_ANY_TEXT).splitlines() if path.is_file() else []

    def _credits_output(self) -> Output:
        """Return the file of credits, which needs no --overwrite as it is only added to."""
        return Output(self.path / CREDITS, True, self.inputs)
