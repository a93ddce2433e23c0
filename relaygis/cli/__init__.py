"""The command line. Only click is imported until a command runs, so that --help is quick."""

from __future__ import annotations

import errno
import io
import multiprocessing
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import click

from .. import __version__
from ..core.model.errors import OUT_OF_MEMORY, InputError, NotConnectedError, is_out_of_memory
from .calibrate import calibrate
from .coverage import coverage
from .fetch import fetch
from .mend import mend
from .place import place
from .radios import radios
from .status import Status, print_json, say
from .sweep import sweep
from .verify import verify


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="relaygis")
def command() -> None:
    """Place the fewest radio relays that connect a layer of sensors, and prove that they do.

    \b
      relaygis place sensors.gpkg --radio lorawan-sf9-eu -o plan.gpkg
      relaygis place sensors.gpkg -r 100 -R 300 -o plan.gpkg
      relaygis verify plan.gpkg
      relaygis mend plan.gpkg --link-tests tests.csv -o mended.gpkg

    Exit status: 0 a valid plan, 1 a rule is not or cannot be met, 2 bad input or too little
    disk or memory, 3 an internal fault, 130 interrupted.
    """


for subcommand in (place, verify, mend, sweep, radios, calibrate, coverage, fetch):
    command.add_command(subcommand)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an id may be in a script that the console lacks
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary files are removed
    status = run(sys.argv[1:])
    if status == Status.INTERRUPTED:
        for worker in multiprocessing.active_children():
            worker.kill()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    details: dict[str, object] = {}
    try:
        return int(command.main(list(arguments), "relaygis", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return Status.BAD_INPUT
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "relaygis"
        status = Status.BAD_INPUT
        message = f"{error.format_message()} See '{path} --help'."
    except InputError as error:
        status = Status.BAD_INPUT
        message = OUT_OF_MEMORY if is_out_of_memory(error.__cause__) else str(error)
    except NotConnectedError as error:
        status = Status.NOT_MET
        message = str(error)
        details = {"cut_off": error.cut_off, "impossible": error.impossible}
    except (click.Abort, KeyboardInterrupt):
        status = Status.INTERRUPTED
        message = "Interrupted. No file was left half written."
        details = {"stop_reason": "interrupted"}
    except Exception as error:
        status, message = _unexpected(error)
    say(f"Error: {message}")
    if "--json" in arguments:
        with suppress(InputError):  # the error is on stderr already
            print_json({"valid": False, "error": message, **details}, status)
    return status


def _unexpected(error: Exception) -> tuple[Status, str]:
    """A lack of memory or of disk can strike anywhere. Anything else is our fault."""
    if is_out_of_memory(error):
        return Status.BAD_INPUT, OUT_OF_MEMORY
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
        return Status.BAD_INPUT, f"{error.strerror}. Make room for temporary files and the output."
    return Status.FAULT, _fault(error)


def _fault(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    ours = [
        frame for frame in frames if Path(frame.filename).is_relative_to(Path(__file__).parents[1])
    ]
    trail = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in ours[:-4:-1])
    return (
        f"relaygis {__version__} has an internal fault. Please report it with the command that "
        f"you ran: {type(error).__name__}: {error} ({trail})"
    )
