"""Files are written under temporary names and then renamed, so a failure leaves the old ones."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import InputError
from ..engines import confuses_engines
from ..saved.files import with_companions

_DRAFT = "draft"


def check_target(
    target: Path, files: Sequence[Path], inputs: Sequence[Path], overwrite: bool
) -> None:
    """Refuse at once what would fail, or do harm, after a long search."""
    try:
        present = [file for file in files if file.exists()]
        protected = [file for file in with_companions(list(inputs)) if file.exists()]
        for file in present:
            if any(map(file.samefile, protected)):
                raise InputError(
                    f"{file} is an input, and is never overwritten. Choose another name."
                )
            if file.is_dir():
                raise InputError(f"{file} is a folder. Give the name of a file.")
        if present and not overwrite:
            raise InputError(f"{present[0]} exists. Add --overwrite, or choose another name.")
        if not target.parent.is_dir():
            raise InputError(f"There is no folder {target.parent}. Make it, or choose another.")
        with _hidden_folder(target.parent):
            pass
    except OSError as error:
        raise _unwritable(target, error) from error


@contextmanager
def staged(target: Path, replaces: Sequence[Path] = ()) -> Iterator[Path]:
    """Yields the path to write in place of `target`. Files named after it go along with it.

    Any of `replaces` that is not written anew is removed, as a remnant of the old output.
    """
    try:
        with _hidden_folder(target.parent) as stage, ExitStack() as stack:
            new, old = Path(stage, "new"), Path(stage, "old")
            new.mkdir()
            old.mkdir()
            drafts = (
                Path(stack.enter_context(TemporaryDirectory())) if confuses_engines(new) else new
            )
            yield drafts / f"{_DRAFT}{target.suffix.lower()}"
            for plan in list(drafts.iterdir()):
                ending = plan.name.removeprefix(_DRAFT)
                name = target.name if ending == target.suffix.lower() else target.stem + ending
                shutil.move(plan, new / name)
            _swap(new, old, target.parent, replaces)
    except OSError as error:
        raise _unwritable(target, error) from error


def _swap(new: Path, old: Path, folder: Path, replaces: Sequence[Path]) -> None:
    """Move the new files into the folder. If one move fails, undo the others."""
    names = sorted(file.name for file in new.iterdir())
    in_the_way = {*names, *(file.name for file in replaces)}
    if len(names) == 1:  # one rename replaces it, and there is never a moment without it
        in_the_way -= {*names}
    moves = [(folder / name, old / name) for name in in_the_way if os.path.lexists(folder / name)]
    moves += [(new / name, folder / name) for name in names]
    done = []
    try:
        for source, destination in moves:
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise


def _hidden_folder(parent: Path) -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix=".relaygis-", dir=parent)


def _unwritable(target: Path, error: OSError) -> InputError:
    return InputError(
        f"{target} cannot be written: {error.strerror or error}. Check that the folder is "
        "writable, that the disk has room, and that no other program has the file open."
    )
