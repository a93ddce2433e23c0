"""An output is checked before the search, and after it is written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError
from .stage import Stage, numbered, recover, stage_for

DRAFT = "draft"  # the stem of a draft's name


@dataclass(frozen=True)
class Output:
    """One file to write. A format with several files, or with a user's data inside, extends it.

    `inputs` are never overwritten. `layers` are those of a plan.
    """

    path: Path
    overwrite: bool = False
    inputs: Sequence[Path] = ()
    layers: Sequence[str] = ()

    @property
    def main_files(self) -> list[Path]:
        """The files that the user is told of."""
        return [self.path]

    def check(self, warn: Callable[[str], None]) -> None:
        """Refuse at once what would fail, or do harm, after a long search."""
        with self._disk_errors():
            if not self.path.parent.is_dir():
                raise InputError(
                    f"There is no folder {self.path.parent}. Make it, or choose another."
                )
            recover(self.path.parent, warn)
            with stage_for(self.path, warn):
                self._require_free()

    def save(self, write: Callable[[Path], object], warn: Callable[[str], None]) -> list[Path]:
        """Have `write` make a draft, put that in place, and return the main files.

        `write` gets a path, may make more files whose names start like it, and raises OSError if
        the draft is not whole. If the name has been taken since `check`, another is used.
        """
        suffix = self.path.suffix.lower()
        with self._disk_errors(), stage_for(self.path, warn) as stage:
            write(stage.new / f"{DRAFT}{suffix}")
            output = self._or_another(warn)
            for draft in list(stage.new.iterdir()):
                ending = draft.name.removeprefix(DRAFT)
                name = output.path.name if ending == suffix else output.path.stem + ending
                draft.replace(stage.new / name)
            output._install(stage, warn)
        return output.main_files

    def _files(self) -> list[Path]:
        """Every file that would be replaced or removed."""
        return self.main_files

    def _require_replaceable(self) -> None:
        """Refuse to overwrite what is not an older output. A file that the user named is one."""

    def _install(self, stage: Stage, warn: Callable[[str], None]) -> None:
        stage.swap(self._files())

    def _require_free(self) -> None:
        present = [file for file in self._files() if file.exists()]
        inputs = [file for file in self.inputs if file.exists()]
        for file in present:
            if any(map(file.samefile, inputs)):
                raise InputError(
                    f"{file} is an input, and is never overwritten. Choose another name."
                )
            if file.is_dir():
                raise InputError(f"{file} is a folder. Give the name of a file.")
        if present and not self.overwrite:
            raise InputError(f"{present[0]} exists. Add --overwrite, or choose another name.")
        if present:
            self._require_replaceable()

    def _or_another(self, warn: Callable[[str], None]) -> Output:
        try:
            self._require_free()
        except InputError:
            others = (replace(self, path=path) for path in numbered(self.path))
            other = next(one for one in others if not any(map(os.path.lexists, one._files())))
            warn(
                f"{self.path} was taken during the run, and is left as it is. "
                f"Saved as {other.path} instead."
            )
            return other
        return self

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror or error}. Check that the folder "
                "is writable, that the disk has room, and that no other program has the file open."
            ) from error
