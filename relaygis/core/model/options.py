"""Every option, declared once. The command and QGIS's form are built from this table.

It imports no numpy, so that `--help` is quick and the plugin loads where numpy is broken.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

from .errors import InputError
from .numbers import LENGTHS, PLAIN, split_unit
from .presets import CLUTTER_HEIGHTS
from .protocols import PROTOCOLS

Kind = Literal[
    "length", "number", "whole", "choice", "flag", "text", "texts", "crs", "layer", "file"
]


@dataclass(frozen=True)
class Option:
    """One option. `name` is its keyword; with dashes, its flag; in capitals, QGIS's parameter."""

    name: str
    kind: Kind
    label: str  # in QGIS's form; empty if QGIS has its own way to do this
    help: str
    default: object = None
    unset: str = ""  # what holds without a value, where there is no default
    unit: str = ""  # or what else the command's help shows for the value
    least: float | None = None  # without one, a number must be greater than zero
    most: float = math.inf
    choices: Mapping[str, str] = field(default_factory=dict)  # with the form's words; never reorder
    geometry: tuple[str, ...] = ()  # that a layer may hold; none for a raster
    short: str = ""
    in_python: str = ""  # its keyword, where that is not its name

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def fallback(self) -> str:
        """Return the default, for people."""
        if self.default is None or self.kind == "flag":
            return self.unset
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def parse(self, value: Any) -> Any:
        """Return the value in its own type and unit, or raise `InputError` if it cannot be used."""
        if value is None:
            return self.default
        if self.kind in ("length", "number", "whole"):
            has_unit = self.kind == "length" and isinstance(value, str)
            return self._number(self._metres(value) if has_unit else value)
        if self.kind == "choice" and value not in list(self.choices):
            raise InputError(f"{self.flag} is {value!r}. Choose one of: {', '.join(self.choices)}.")
        return str(value) if self.kind == "text" else value

    def _metres(self, text: str) -> float:
        number, size = split_unit(text.strip(), LENGTHS)
        if not PLAIN.fullmatch(number):
            raise InputError(
                f"{self.flag} is {text!r}, which is not a length. Give metres, such as 100 or 2.5, "
                f"or a number with one of the units {', '.join(LENGTHS)}."
            )
        return float(number) * size

    def _number(self, value: Any) -> float:
        if not _is_finite(value):
            raise InputError(f"{self.flag} is {value!r}. Give a finite number.")
        number = float(value)
        whole = self.kind == "whole"
        too_small = number <= 0 if self.least is None else number < self.least
        if too_small or number > self.most or (whole and not number.is_integer()):
            wanted = "whole number" if whole else "number"
            raise InputError(f"{self.flag} is {number:g}. Give a {wanted} {self._span}.")
        return int(value) if whole else number

    @property
    def _span(self) -> str:
        if self.least is None:
            return "greater than zero"
        if self.most < math.inf:
            return f"from {self.least:g} to {self.most:g}"
        return f"of {self.least:g} or more"


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


SENSOR_HEIGHT = 2.0  # metres, unless a calibration has its own
RELAY_HEIGHT = 6.0
MAX_SLOPE = 35.0  # degrees

