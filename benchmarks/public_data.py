"""Where the public data is, for benchmarks and tests. docs/internals/public-data.md lists it."""

from __future__ import annotations

import os
from pathlib import Path

SETTING = "RELAYGIS_PUBLIC_DATA"
FOLDER = Path(os.environ.get(SETTING) or Path(__file__).resolve().parents[2] / "shared")
MISSING = (
    f"The public data is not here: set {SETTING} to its folder (docs/internals/public-data.md)."
)
