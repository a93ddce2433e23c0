"""An output is checked before the search, and after it is written whole or not at all.

It is drafted in a hidden folder beside its place. Of several files, all the old ones leave before
any new one comes, so a run that is killed may leave some missing but never mixes the two.
"""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from uuid import uuid4

from ..model.errors import InputError, Warn
from ..model.files import PathLike, local_path

DRAFT = "draft"  # the stem of a draft's name
TURN_SECONDS = 10.0  # far longer than any swap: a turn that lasts so long is a killed run's
Write = Callable[[Path], object]


class Taken(InputError):
    """An output's name belongs to something that may not be replaced."""


@dataclass(frozen=True)
class Output:
    """An output is one file. A format with several, or with a user's data inside, extends it.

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

    def checked(self) -> Output:
        """Refuse at once what would fail, or do harm, after a long search."""
        if not self.path.parent.is_dir():
            raise InputError(f"There is no folder {self.path.parent}. Make it, or choose another.")
        with self._disk_errors():
            self._hidden_folder("draft").rmdir()
            self._require_free()
        return self

    def save(self, write: Write, warn: Warn) -> list[Path]:
        """Have `write` make a draft, put that in place, and return the main files.

        `write` gets a path, may make more files whose names start like it, and raises OSError if
        the draft is not whole. If the name has been taken since it was checked, or another program
        holds the file, another name is used.
        """
        with self._disk_errors():
            try:
                return self._saved(write, warn)
            except Taken:
                reason = "was taken or changed during the run, and is left as it is"
            except PermissionError:
                reason = "cannot be replaced, and may be open in another program"
            others = (replace(self, path=path, overwrite=False) for path in numbered(self.path))
            other = next(one for one in others if not any(map(os.path.lexists, one._files())))
            files = other._saved(write, warn)
        warn(f"{self.path} {reason}. Saved as {other.path} instead.")
        return files

    def _saved(self, write: Write, warn: Warn) -> list[Path]:
        self._require_free()
        folder = self._hidden_folder("draft")
        try:
            self._put(write, folder / f"{DRAFT}{self.path.suffix.lower()}", warn)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return self.main_files

    def _put(self, write: Write, draft: Path, warn: Warn) -> None:
        write(draft)
        drafts = {}  # by their places
        for file in draft.parent.iterdir():
            with file.open("r+b") as written:
                os.fsync(written.fileno())  # some disks say only now that they are full
            name = self.path.name if file == draft else self.path.stem + file.name[len(DRAFT) :]
            drafts[self.path.with_name(name)] = file
        with self._turn():
            self._require_free()
            self._install(drafts, warn)

    def _install(self, drafts: dict[Path, Path], warn: Warn) -> None:
        self._swap(drafts, self._files())

    def _swap(self, drafts: dict[Path, Path], replaced: Sequence[Path]) -> None:
        """Remove files in their order and put the drafts in place in theirs, or change nothing."""
        leaving = [file for file in replaced if os.path.lexists(file)]
        if len({*leaving, *drafts}) == 1:  # one rename, and the file is never missing
            drafts[self.path].replace(self.path)
            return
        old = self._hidden_folder("old")
        moves = [(file, old / file.name) for file in leaving]
        moves += [(file, place) for place, file in drafts.items()]
        try:
            for source, target in moves:
                source.replace(target)
        except BaseException:
            for source, target in reversed(moves):
                if not os.path.lexists(source):
                    target.replace(source)
            old.rmdir()
            raise
        shutil.rmtree(old, ignore_errors=True)

    def _files(self) -> list[Path]:
        """Return every file that would be replaced or removed."""
        return self.main_files

    def _require_replaceable(self) -> None:
        """Refuse to overwrite what is not an older output. A file that the user named is one."""

    def _require_free(self) -> None:
        present = [file for file in self._files() if file.exists()]
        inputs = [file for file in self.inputs if file.exists()]
        for file in present:
            if any(map(file.samefile, inputs)):
                raise Taken(f"{file} is an input, and is never overwritten. Choose another name.")
            if file.is_dir():
                raise Taken(f"{file} is a folder. Give the name of a file.")
        if present and not self.overwrite:
            raise Taken(f"{present[0]} exists. Add --overwrite, or choose another name.")
        if present:
            self._require_replaceable()

    def _hidden_folder(self, kind: str) -> Path:
        # Not tempfile's: on Windows that retries for ever where access is denied, and makes a
        # folder whose files stay private to their owner when they are moved out.
        folder = self.path.with_name(f".relaygis-{kind}-{uuid4().hex[:8]}")
        folder.mkdir()
        return folder

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Wait until no other run is swapping the files of this output."""
        mark = self.path.with_name(f".relaygis-turn-{self.path.name}")
        deadline = time.monotonic() + TURN_SECONDS
        try:
            while time.monotonic() < deadline:
                with suppress(FileExistsError):
                    mark.mkdir()
                    break
                time.sleep(0.02)
            yield
        finally:
            shutil.rmtree(mark, ignore_errors=True)

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror or error}. Check that the folder "
                "is writable, that the disk has room, and that no other program has the file open."
            ) from error


def named(given: PathLike, suffixes: Collection[str], option: str) -> Path:
    """Return an output's path, whose extension must be one of these."""
    path = local_path(given)
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"{option} is {str(given)!r}, and its extension chooses the format. "
            f"End it with one of: {', '.join(suffixes)}."
        )
    return path


def numbered(path: Path) -> Iterator[Path]:
    """Yield plan-2.gpkg, plan-3.gpkg and so on."""
    return (path.with_stem(f"{path.stem}-{number}") for number in count(2))