# fmt: off
PROBLEM = (
    Option("sensor_range", "length", "Sensor range",
           "The reach of a link with a sensor at either end.", short="-r"),
    Option("relay_range", "length", "Relay range",
           "The reach between two relays.", unset="r", short="-R"),
    Option("tier", "choice", "Network",
           "Sensors forward traffic in a single tier, and not in two. A radio sets its own.",
           "single",
           choices={"single": "Single tier: sensors forward",
                    "two": "Two tiers: only relays forward"}),
    Option("protocol", "choice", "Protocol",
           "Sets who forwards, the most hops and the most sensors a relay.", unset="the radio's",
           choices={name: protocol.label for name, protocol in PROTOCOLS.items()}),
)
_ANY = -math.inf  # a radio checks its own figures
RADIO = (
    Option("radio", "file", "Radio",
           "A preset (see relaygis radios), custom, or a file from calibrate. "
           "-r and -R are then optional limits.", unit="name|file"),
    Option("target", "number", "Target chance for every sensor",
           "The least chance of connecting that every sensor must have.",
           unset="0.9 with a radio, unless another rule is asked for", least=0.5, most=0.999),
    Option("reliability", "number", "Link reliability",
           "The least chance that a link must have.", unset="0.5 under a target, or else 0.9",
           least=0.01, most=0.9999),
    Option("environment", "choice", "Environment",
           "Sets the loss until a site is calibrated.", unset="suburban",
           choices={name: name.capitalize() for name in CLUTTER_HEIGHTS}),
    Option("tx_power", "number", "Transmit power",
           "The transmitter's power.", unset="the radio's", unit="dBm",
           least=_ANY),
    Option("relay_tx_power", "number", "Transmit power between relays",
           "For links with no sensor at either end.",
           unset="the same", unit="dBm", least=_ANY),
    Option("sensitivity", "number", "Sensitivity",
           "The weakest signal that is heard.", unset="the radio's",
           unit="dBm", least=_ANY),
    Option("sensor_gain", "number", "Sensor antenna gain",
           "Of a sensor's antenna, less cable loss.", unset="0",
           unit="dBi", least=_ANY),
    Option("relay_gain", "number", "Relay antenna gain",
           "Of a relay's antenna, less cable loss.",
           unset="0", unit="dBi", least=_ANY),
    Option("gateway_gain", "number", "Gateway antenna gain",
           "Of a gateway's antenna, less cable loss.",
           unset="the relays'", unit="dBi", least=_ANY),
    Option("gain_column", "text", "Gain field",
           "In any layer of nodes or sites: dB to add to all a node's links, as -20 in a pit."),
)
FIELD = (
    Option("link_tests", "file", "Link tests",
           "A table of links that were tried: from_id, to_id, and works or rssi_dbm."),
)
MENDING = (
    Option("sensors", "file", "Sensors to add", "More sensors, which join the plan's own.",
           geometry=("points",)),
)
WALK = (
    Option("gateway_id", "texts", "Gateway ids", "Fit only this gateway.", unit="id",
           unset="all whose places are known"),
    Option("device_id", "texts", "Device ids", "Fit only this device.", unit="id", unset="all"),
    Option("column", "texts", "Columns", "What a column holds, as in snr=gw_snr.",
           unit="role=name", in_python="columns"),
)
TRACK = (
    Option("track", "file", "Track",
           "A GPX track or timed points, which place the log's packets by their times."),
)
METHOD = (
    Option("method", "choice", "Method", "The optimiser, or Lloyd and Xue's algorithms.", "best",
           choices={"best": "Best: search for the fewest relays", "paper": "Paper: Lloyd and Xue"}),
    Option("seed", "whole", "Random seed",
           "Without a time limit, the same seed gives the same plan.", 0, least=0),
    Option("time_limit", "number", "Time limit", "Search this long, in place of a fixed effort.",
           unit="seconds"),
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
           "New relays stand only on these points, lines or roofs.",
           geometry=("points", "lines", "polygons")),
    Option("within", "layer", "Permitted areas",
           "New relays stand only inside these polygons.", geometry=("polygons",)),
    Option("avoid", "layer", "No-go areas",
           "New relays never stand inside these polygons.", geometry=("polygons",)),
    Option("obstacles", "layer", "Obstacles",
           "No link crosses these polygons or lines.", geometry=("lines", "polygons")),
    Option("buildings", "layer", "Buildings",
           "With a radio these polygons weaken links, and without one they are obstacles.",
           geometry=("polygons",)),
    Option("gateway_sites", "layer", "Gateway sites",
           "New gateways stand only on these points, lines or roofs.",
           geometry=("points", "lines", "polygons")),
)
TERRAIN = (
    Option("ground", "file", "Fetched ground",
           "The folder that fetch saved: its terrain, buildings and water.", unit="folder"),
    Option("dem", "layer", "Elevation (DEM)",
           "Every link needs line of sight over this raster. With a radio, it adds loss instead."),
    Option("dem_unit", "choice", "Unit of the DEM's heights",
           "It is needed where a CRS in feet states none.",
           unset="its own, or else metres", choices={"m": "Metres", "ft": "Feet"}),
    Option("max_slope", "number", "Steepest ground",
           "The search puts nothing on steeper ground, unless on a site. 90 lifts it.",
           unset=f"{MAX_SLOPE:g}", unit="degrees", least=0, most=90),
    Option("sensor_height", "length", "Sensor antenna height",
           "Of a sensor's antenna above the ground.",
           unset=f"a calibration's, or {SENSOR_HEIGHT:g}", least=0),
    Option("relay_height", "length", "Relay antenna height",
           "Of a relay's antenna above the ground.",
           unset=f"{RELAY_HEIGHT:g}, or a calibration's if lower", least=0),
    Option("gateway_height", "length", "Gateway antenna height",
           "Of a gateway's antenna above the ground.",
           unset="a calibration's, or the relays'", least=0),
    Option("frequency", "number", "Frequency",
           "A radio's. Without one, keep 60 % of the first Fresnel zone clear of the DEM.",
           unit="MHz"),
)
RESILIENCE = (
    Option("redundancy", "whole", "Redundancy", "2 survives any one failure.", 1, least=1, most=2),
    Option("relay_spacing", "length", "Relay spacing",
           "The least distance between relays, with redundancy.", unset="r/10"),
    Option("max_hops", "whole", "Most hops",
           "The most links from a sensor to a gateway or, with none, to another sensor.", least=1),
)
BUILDING = (
    Option("position_tolerance", "length", "Position tolerance",
           "The plan holds if each new relay is mounted up to this far from its place.",
           unset="0", least=0),
    Option("height_column", "text", "Height field",
           "In any layer that has it: the height of an antenna, a building or an obstacle."),
    Option("relay_cost", "number", "Relay cost",
           "The cost of a new relay.", unset="1", unit="cost", least=0),
    Option("cost_column", "text", "Cost field",
           "In the permitted sites and areas, and the gateway sites: the cost there."),
    Option("off_site_cost", "number", "Off-site cost",
           "A relay may also stand off the sites, on a new pole, at this cost.",
           unit="cost", least=0),
    Option("gateway_cost", "number", "Gateway cost", "New gateways may be added at this cost.",
           unit="cost", least=0),
    Option("max_load", "whole", "Most sensors a relay",
           "The most sensors that link directly to one relay, in two tiers.", least=1),
    Option("budget", "number", "Budget", "Connect the most sensors for at most this cost.",
           unit="cost", least=0),
)
FETCHING = (
    Option("margin", "length", "Margin",
           "The ground to fetch on every side of the sensors and gateways.", 2000.0, least=0),
    Option("only", "choice", "Fetch only", "One of the two sources.", unset="both",
           choices={"terrain": "Terrain", "osm": "Buildings, poles, roads and water"}),
    Option("osm", "file", "OpenStreetMap extract",
           "A local .osm or .osm.pbf file, in place of OpenStreetMap's server."),
)
OUTPUT = (
    Option("output", "file", "", "The plan: .gpkg .shp .geojson .kml .kmz .gpx or .csv.",
           short="-o"),
    Option("plot", "file", "", "A picture: .png .pdf .svg or .jpg."),
    Option("report", "file", "", "An .html report with a live map, which works offline."),
    Option("cell_size", "length", "Cell size",
           "Of the raster's cells.", unset="a 500th of its side"),
    Option("partial", "flag", "Allow a partial plan",
           "If some sensors cannot be connected, plan for the rest.", False),
    Option("overwrite", "flag", "", "Replace files that exist.", False),
    Option("json", "flag", "", "Print the result as one JSON object, on failure too.", False),
    Option("quiet", "flag", "", "Print only warnings and faults.", False),
)
# fmt: on

