"""The uncalibrated model on measured sites, and its speed against the last release.

python benchmarks/radio_model.py [sites] [speed]
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from public_data import FOLDER, MISSING
from release import RELEASE, ROOT, unpacked
from scipy.ndimage import gaussian_filter

PROMISE = 0.9
LINKS = 100_000
ROUNDS = 3
RELIEFS = {"rolling": 10, "hilly": 60, "mountainous": 250}  # metres of standard deviation


def sites() -> None:
    """A place keeps the promise if its loss is within the model's 90 % bound.

    One that was not heard is known to lose more than its limit, and is shared out by the model.
    Where only heard packets were logged, each place stands for those like it that were not.
    """
    from cases import print_header, print_row
    from scipy.special import ndtr, ndtri

    from relaygis.core.model.radio import Radio
    from relaygis.core.radio.signal import free_space_loss, sigma, site_of

    places = pd.read_csv(FOLDER / "radio/places.csv").query("use == 'fitted'")
    print_header("Site", "Environment", "Places", "Median error (dB)", "Keep 90 %")
    shares = []
    for (name, environment), own in places.groupby(["site", "environment"], sort=False):
        radio = Radio("custom", 868, 0, -100, environment=str(environment))
        lengths = own["distance_m"].to_numpy()
        heights, rises = (own.filter(like=part).to_numpy() for part in ("height_", "rise_"))
        excess = site_of(radio, lengths, heights, rises).excess(own["diffraction_db"].to_numpy())
        median = free_space_loss(lengths, own["mhz"].to_numpy()) + excess
        errors = own["loss_db"].to_numpy() - median
        past_limit = ndtr((median - own["limit_db"].to_numpy()) / sigma(radio))
        if_lost = np.maximum(1 - (1 - PROMISE) / past_limit, 0)
        kept = np.where(np.isnan(errors), if_lost, errors <= sigma(radio) * ndtri(PROMISE))
        heard = own["chance_heard"].fillna(1).to_numpy()
        shares.append(np.average(heard * kept + (1 - heard) * if_lost, weights=1 / heard))
        print_row(name, environment, len(own), f"{np.nanmedian(errors):+.1f}", f"{shares[-1]:.0%}")
    print_row("**The mean site**", "", len(places), "", f"**{np.mean(shares):.0%}**")


class Hills:
    shape = (400, 400)

    def __init__(self, relief: float):
        heights = gaussian_filter(np.random.default_rng(0).normal(size=self.shape), 12)
        self.heights = 1000 + relief * heights / heights.std()

    def to_cells(self, points: Any) -> Any:
        return points / 30

    def read(self, rows: slice, columns: slice) -> Any:
        return self.heights[rows, columns]


def rate(relief: float) -> float:
    """Return the links judged a second, by whichever relaygis is on the path."""

    def found(name: str, *homes: str) -> Any:
        home = homes[bool(find_spec("relaygis.core.inputs"))]  # where the release has it
        return getattr(import_module(f"relaygis.core.{home}"), name)

    from relaygis.core.model.survey import Nodes, Survey

    rng = np.random.default_rng(0)
    points = rng.uniform(3500, 8500, (2000, 2))
    options = {"radio": "meshtastic-longfast-eu", "environment": "open", "reliability": PROMISE}
    rules = found("rules_of", "network.rules.given", "inputs.rules")(options, print)
    monitor = found("Monitor", "model.monitor", "monitor")()
    project = found("project", "network.projection.project", "inputs.project")
    problem = project(Survey(None, Nodes(points), dem=Hills(relief)), rules, monitor)[1]
    nodes = problem.link_model.antennas(problem.sensors, len(points) // 2)
    pairs = rng.integers(len(points), size=(LINKS, 2))
    began = time.process_time()
    for batch in np.array_split(pairs, 20):
        problem.link_model.works(nodes, batch)
    return LINKS / (time.process_time() - began)


def speed() -> None:
    from cases import print_header, print_row  # here, since the release cannot import it

    def measured(source: Path, relief: float) -> float:
        code = f"import radio_model; print(radio_model.rate({relief}))"
        path = {"PYTHONPATH": os.pathsep.join(map(str, (source, ROOT / "benchmarks")))}
        command = [sys.executable, "-P", "-c", code]
        return float(subprocess.check_output(command, env=os.environ | path))

    print_header("Terrain", "Links a second", f"Times the rate of {RELEASE}")
    with tempfile.TemporaryDirectory() as scratch:
        sources = ROOT, unpacked(RELEASE, Path(scratch))
        for name, relief in RELIEFS.items():
            rounds = [[measured(source, relief) for source in sources] for _ in range(ROUNDS)]
            ours, theirs = np.max(rounds, axis=0)
            print_row(name, f"{ours:,.0f}", f"{ours / theirs:.2f}")


def main() -> None:
    parts = {"sites": sites, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for name in parser.parse_args().parts:
        if name == "sites" and not FOLDER.is_dir():
            print(MISSING)
        else:
            parts[name]()


if __name__ == "__main__":
    main()
