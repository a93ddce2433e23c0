"""Buildings as a loss against buildings as walls, and chances against an independent scorer's.

python benchmarks/towns.py [buildings] [chances]
"""

from __future__ import annotations

import argparse
import importlib
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
from public_data import FOLDER, MISSING

import relaygis

SCORER_DRAWS = 200_000
SIDES = {"single": 2000, "two": 700}  # metres of the square over which sensors are scattered


def buildings() -> None:
    town = FOLDER / "ground" / "helsinki"
    seconds = []
    for option in ("obstacles", "buildings"):
        ground: dict[str, Any] = {option: town / "buildings.gpkg"}
        start = time.process_time()
        plan = relaygis.place(town / "sensors.gpkg", radio="xbee3-pro", tier="two", **ground)
        seconds.append(time.process_time() - start)
        print(f"As --{option}: {plan.summary['relays']} relays in {seconds[-1]:.1f} s")
    print(f"As a loss they take {seconds[1] / seconds[0]:.2f} of the processor time")


def chances() -> None:
    sys.path.insert(0, str(FOLDER / "tools"))
    scorer = importlib.import_module("score_plan")
    scores = []
    for tier, max_hops in (("single", None), ("single", 8), ("two", None), ("two", 4)):
        places = np.random.default_rng(0).uniform(0, SIDES[tier], (61, 2)) + np.array([5e5, 4e6])
        nodes = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*places.T), crs=32611)
        rules: dict[str, Any] = {"tier": tier, "max_hops": max_hops, "reliability": 0.7}
        plan = relaygis.place(
            nodes[1:], gateways=nodes[:1], radio="xbee3-pro", time_limit=3, **rules
        )
        with TemporaryDirectory() as scratch:
            [file] = plan.write(Path(scratch, "plan.gpkg"))
            theirs = scorer.score(*scorer.read_plan(file), SCORER_DRAWS)
        draws = plan.summary["draws"]
        errors = np.sqrt(np.maximum(theirs * (1 - theirs), 1 / draws) / draws)
        scores.append((plan.sensors["p_connect"] - theirs) / errors)
        print(
            f"{rules}: the worst sensor has {plan.summary['least_p_connect']:.4f}, and "
            f"{theirs.min():.4f} by the scorer; within {scores[-1].abs().max():.1f} errors"
        )
    every = np.concatenate(scores)
    print(
        f"{(np.abs(every) > 3).sum()} of {len(every)} sensors differ by over 3 standard errors; "
        f"the mean is {every.mean():.2f}, and the RMS {np.sqrt(np.mean(every**2)):.2f}"
    )


def main() -> None:
    parts = {"buildings": buildings, "chances": chances}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    chosen = parser.parse_args().parts
    if not (FOLDER / "ground").is_dir():
        print(MISSING)
        return
    warnings.simplefilter("ignore")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
