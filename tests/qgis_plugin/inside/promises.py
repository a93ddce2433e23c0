"""The parameters and outputs that have been released, which users' models and scripts rely on."""

from harness import algorithm

SHARED = {
    "source": "INPUT GATEWAYS EXISTING",
    "multilayer": "SITES WITHIN AVOID OBSTACLES MORE_GATEWAYS MORE_EXISTING",
    "raster": "DEM",
    "distance": "SENSOR_RANGE RELAY_RANGE SENSOR_HEIGHT RELAY_HEIGHT RELAY_SPACING",
    "number": "FREQUENCY REDUNDANCY MAX_HOPS",
    "enum": "TIER",
    "field": "ID_COLUMN",
    "crs": "CRS",
    "boolean": "LOCAL",
}
OWN = {
    "place": {
        "number": "TIME_LIMIT SEED EPSILON",
        "enum": "METHOD COVER STEINER",
        "boolean": "PARTIAL",
        "sink": "RELAYS LINKS SENSORS PLANNED_GATEWAYS",
        "fileDestination": "PLAN",
    },
    "verify": {
        "source": "RELAYS",
        "file": "PLAN",
        "boolean": "OVERRIDE_RULES",
        "sink": "CUT_OFF CHECKED_RELAYS CHECKED_LINKS",
    },
}
OUTPUTS = {"place": "RELAY_COUNT PAPER_RELAYS LOWER_BOUND VALID", "verify": "VALID"}
CHOICES = {
    "TIER": ["Single", "Two"],
    "METHOD": ["Best", "Paper"],
    "COVER": ["Greedy", "Shifting", "Exact"],
    "STEINER": ["Spanning", "Three-stars", "Hypertree"],
}


def check_released_parameters_keep_their_names_types_and_choices(folder):
    for name, own in OWN.items():
        found = algorithm(name)
        types = {one.name(): one.type() for one in found.parameterDefinitions()}
        for kind, names in [*SHARED.items(), *own.items()]:
            assert {types[parameter] for parameter in names.split()} == {kind}, names
        assert set(OUTPUTS[name].split()) <= {one.name() for one in found.outputDefinitions()}
    place = algorithm("place")
    for name, words in CHOICES.items():
        offered = place.parameterDefinition(name).options()
        assert [text.split()[0].rstrip(":") for text in offered[: len(words)]] == words
    export = algorithm("export")
    assert {one.name(): one.type() for one in export.parameterDefinitions()} == {
        "PLAN": "file",
        "OUTPUT": "fileDestination",
    }