GROUPS = {
    "Problem": PROBLEM,
    "Radio": RADIO,
    "After installing": (*FIELD, *MENDING),
    "Fetching": FETCHING,
    "The walk's log (each may be repeated)": WALK,
    "A log with no positions": TRACK,
    "Output": OUTPUT,
    "Input": INPUT,
    "Method": METHOD,
    "Only with --method paper --tier two": PAPER,
    "Ground (each may be repeated)": GROUND,
    "Terrain": TERRAIN,
    "Resilience": RESILIENCE,
    "What can be built": BUILDING,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}

LAYER_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.kind == "layer")
NODE_OPTIONS = tuple(name for name in LAYER_OPTIONS if OPTIONS[name].geometry == ("points",))
SHAPE_OPTIONS = tuple(
    name for name in LAYER_OPTIONS if OPTIONS[name].geometry not in ((), ("points",))
)
SITE_OPTIONS = ("sites", "gateway_sites")
# With any of these, a plan is judged by its cost and not by its count of relays.
COST_OPTIONS = ("cost_column", *(name for name, one in OPTIONS.items() if one.unit == "cost"))


def named(*names: str) -> tuple[Option, ...]:
    return tuple(OPTIONS[name] for name in names)


def _with_help(options: tuple[Option, ...], **helps: str) -> tuple[Option, ...]:
    return tuple(replace(one, help=helps.get(one.name, one.help)) for one in options)


