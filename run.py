"""Set up relaygis in .venv and run it. Needs only Python 3.10 or later, with pip and venv.

python3 run.py demo    plan the sample farm, into the folder demo
python3 run.py test    run the tests that need no QGIS or browser; pytest gets any arguments
python3 run.py lint    check the code with ruff, mypy and import-linter
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 10)
IN_PARALLEL = ("--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal")  # -n 0 undoes it


def demo(arguments: list[str]) -> None:
    install("--editable", ".")
    (ROOT / "demo").mkdir(exist_ok=True)
    place = (
        "place sample_data/farm.gpkg -r 60 -R 180 --id-column sensor_id "
        "-o demo/plan.gpkg --plot demo/plan.png --report demo/plan.html --overwrite"
    )
    print(f"relaygis {place}", flush=True)
    module("relaygis", *place.split(), *arguments)


def test(arguments: list[str]) -> None:
    install("--editable", ".[test,dask]")
    try:
        install("--only-binary", "fiona", "--editable", ".[fiona]")
    except subprocess.CalledProcessError:
        print("fiona has no wheel for this platform, so its tests will be skipped.", flush=True)
    module("pytest", *IN_PARALLEL, *arguments)


def lint(arguments: list[str]) -> None:
    install("--editable", ".[lint,dask]")
    module("ruff", "check", *arguments)
    module("ruff", "format", "--check", *arguments)
    module("mypy")
    subprocess.run([str(PYTHON.with_name("lint-imports"))], cwd=ROOT, check=True)


def install(*arguments: str) -> None:
    """Run pip, unless it has already done the same for this pyproject.toml in this folder."""
    if not (PYTHON.exists() and (VENV / "made").exists()):
        subprocess.run([sys.executable, "-m", "venv", "--clear", str(VENV)], check=True)
        (VENV / "made").touch()
    wanted = repr((ROOT, arguments)).encode() + (ROOT / "pyproject.toml").read_bytes()
    done = VENV / f"installed-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if not done.exists():
        print(f"Installing {arguments[-1]} into .venv, which may take a few minutes.", flush=True)
        module("pip", "install", "--quiet", "--disable-pip-version-check", *arguments)
        done.touch()


def module(*arguments: str) -> None:
    subprocess.run([str(PYTHON), "-m", *arguments], cwd=ROOT, check=True)


def main() -> int | str | None:
    tasks = {task.__name__: task for task in (demo, test, lint)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        return __doc__
    if sys.version_info < OLDEST_PYTHON:
        return "relaygis needs Python 3.10 or later. Run this script with a newer Python."
    try:
        tasks[sys.argv[1]](sys.argv[2:])
    except subprocess.CalledProcessError as failure:
        return failure.returncode
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
