"""A release from the git history, and a run of it or of today's code in a fresh process."""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

RELEASE = "17499c3"
ROOT = Path(__file__).resolve().parents[1]

Keywords = dict[str, Any]
Run = dict[str, Any]


def run(source: Path, keywords: Keywords) -> Run:
    """Plan a case in a fresh process on one core, with the relaygis of a folder."""
    command = [
        sys.executable,
        str(ROOT / "benchmarks/traced.py"),
        json.dumps(keywords, default=str),
    ]
    one_core = {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return dict(json.loads(subprocess.check_output(command, env=os.environ | one_core)))


def unpacked(release: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", release, "relaygis"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
