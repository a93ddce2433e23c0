"""Every option, declared once. The command and QGIS's form are built from this table.

It imports no numpy, so that `--help` is quick and the plugin loads where numpy is broken.
"""

from __future__ import annotations

from .option import Option

# fmt: off
PROBLEM = (
    Option("sensor_range", "length", "Sensor range",
           "The reach of a link with a sensor at either end.", short="-r"),
    Option("relay_range", "length", "Relay range",
           "The reach between two relays.", unset="r", short="-R"),
    Option("tier", "choice", "Network",
           "Sensors forward traffic in a single tier, and not in two.", "single",
           choices={"single": "Single tier: sensors forward",
                    "two": "Two tiers: only relays forward"}),
)
METHOD = (
    Option("method", "choice", "Method", "The optimiser, or Lloyd and Xue's algorithms.", "best",
           choices={"best": "Best: search for the fewest relays", "paper": "Paper: Lloyd and Xue"}),
    Option("seed", "whole", "Random seed",
           "Without a time limit, the same seed gives the same plan.", 0, least=0),
    Option("time_limit", "number", "Time limit", "Search for this long at most.", unit="seconds"),
    Option("workers", "whole", "", "Processes for large plans.", 1,
           least=1, most=61),  # what Windows allows a process pool
)
PAPER = (
    Option("cover", "choice", "Paper, two tiers: cover method",
           "How to cover the sensors.", unset="exact",
           choices={"greedy": "Greedy", "shifting": "Shifting scheme", "exact": "Exact"}),
    Option("epsilon", "number", "Paper, two tiers: ε of the shifting scheme",
           "The accuracy of the shifting cover.", unset="0.5"),
    Option("steiner", "choice", "Paper, two tiers: Steiner method",
           "How to join the cover.", unset="stars",
           choices={"mst": "Spanning tree", "stars": "Three-stars", "hypertree": "Hypertree"}),
)
INPUT = (
    Option("layer", "text", "", "The sensors' layer, sheet or folder."),
    Option("crs", "crs", "CRS of layers that have none", "For inputs that have no CRS."),
    Option("x_column", "text", "", "The longitude or easting in a table of sensors."),
    Option("y_column", "text", "", "The latitude or northing."),
    Option("id_column", "text", "Sensor id field", "The sensors' own ids.",
           unset="S1, S2 and so on"),
    Option("encoding", "text", "", "The code page of text that is not UTF-8, as in cp1250."),
    Option("decimal", "choice", "", "The decimal mark, where 1,234 could be either.",
           choices={"point": "", "comma": ""}),
    Option("engine", "choice", "", "The library for GIS files.", "pyogrio",
           choices={"pyogrio": "", "fiona": ""}),
)
GROUND = (
    Option("gateways", "layer", "Gateways",
           "Points with their own backhaul. Every sensor must reach one.", geometry=("points",)),
    Option("existing", "layer", "Existing relays",
           "Relays that are already installed, and free to use.", geometry=("points",)),
    Option("sites", "layer", "Permitted sites",
           "New relays stand only on these points or along these lines.",
           geometry=("points", "lines")),
    Option("within", "layer", "Permitted areas",
           "New relays stand only inside these polygons.", geometry=("polygons",)),
    Option("avoid", "layer", "No-go areas",
           "New relays never stand inside these polygons.", geometry=("polygons",)),
    Option("obstacles", "layer", "Obstacles",
           "No link crosses these polygons or lines.", geometry=("lines", "polygons")),
)
TERRAIN = (
    Option("dem", "layer", "Elevation (DEM)", "Every link needs line of sight over this raster."),
    Option("sensor_height", "length", "Sensor antenna height",
           "Of a sensor's antenna above the ground.", 2.0, least=0),
    Option("relay_height", "length", "Relay and gateway antenna height",
           "Of a relay's or gateway's antenna above the ground.", 6.0, least=0),
    Option("frequency", "number", "Frequency",
           "With a DEM, keep 60 % of the first Fresnel zone clear too.", unit="MHz"),
)
RESILIENCE = (
    Option("redundancy", "whole", "Redundancy", "2 survives any one failure.", 1, least=1, most=2),
    Option("relay_spacing", "length", "Relay spacing",
           "The least distance between relays, with redundancy.", unset="r/10"),
    Option("max_hops", "whole", "Most hops",
           "The most links from a sensor to a gateway.", least=1),
)
OUTPUT = (
    Option("output", "file", "", "The plan: .gpkg .shp .geojson .kml .kmz .gpx or .csv.",
           short="-o"),
    Option("plot", "file", "", "A picture: .png .pdf .svg or .jpg."),
    Option("report", "file", "", "An .html report with a live map, which works offline."),
    Option("partial", "flag", "Allow a partial plan",
           "If some sensors cannot be connected, plan for the rest.", False),
    Option("overwrite", "flag", "", "Replace files that exist.", False),
    Option("json", "flag", "", "Print the result as one JSON object, on failure too.", False),
    Option("quiet", "flag", "", "Print only warnings and faults.", False),
)
# fmt: on

GROUPS = {
    "Problem": PROBLEM,
    "Output": OUTPUT,
    "Input": INPUT,
    "Method": METHOD,
    "Only with --method paper --tier two": PAPER,
    "Ground (each may be repeated)": GROUND,
    "Terrain": TERRAIN,
    "Resilience": RESILIENCE,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}

LAYER_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.kind == "layer")
NODE_OPTIONS = tuple(name for name in LAYER_OPTIONS if OPTIONS[name].geometry == ("points",))
SHAPE_OPTIONS = tuple(
    name for name in LAYER_OPTIONS if OPTIONS[name].geometry not in ((), ("points",))
)


def named(*names: str) -> tuple[Option, ...]:
    return tuple(OPTIONS[name] for name in names)


# What each command takes. Its Python function and its algorithm in QGIS take the same.
_RULES = (*PROBLEM, *INPUT, *GROUND, *TERRAIN, *RESILIENCE)
COMMANDS = {
    "place": (*_RULES, *METHOD, *PAPER, *OUTPUT),
    "verify": (*_RULES, *named("json", "quiet")),
    "sweep": (*_RULES, *METHOD, *PAPER, *named("output", "plot", "overwrite", "json", "quiet")),
}
