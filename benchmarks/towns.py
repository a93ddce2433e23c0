"""Buildings as a loss against buildings as walls.

python benchmarks/towns.py
"""

from __future__ import annotations

import time
import warnings
from typing import Any

from public_data import FOLDER, MISSING

import relaygis


def buildings() -> None:
    town = FOLDER / "ground" / "helsinki"
    seconds = []
    for option in ("obstacles", "buildings"):
        ground: dict[str, Any] = {option: town / "buildings.gpkg"}
        start = time.process_time()
        plan = relaygis.place(town / "sensors.gpkg", radio="xbee3-pro", reliability=0.9, **ground)
        seconds.append(time.process_time() - start)
        print(f"As --{option}: {plan.summary['relays']} relays in {seconds[-1]:.1f} s")
    print(f"As a loss they take {seconds[1] / seconds[0]:.2f} of the processor time")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if (FOLDER / "ground").is_dir():
        buildings()
    else:
        print(MISSING)
