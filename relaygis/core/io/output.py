"""An output is checked before the search, and after it is written whole or not at all.

It is drafted in a hidden folder, its stage, and a swap puts it in place. The swap moves the old
files to `old`, renames that to `spent`, and moves the files of `new` out. So wherever a run is
killed, `old` says to put the old files back, and `spent` to go on with the new.
"""

from __future__ import annotations

import errno
import os
import shutil
import signal
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ..model.errors import InputError, Warn

PREFIX = ".relaygis-draft-"
RETRY_SECONDS = 0.05  # between tries at a stage that another run holds
ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has some of these
DRAFT = "draft"  # the stem of a draft's name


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
        """Return the files that the user is told of."""
        return [self.path]

    def check(self, warn: Warn) -> None:
        """Refuse at once what would fail, or do harm, after a long search."""
        with self._disk_errors():
            if not self.path.parent.is_dir():
                raise InputError(
                    f"There is no folder {self.path.parent}. Make it, or choose another."
                )
            recover(self.path.parent, warn)
            with stage_for(self.path, warn):
                self._require_free()

    def save(self, write: Callable[[Path], object], warn: Warn) -> list[Path]:
        """Have `write` make a draft, put that in place, and return the main files.

        `write` gets a path, may make more files whose names start like it, and raises OSError if
        the draft is not whole. If the name has been taken since `check`, or another program holds
        the file, another name is used.
        """
        suffix = self.path.suffix.lower()
        with self._disk_errors(), stage_for(self.path, warn) as stage:
            write(stage.new / f"{DRAFT}{suffix}")
            output = self._or_another(warn)
            stage.rename(Path(f"{DRAFT}{suffix}"), output.path)
            try:
                output._install(stage, warn)
            except PermissionError:
                held = output.path
                output = self._numbered()
                stage.rename(held, output.path)
                output._install(stage, warn)
                warn(
                    f"{held} cannot be replaced, and may be open in another program. "
                    f"Saved as {output.path} instead."
                )
        return output.main_files

    def _files(self) -> list[Path]:
        """Return every file that would be replaced or removed."""
        return self.main_files

    def _require_replaceable(self) -> None:
        """Refuse to overwrite what is not an older output. A file that the user named is one."""

    def _install(self, stage: Stage, warn: Warn) -> None:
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

    def _or_another(self, warn: Warn) -> Output:
        try:
            self._require_free()
        except InputError:
            other = self._numbered()
            warn(
                f"{self.path} was taken during the run, and is left as it is. "
                f"Saved as {other.path} instead."
            )
            return other
        return self

    def _numbered(self) -> Output:
        others = (replace(self, path=path) for path in numbered(self.path))
        return next(one for one in others if not any(map(os.path.lexists, one._files())))

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror or error}. Check that the folder "
                "is writable, that the disk has room, and that no other program has the file open."
            ) from error


