"""The parameters and outputs that have been released, which users' models and scripts rely on."""

from harness import algorithm

FIGURES = "FREQUENCY TX_POWER RELAY_TX_POWER SENSITIVITY SENSOR_GAIN RELAY_GAIN"
# Each entry is a type and the names of the parameters that have it.
WITH_A_RADIO = [
    ("source", "GATEWAYS"),
    ("string", "RADIO"),
    ("file", "RADIO_FILE"),
    ("raster", "DEM"),
    ("distance", "SENSOR_HEIGHT RELAY_HEIGHT"),
    ("number", FIGURES),
    ("crs", "CRS"),
    ("boolean", "LOCAL"),
    ("enum", "PROTOCOL"),
    ("multilayer", "BUILDINGS"),
    ("string", "HEIGHT_COLUMN"),
]
PROBLEM = [
    *WITH_A_RADIO,
    ("source", "EXISTING LINK_TESTS"),
    ("multilayer", "SITES WITHIN AVOID OBSTACLES MORE_GATEWAYS MORE_EXISTING GATEWAY_SITES"),
    ("distance", "SENSOR_RANGE RELAY_RANGE RELAY_SPACING POSITION_TOLERANCE"),
    ("number", "TARGET RELIABILITY REDUNDANCY MAX_HOPS MAX_LOAD"),
    ("number", "RELAY_COST OFF_SITE_COST GATEWAY_COST BUDGET"),
    ("string", "COST_COLUMN"),
    ("enum", "TIER ENVIRONMENT"),
    ("field", "ID_COLUMN"),
]
PARAMETERS = {
    "place": [
        *PROBLEM,
        ("source", "INPUT"),
        ("number", "TIME_LIMIT SEED EPSILON"),
        ("enum", "METHOD COVER STEINER"),
        ("boolean", "PARTIAL"),
        ("sink", "RELAYS LINKS SENSORS PLANNED_GATEWAYS NEW_GATEWAYS"),
        ("fileDestination", "PLAN"),
    ],
    "verify": [
        *PROBLEM,
        ("source", "INPUT RELAYS"),
        ("file", "PLAN"),
        ("boolean", "OVERRIDE_RULES"),
        ("sink", "CUT_OFF CHECKED_RELAYS CHECKED_LINKS"),
    ],
    "export": [("file", "PLAN"), ("fileDestination", "OUTPUT")],
    "mend": [
        *PROBLEM,
        ("file", "PLAN"),
        ("source", "SENSORS"),
        ("number", "TIME_LIMIT SEED"),
        ("enum", "METHOD"),
        ("boolean", "OVERRIDE_RULES PARTIAL"),
        ("fileDestination", "OUTPUT"),
    ],
    "calibrate": [
        *WITH_A_RADIO,
        ("source", "INPUT"),
        ("string", "GATEWAY_ID DEVICE_ID COLUMN"),
        ("fileDestination", "OUTPUT"),
    ],
    "fetch": [
        ("source", "INPUT GATEWAYS"),
        ("multilayer", "MORE_GATEWAYS"),
        ("distance", "MARGIN"),
        ("enum", "ONLY"),
        ("file", "OSM"),
        ("boolean", "OVERWRITE"),
        ("crs", "CRS"),
        ("folderDestination", "OUTPUT"),
    ],
    "coverage": [
        ("file", "PLAN"),
        ("distance", "CELL_SIZE"),
        ("raster", "DEM"),
        ("multilayer", "OBSTACLES BUILDINGS"),
        ("rasterDestination", "OUTPUT"),
    ],
}
OUTPUTS = {
    "place": [
        ("outputFile", "PLAN"),
        ("outputVector", "RELAYS LINKS SENSORS PLANNED_GATEWAYS NEW_GATEWAYS"),
        ("outputNumber", "RELAY_COUNT PAPER_RELAYS LOWER_BOUND NEW_GATEWAY_COUNT"),
        ("outputNumber", "COST COST_BOUND CONNECTED CONNECTED_BOUND EXPECTED_CONNECTED"),
        ("outputBoolean", "VALID"),
    ],
    "verify": [
        ("outputVector", "CUT_OFF CHECKED_RELAYS CHECKED_LINKS"),
        ("outputNumber", "COST CONNECTED EXPECTED_CONNECTED"),
        ("outputBoolean", "VALID"),
    ],
    "mend": [
        ("outputFile", "OUTPUT"),
        ("outputNumber", "RELAY_COUNT PAPER_RELAYS LOWER_BOUND NEW_GATEWAY_COUNT"),
        ("outputNumber", "COST COST_BOUND CONNECTED CONNECTED_BOUND EXPECTED_CONNECTED"),
        ("outputBoolean", "VALID"),
    ],
    "fetch": [
        ("outputFolder", "OUTPUT"),
        ("outputRaster", "DEM"),
        ("outputVector", "BUILDINGS POLES ROADS WATER"),
        ("outputString", "HEIGHT_COLUMN"),
        ("outputBoolean", "COMPLETE"),
    ],
    "export": [("outputFile", "OUTPUT")],
    "calibrate": [
        ("outputFile", "OUTPUT"),
        ("outputNumber", "PLACES OFFSET_DB SLOPE_DB DIFFRACTION_WEIGHT SIGMA_DB HELD_OUT_RMSE_DB"),
        ("outputNumber", "BUILDING_DB"),
    ],
    "coverage": [("outputRaster", "OUTPUT"), ("outputNumber", "COVERED_SHARE")],
}
# A model that was made with a release gives nothing more, so all else needs a default.
REQUIRED = {
    "place": "INPUT",
    "verify": "",
    "mend": "PLAN OUTPUT",
    "fetch": "INPUT OUTPUT",
    "export": "PLAN OUTPUT",
    "calibrate": "INPUT OUTPUT",
    "coverage": "PLAN OUTPUT",
}
# Models store a choice by its number, so new ones go at the end. These are their first words.
RULE_CHOICES = {
    "TIER": "Single Two The",
    "ENVIRONMENT": "Open Suburban Urban Forest",
    "PROTOCOL": "LoRaWAN LoRaWAN Meshtastic MeshCore Wireless",
}
CHOICES = {
    "place": {
        **RULE_CHOICES,
        "METHOD": "Best Paper",
        "COVER": "Greedy Shifting Exact",
        "STEINER": "Spanning Three-stars Hypertree",
    },
    "verify": RULE_CHOICES,
    "mend": {**RULE_CHOICES, "METHOD": "Best Paper"},
    "fetch": {"ONLY": "Terrain Buildings,"},
}


def holds(definitions, promised):
    types = {one.name(): one.type() for one in definitions}
    for kind, names in promised:
        for name in names.split():
            assert types.get(name) == kind, name


def check_released_parameters_keep_their_names_types_and_choices(folder):
    for name, promised in PARAMETERS.items():
        found = algorithm(name)
        holds(found.parameterDefinitions(), promised)
        holds(found.outputDefinitions(), OUTPUTS[name])
        for one in found.parameterDefinitions():
            if one.defaultValue() is None and not one.flags() & one.FlagOptional:
                assert one.name() in REQUIRED[name].split(), one.name()
        for parameter, words in CHOICES.get(name, {}).items():
            offered = found.parameterDefinition(parameter).options()
            first_words = [text.split()[0].rstrip(":") for text in offered]
            assert first_words[: len(words.split())] == words.split()
