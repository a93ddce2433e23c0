"""Costs, loads, budgets and the position tolerance, as Markdown. Every run has seed 0.

    python benchmarks/building.py programmes|poles|mounting [--generated] [--keep FOLDER]

programmes  point sites and a relay range that links them all, 20 s a case, beside the location
            programmes LSCP, capacitated LSCP and MCLP in scipy.optimize.milp
poles       a town's poles with --off-site-cost 5, and then with --max-load 30 too
mounting    relays among buildings, displaced at random, with and without --position-tolerance
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from cases import add_case_options, on_processor_time, print_header, print_row, use_public_data
from ground import GROUND, IN_TOWN, town
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

import relaygis

Floats = NDArray[np.float64]
SIDE = 1000
RANGE = 120
LOAD = 6
BUDGET_SHARE = 0.5  # of the cost of covering every sensor
SOLVER_SECONDS = 120
TOLERANCE = 2
DISPLACEMENTS = 20


def frame(points: Floats, **columns: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns, geometry=shapely.points(points))


def least(costs: Floats, whole: int, *rows: tuple[Any, float, float]) -> tuple[float, bool]:
    """Return the solver's best value, and whether it is proved. The first variables are `whole`."""
    result = milp(
        costs,
        constraints=[LinearConstraint(*row) for row in rows],
        integrality=np.arange(len(costs)) < whole,
        bounds=Bounds(0, 1),
        options={"time_limit": SOLVER_SECONDS, "mip_rel_gap": 0},
    )
    return round(result.fun, 6), result.status == 0


def capacitated(reaches: sparse.csr_matrix) -> tuple[float, bool]:
    """Solve the capacitated cover, with a variable for each site and for each assigned link."""
    sensors, sites = reaches.shape
    sensor, site = reaches.nonzero()
    links = np.arange(len(site))
    each = np.ones(len(site))
    of_sensor = sparse.csr_matrix((each, (sensor, links)))
    of_site = sparse.csr_matrix((each, (site, links)), (sites, len(site)))
    return least(
        np.r_[np.ones(sites), 0 * each],
        sites,
        (sparse.hstack([sparse.csr_matrix((sensors, sites)), of_sensor]), 1, 1),
        (sparse.hstack([-LOAD * sparse.identity(sites), of_site]), -np.inf, 0),
        (sparse.hstack([-of_site.T, sparse.identity(len(site))]), -np.inf, 0),
    )


def most_covered(reaches: sparse.csr_matrix, costs: Floats, budget: float) -> tuple[float, bool]:
    sensors, sites = reaches.shape
    value, proved = least(
        np.r_[np.zeros(sites), -np.ones(sensors)],
        sites,
        (sparse.hstack([reaches, -sparse.identity(sensors)]), 0, np.inf),
        (np.r_[costs, np.zeros(sensors)], 0, budget),
    )
    return -value, proved


def programmes(options: argparse.Namespace) -> None:
    print_header("Sensors", "Sites", "Programme", "Solver", "relaygis", "Bound", "Seconds")
    rng = np.random.default_rng(options.layout_seed)
    for count in (100, 200, 300):
        sensors, sites = (SIDE * rng.random((size, 2)) for size in (count, 2 * count))
        sensors = sensors[(cdist(sensors, sites) <= RANGE).any(axis=1)]
        reaches = sparse.csr_matrix(cdist(sensors, sites) <= RANGE, dtype=float)
        costs = rng.integers(2, 10, len(sites)).astype(float)
        cheapest = least(costs, len(sites), (reaches, 1, np.inf))
        budget = round(BUDGET_SHARE * cheapest[0])
        priced = {"cost_column": "cost"}
        rules: dict[str, Any] = {"sensor_range": RANGE, "relay_range": 2 * SIDE, "tier": "two"}
        rules |= {"sites": frame(sites, cost=costs), "crs": "local", "time_limit": 20}
        for name, (best, proved), more, keys in (
            ("LSCP, by cost", cheapest, priced, ("cost", "cost_bound")),
            ("Capacitated", capacitated(reaches), {"max_load": LOAD}, ("relays", "lower_bound")),
            (
                "MCLP",
                most_covered(reaches, costs, budget),
                priced | {"budget": budget},
                ("connected", "connected_bound"),
            ),
        ):
            run = relaygis.place(frame(sensors), **rules, **more).summary
            solver = f"{best:g}" if proved else f"{best:g}, unproved"
            ours = (f"{run[k]:g}" for k in keys)
            print_row(len(sensors), len(sites), name, solver, *ours, f"{run['seconds']:.1f}")


def poles(options: argparse.Namespace) -> None:
    layers: dict[str, Any]
    if use_public_data(options, "ground"):
        names = {"sensors": "sensors_all", "sites": "poles", "gateways": "gateways"}
        layers = {key: GROUND / "cambridge" / f"{name}.gpkg" for key, name in names.items()}
    else:
        rng = np.random.default_rng(options.layout_seed)
        sizes = (5000, 2000, 8)
        points = (frame(4000 * rng.random((size, 2))) for size in sizes)
        layers = dict(zip(("sensors", "sites", "gateways"), points), crs="local")
    print_header("Most load", "Sensors", "On poles", "On new poles", "Cost", "Bound", "Seconds")
    for load in (None, 30):
        plan = relaygis.place(**layers, **IN_TOWN, off_site_cost=5, max_load=load)
        run = plan.summary
        counts = ((plan.relays["cost"] == one).sum() for one in (1, 5))
        costs = (f"{run[key]:g}" for key in ("cost", "cost_bound"))
        print_row(load or "", run["sensors"], *counts, *costs, f"{run['seconds']:.0f}")
        if options.keep:
            plan.write(options.keep / f"poles_{load}.gpkg", overwrite=True)


def mounting(options: argparse.Namespace) -> None:
    sensors, buildings = town(options)
    rng = np.random.default_rng(0)
    rules: dict[str, Any] = IN_TOWN | {"obstacles": buildings}
    print_header("Tolerance", "Relays", "Left out", "Lost when displaced", "Seconds")
    for tolerance in (0, TOLERANCE):
        plan = relaygis.place(sensors, **rules, position_tolerance=tolerance, partial=True)
        run = plan.summary
        lost = []
        for _ in range(DISPLACEMENTS):
            shifts = TOLERANCE * np.sqrt(rng.random(run["relays"]))
            shifts = shifts * np.exp(2j * np.pi * rng.random(run["relays"]))
            places = shapely.get_coordinates(plan.relays.geometry) + np.c_[shifts.real, shifts.imag]
            found = relaygis.verify(
                sensors, gpd.GeoSeries(shapely.points(places), crs=sensors.crs), **rules
            )
            lost.append(len(set(found.cut_off) - set(run["cut_off"])))
        spread = f"{min(lost)} to {max(lost)}" if max(lost) else "0"
        print_row(tolerance, run["relays"], len(run["cut_off"]), spread, f"{run['seconds']:.0f}")
        if options.keep:
            plan.write(options.keep / f"mounting_{tolerance}.gpkg", overwrite=True)


@on_processor_time
def main() -> None:
    modes = {"programmes": programmes, "poles": poles, "mounting": mounting}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--keep", type=Path, help="a folder for the plans")
    add_case_options(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    modes[options.mode](options)


if __name__ == "__main__":
    main()