class Stage:
    """A stage is a hidden folder beside an output, held by one run. Drafts go in `new`."""

    def __init__(self, folder: Path, warn: Warn):
        self._folder = folder
        self._home = folder.parent
        self._warn = warn
        self.new = folder / "new"
        self._old = folder / "old"
        self._spent = folder / "spent"
        self._lock: int | None = None

    def take(self) -> bool:
        """Make the folder and lock it, unless another run has. A lock ends with its process."""
        # Not tempfile's: on Windows that retries for ever where access is denied, and makes a
        # folder whose files stay private to their owner when they are moved out.
        with suppress(FileExistsError):
            self._folder.mkdir()
        path = self._folder / "lock"
        if any(part.is_symlink() for part in (self._folder, path, self.new, self._old)):
            raise OSError(f"{self._folder} is in the way")
        try:
            lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:  # the other run has just ended
            return False
        with suppress(FileNotFoundError):
            if _locked(lock) and os.path.samestat(os.fstat(lock), path.stat()):
                self._lock = lock
                return True
        os.close(lock)
        return False

    def rename(self, old: Path, new: Path) -> None:
        """Give the drafts of one output the names of another's files."""
        for draft in list(self.new.iterdir()):
            is_main = draft.name == old.name
            name = new.name if is_main else new.stem + draft.name.removeprefix(old.stem)
            draft.replace(self.new / name)

    def swap(self, replaced: Iterable[Path] = ()) -> None:
        """Put all the drafts in place and remove the `replaced` files, or change nothing."""
        names = sorted(file.name for file in self.new.iterdir())
        for name in names:
            with (self.new / name).open("r+b") as file:
                os.fsync(file.fileno())  # some disks say only now that they are full
        leaving = {*names, *(file.name for file in replaced if os.path.lexists(file))}
        with _signals_held():
            if len(leaving) == 1:  # one rename, and there is never a moment without the file
                (self.new / names[0]).replace(self._home / names[0])
                return
            try:
                self._old.mkdir()
                for name in sorted(leaving):
                    if os.path.lexists(self._home / name):
                        (self._home / name).replace(self._old / name)
                self._old.replace(self._spent)
                for name in names:
                    (self.new / name).replace(self._home / name)
            except BaseException:
                self._take_back(names)
                self._settle_swap()  # which keeps the drafts, for a try under another name
                raise
            self.release()

    def settle(self) -> bool:
        """Finish or undo a swap, drop the drafts, and return whether any file had to be moved."""
        has_moved = self._settle_swap()
        if self.new.exists():
            shutil.rmtree(self.new)
        return has_moved

    def _settle_swap(self) -> bool:
        source = self.new if self._spent.exists() else self._old
        files = sorted(source.iterdir()) if source.exists() else []
        for file in files:
            place = self._home / file.name
            if os.path.lexists(place):
                place = spare_name(place)
                self._warn(f"{self._home / file.name} is newer than {place}, which was recovered.")
            file.replace(place)
        for folder in (self._old, self._spent):
            if folder.exists():
                shutil.rmtree(folder)
        return bool(files)

    def release(self) -> None:
        """Settle the stage and remove it. What cannot be settled now is left for the next run."""
        lock = self._lock
        self._lock = None
        if lock is None:
            return
        with _signals_held(), suppress(OSError), ExitStack() as held:
            held.callback(os.close, lock)
            self.settle()
            if sys.platform == "win32":  # where an open file cannot be removed
                held.close()
            (self._folder / "lock").unlink()
            self._folder.rmdir()

    def _take_back(self, names: list[str]) -> None:
        if self._spent.exists():
            for name in names:
                if not (self.new / name).exists():
                    (self._home / name).replace(self.new / name)
            self._spent.replace(self._old)


@contextmanager
def stage_for(target: Path, warn: Warn) -> Iterator[Stage]:
    """Yield the empty stage of an output, once no other run is writing that output."""
    key = zlib.crc32(os.fsencode(target.name.casefold()))
    stage = Stage(target.parent / f"{PREFIX}{key:08x}", warn)
    try:
        while not stage.take():
            time.sleep(RETRY_SECONDS)
        stage.settle()
        stage.new.mkdir()
        yield stage
    finally:
        stage.release()


def recover(folder: Path, warn: Warn) -> None:
    """Make whole again each output in a folder whose run was killed while writing it."""
    for found in sorted(folder.glob(f"{PREFIX}*")):
        stage = Stage(found, warn)
        try:
            if stage.take() and stage.settle():
                warn(f"A run was killed while it replaced files in {folder}. They are whole again.")
        except OSError as error:
            warn(f"A run left files in {found}, which cannot be recovered: {error}.")
        finally:
            stage.release()


def numbered(path: Path) -> Iterator[Path]:
    """Yield plan-2.gpkg, plan-3.gpkg and so on."""
    return (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def spare_name(path: Path) -> Path:
    """Return a free name under which to keep a file, where no GIS takes it for the file."""
    first = path.with_name(f"{path.name}.old")
    if not os.path.lexists(first):
        return first
    return next(other for other in numbered(first) if not os.path.lexists(other))


def _locked(descriptor: int) -> bool:
    """Take the lock, or return False if another run has it. A disk with no locks does without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


@contextmanager
def _signals_held() -> Iterator[None]:
    """Hold back any signal that would end the program until after the block."""
    caught: list[int] = []
    numbers = []
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        numbers = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]
    try:
        with ExitStack() as handlers:
            for number in numbers:
                if (before := signal.getsignal(number)) is not None:  # else not Python's to restore
                    handlers.callback(signal.signal, number, before)
                    signal.signal(number, lambda received, _frame: caught.append(received))
            yield
    finally:
        for number in caught:
            signal.raise_signal(number)
