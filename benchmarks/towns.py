"""Buildings as a loss against buildings as walls, and roofs as the sites of gateways.

python benchmarks/towns.py
"""

from __future__ import annotations

import time
import warnings
from itertools import product
from typing import Any

from public_data import FOLDER, MISSING
from release import ROOT, run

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


def roofs() -> None:
    """Against the case `helsinki`, each in a process of its own."""
    town = FOLDER / "ground" / "helsinki"
    built = town / "buildings.gpkg"
    case = {"sensor_range": 100, "relay_range": 300, "tier": "two", "sites": town / "streets.gpkg"}
    usual = run(ROOT, case | {"sensors": town / "sensors.gpkg", "obstacles": built})
    on_roofs = {"sensors": town / "sensors.gpkg", "buildings": built, "gateway_sites": built}
    for radio, environment in product(("lorawan-sf7-eu", "lorawan-sf12-eu"), ("suburban", "urban")):
        one = run(ROOT, on_roofs | {"radio": radio, "environment": environment})
        print(
            f"{radio}, {environment}: {one['new_gateways']} gateways and {one['relays']} relays, "
            f"in {one['seconds'] / usual['seconds']:.1f} of the time, and {one['gigabytes']:.2f} GB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if (FOLDER / "ground").is_dir():
        buildings()
        roofs()
    else:
        print(MISSING)
