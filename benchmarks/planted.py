"""Whether the search finds plans that are known to exist, as Markdown.

    python benchmarks/planted.py hops|zion|gateways|mend [--cases N] [--first SEED] [--jobs 2]

hops      chains with links near full range over three DEMs, by sight and by radio, in 2 to 5 hops
zion      Zion's own sensors with Meshtastic, from a gateway by the middle one
gateways  clusters round new gateways that cost 5 or 60 relays, on flat ground and over Zion
mend      five failed links in a plan of about 50 relays, mended in a tenth of the usual time

`verify` accepts every planted plan before `place` is asked. It needs the public data.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from cases import geometric_mean, on_processor_time, print_header, print_row
from ground import GROUND

import relaygis
from relaygis.core.model.arrays import Points
from relaygis.core.model.monitor import Monitor
from relaygis.core.network.projection.project import project
from relaygis.core.runs.place import NewPlan
from relaygis.plan import settings_of

Keywords = dict[str, Any]
Result = dict[str, Any]

SIGHT = {"zion": (1500, 3000), "ecuador": (200, 400), "quebec": (90, 180)}  # r and R
RADIOS: dict[str, Keywords] = {
    "zion": {"radio": "meshtastic-shortfast-us"},
    "ecuador": {"radio": "wisun-us"},
    "quebec": {"radio": "xbee3"},
}
NEAR_FULL = 0.85, 0.999  # of the range
BEND = 0.45  # radians by which a chain may turn at a relay
TRIED = 100  # places for the next node of a chain
FLAT_CRS = "EPSG:32633"
FLAT = np.array([490_000.0, 5_000_000, 510_000, 5_020_000])


class Field:
    """The ground of a case, on which nodes are planted."""

    def __init__(self, keywords: Keywords, rng: np.random.Generator):
        self.rng = rng
        self.crs: Any = FLAT_CRS
        bounds = FLAT
        if "dem" in keywords:
            with rasterio.open(keywords["dem"]) as dem:
                outline = gpd.GeoSeries([shapely.box(*dem.bounds)], crs=dem.crs)
            self.crs = outline.estimate_utm_crs()
            bounds = outline.to_crs(self.crs).total_bounds
        low, high = np.reshape(bounds, (2, 2))
        self.box = low + np.array([[0.1], [0.9]]) * (high - low)
        corners = gpd.GeoSeries(shapely.points(self.box), crs=self.crs)
        settings = settings_of(keywords | {"sensors": corners, "max_hops": None})
        inputs = NewPlan(settings.options["sensors"], settings, Monitor())
        self.plane, self.problem = project(inputs.survey, inputs.rules, Monitor())
        self.flat = np.array([inputs.rules.sensor_range, inputs.rules.relay_range])
        self.ranges = self.flat

    def stretch(self) -> None:
        """Draw longer ranges, as far as hills may give a radio them."""
        most = [self.problem.r, self.problem.R]
        self.ranges = np.minimum(self.rng.uniform(1, 1.6) * self.flat, most)

    def anywhere(self) -> Points:
        return np.array(self.rng.uniform(*self.box))

    def beyond(self, start: Points, heading: float, bend: float, *, sensors: bool) -> Points:
        """Return places near full range from a relay or gateway, to which its link works."""
        lengths = self.ranges[0 if sensors else 1] * self.rng.uniform(*NEAR_FULL, TRIED)
        steps = lengths * np.exp(1j * (heading + bend * self.rng.uniform(-1, 1, TRIED)))
        places = start + np.column_stack([steps.real, steps.imag])
        places = places[((places > self.box[0]) & (places < self.box[1])).all(axis=1)]
        model = self.problem.link_model
        ends = model.antennas(self.plane.forward(np.vstack([places, start])), len(places) * sensors)
        pairs = np.column_stack([np.arange(len(places)), np.full(len(places), len(places))])
        linked: Points = places[model.works(ends, pairs)]
        return linked

    def chain(self, gateway: Points, heading: float, relays: int) -> Points | None:
        """Return the gateway and so many relays, leading away from it."""
        nodes = [gateway]
        for _ in range(relays):
            places = self.beyond(nodes[-1], heading, BEND, sensors=False)
            if not len(places):
                return None
            nodes.append(places[0])
        return np.array(nodes)

    def frame(self, points: Sequence[Points]) -> gpd.GeoSeries:
        return gpd.GeoSeries(shapely.points(np.vstack(points)), crs=self.crs)


def planned(sensors: Any, keywords: Keywords) -> Result:
    try:
        return relaygis.place(sensors, **keywords).summary
    except relaygis.NotConnectedError as error:
        assert not error.impossible, error
        return {"valid": False}


def hops_case(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    ground = list(SIGHT)[seed % 3]
    kind = ("sight", "radio")[seed // 3 % 2]
    limit = 2 + seed // 6 % 4
    r, R = SIGHT[ground]
    ranges = {"sensor_range": r, "relay_range": R}
    keywords = RADIOS[ground] | {"reliability": 0.9} if kind == "radio" else ranges
    keywords = keywords | {"dem": GROUND / ground / "dem.tif", "tier": "two", "max_hops": limit}
    keywords["max_slope"] = 90  # relays are planted on any ground
    field = Field(keywords, rng)
    while True:
        if kind == "radio":
            field.stretch()
        gateway = field.anywhere()
        sensors = []
        relays = []
        for heading in rng.uniform(0, 2 * np.pi, 8):
            if (nodes := field.chain(gateway, heading, limit - 1)) is not None:
                ends = field.beyond(nodes[-1], heading, BEND, sensors=True)[:1]
                sensors += list(ends)
                relays += list(nodes[1:]) * len(ends)
        if len(sensors) >= 2:
            given = keywords | {"gateways": field.frame([gateway])}
            if relaygis.verify(field.frame(sensors), field.frame(relays), **given):
                run = planned(field.frame(sensors), given | {"seed": seed})
                return run | {"case": (ground, kind), "planted": len(relays)}


def zion_case(seed: int) -> Result:
    sensors = gpd.read_file(GROUND / "zion/sensors.gpkg")
    sensors = sensors.to_crs(sensors.estimate_utm_crs())
    middle = sensors.distance(sensors.union_all().centroid).argmin()
    keywords = RADIOS["zion"] | {"tier": "two", "reliability": 0.95, "seed": seed}
    gateway = gpd.GeoSeries(sensors.geometry.take([middle])).translate(50, 50)
    run = planned(sensors, keywords | {"dem": GROUND / "zion/dem.tif", "gateways": gateway})
    return run | {"case": ("zion", "its own sensors")}


def gateways_case(seed: int) -> Result:
    """Each gateway has a ring of clusters, each round the last relay of a chain."""
    rng = np.random.default_rng(seed)
    price = (5, 60)[seed % 2]
    ground = ("flat", "flat", "zion")[seed // 2 % 3]
    limit = (2, 3, 4, None)[seed // 6 % 4]
    keywords: Keywords = {"sensor_range": 400, "relay_range": 1000, "tier": "two"}
    keywords |= {} if ground == "flat" else {"dem": GROUND / "zion/dem.tif", "max_slope": 90}
    field = Field(keywords, rng)
    while True:
        middle = field.anywhere()
        gateways = middle + rng.uniform(-4000, 4000, (rng.integers(1, 4), 2))
        sensors = []
        relays = []
        for gateway in gateways:
            arms = rng.integers(3, 7)
            for heading in 2 * np.pi * (rng.random() + np.arange(arms) / arms):
                nodes = field.chain(
                    gateway, heading, limit - 1 if limit else int(rng.integers(1, 3))
                )
                if nodes is not None:
                    ends = field.beyond(nodes[-1], 0, np.pi, sensors=True)[:8]
                    sensors += list(ends)
                    relays += list(nodes[1:]) * (len(ends) > 0)
        if len(relays) >= 3:
            rules: Keywords = keywords | {"max_hops": limit}
            layers = field.frame(sensors), field.frame(relays)
            if relaygis.verify(*layers, gateways=field.frame(list(gateways)), **rules):
                run = planned(layers[0], rules | {"gateway_cost": price, "seed": seed})
                cost = len(relays) + price * len(gateways)
                return run | {"case": (ground, f"{price} relays"), "planted": cost}


def mend_case(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    town = {
        "sites": GROUND / "helsinki/streets.gpkg",
        "obstacles": GROUND / "helsinki/buildings.gpkg",
    }
    scattered = gpd.GeoSeries(
        shapely.points(rng.uniform(0, 2000, (130, 2)) + FLAT[:2]), crs=FLAT_CRS
    )
    hub = {"gateways": scattered.translate(30, 0).head(1), "max_hops": 8}
    kinds: list[tuple[str, Any, Keywords]] = [
        ("flat", scattered, {}),
        ("helsinki", GROUND / "helsinki/sensors.gpkg", town),
        ("flat, 8 hops", scattered, hub | {"relay_range": 350}),
        (
            "ecuador",
            GROUND / "ecuador/sensors.gpkg",
            {"dem": GROUND / "ecuador/dem.tif", "max_slope": 90},
        ),
    ]
    name, sensors, more = kinds[seed % 4]
    ranges = (300, 1000) if name == "ecuador" else (100, 300)
    keywords: Keywords = {"sensor_range": ranges[0], "relay_range": ranges[1], "tier": "two"} | more
    plan = relaygis.place(sensors, time_limit=3, seed=seed, **keywords)
    trunk = plan.links[plan.links["kind"] == "relay-relay"]
    failed = pd.concat(
        [trunk.sample(3, random_state=seed), plan.links.sample(2, random_state=seed)]
    )
    tests = pd.DataFrame(failed[["from_id", "to_id"]]).assign(works="no")
    usual = relaygis.mend(plan, link_tests=tests).summary
    hurried = relaygis.mend(plan, link_tests=tests, time_limit=usual["seconds"] / 10).summary
    return usual | {"case": (name, plan.summary["relays"]), "hurried": hurried["relays"]}


def report_found(runs: list[Result]) -> None:
    print_header("Ground", "Links", "Cases", "Found", "Mean seconds of those")
    for case in [*sorted({run["case"] for run in runs}), ("all", "")]:
        own = [run for run in runs if case in (run["case"], ("all", ""))]
        seconds = [run["seconds"] for run in own if run["valid"]]
        print_row(*case, len(own), len(seconds), f"{np.mean(seconds or [np.nan]):.1f}")
    print("\nMissed:", [run["number"] for run in runs if not run["valid"]])


def report_costs(runs: list[Result]) -> None:
    print_header("Ground", "A gateway costs", "Cases", "Cost / planted", "At worst", "Seconds")
    for case in [*sorted({run["case"] for run in runs}), ("all", "")]:
        own = [run for run in runs if case in (run["case"], ("all", ""))]
        ratios = [run.get("cost", np.inf) / run["planted"] for run in own]
        seconds = np.mean([run.get("seconds", np.nan) for run in own])
        means = f"{geometric_mean(ratios):.3f}", f"{max(ratios):.2f}", f"{seconds:.1f}"
        print_row(*case, len(own), *means)
    dear = [run for run in runs if run.get("cost", np.inf) > 1.05 * run["planted"]]
    print("\nOver 1.05:", [(run["number"], run.get("cost"), run["planted"]) for run in dear])


def report_mends(runs: list[Result]) -> None:
    print_header("Ground", "Installed", "Added", "Seconds", "Added in a tenth of that")
    for run in runs:
        print_row(*run["case"], run["relays"], f"{run['seconds']:.1f}", run["hurried"])


MODES: dict[str, tuple[Callable[[int], Result], Callable[[list[Result]], None], int]] = {
    "hops": (hops_case, report_found, 100),
    "zion": (zion_case, report_found, 6),
    "gateways": (gateways_case, report_costs, 24),
    "mend": (mend_case, report_mends, 8),
}


@on_processor_time
def one_case(mode: str, number: int) -> Result:
    warnings.simplefilter("ignore")
    run: Result = MODES[mode][0](number) | {"number": number}
    print(number, *run["case"], run["valid"], run.get("seconds"), file=sys.stderr)
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=MODES)
    parser.add_argument("--cases", type=int)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first case")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    _, report, cases = MODES[options.mode]
    numbers = range(options.first, options.first + (options.cases or cases))
    with ProcessPoolExecutor(options.jobs) as pool:
        report(list(pool.map(one_case, [options.mode] * len(numbers), numbers)))


if __name__ == "__main__":
    main()