# What each command takes. Its Python function and its algorithm in QGIS take the same.
_RULES = (*PROBLEM, *RADIO, *FIELD, *INPUT, *GROUND, *TERRAIN, *RESILIENCE, *BUILDING)
_WRITING = named("output", "plot", "overwrite", "json", "quiet")
COMMANDS = {
    "place": (*_RULES, *METHOD, *PAPER, *named("report", "partial"), *_WRITING),
    "verify": (*_RULES, *named("report"), *_WRITING),
    "mend": _with_help(
        (*_RULES, *MENDING, *METHOD, *named("report", "partial"), *_WRITING),
        layer="The layer, sheet or folder of the sensors to add.",
        id_column="The ids of the sensors to add, if not in the field that named the plan's.",
        budget="The most that what is added may cost.",
    ),
    "sweep": (*_RULES, *METHOD, *PAPER, *_WRITING),
    "calibrate": _with_help(
        (
            *(one for one in RADIO if one.name not in ("target", "reliability", "environment")),
            *(option for option in INPUT if option.name != "id_column"),
            *WALK,
            *TRACK,
            *named("protocol", "gateways", "buildings", "height_column"),
            *(option for option in TERRAIN if option.name != "max_slope"),
            *_WRITING,
        ),
        radio="The radio of the walk: a preset (see relaygis radios) or custom.",
        output="The calibrated radio, as .json, for --radio.",
        plot="Signal against distance: .png .pdf .svg or .jpg.",
        layer="The walk's layer, sheet or folder.",
        x_column="The longitude or easting in the walk's table.",
        gateways="Where the fixed ends stood. Any text field may hold the log's ids for them.",
        protocol="The walk's, which says whether its RSSI holds a negative SNR.",
        buildings="Polygons, whose loss is fitted too. The plan should then use them.",
        height_column="In the gateways or the buildings: their heights.",
        dem="The terrain, which the plan should then use too.",
        sensor_height="Of the moving antenna, unless the walk has height_m.",
        relay_height="Of the fixed antennas, unless --gateway-height is given.",
        gateway_height="Of the fixed antennas.",
        gateway_gain="Of the fixed antennas, less cable loss.",
        gain_column="In the gateways: dB that each one gains besides.",
        frequency="In place of the radio's.",
    ),
    "coverage": _with_help(
        (
            *named("cell_size", "ground", "dem", "dem_unit", "obstacles", "buildings", "engine"),
            *_WRITING,
        ),
        output="The GeoTIFF: .tif.",
        dem="In place of the plan's.",
        obstacles="In place of the plan's.",
        buildings="In place of the plan's.",
    ),
    "fetch": _with_help(
        (
            *named("gateways"),
            *FETCHING,
            *(option for option in INPUT if option.name != "id_column"),
            *named("output", "overwrite", "json", "quiet"),
        ),
        gateways="Points that the area must take in too.",
        output="The folder for dem.tif, ground.gpkg and CREDITS.txt.",
    ),
    "radios": (
        replace(OPTIONS["reliability"], unset="0.9"),
        *named("environment", "sensor_height", "relay_height", "json", "quiet"),
    ),
}
