"""What the columns of a log mean, by their names. To read another vendor's log, add its names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...model.errors import InputError, listing

# Each role's names, best first, in lower case and with only their letters and digits.
SPELLINGS = {
    "rssi": "rssidbm rssi rxrssi rxrssidbm rssidb signaldbm signal signalstrength "
    "signalstrengthdbm rxpower rxpowerdbm rxdbm rxlevel rss rssdbm packetrssi dbm",
    "snr": "snrdb snr rxsnr rxsnrdb lsnr lorasnr packetsnr sndb",
    "loss": "lossdb loss pathloss pathlossdb pldb pl attenuation attenuationdb",
    "received": "received recieved heard delivered success pingsuccess ok rx",
    "lost": "lost missed",
    "status": "status",
    "height": "heightm height antennaheight antennaheightm sensorheight sensorheightm agl aglm "
    "heightft antennaheightft",
    "time": "receivedat time timestamp datetime datetimeutc timeutc reportedat "
    "publishedat gatewaytime",
    "counter": "fcnt fcount fcntup framecounter framecount counter seq seqno sequence",
    "spreading_factor": "spreadingfactor sf spreadfactor spreading datarate datr",
    "device": "deviceid devid devicename deveui deviceeui device nodeaddr nodeid",
    "gateway": "gatewayid gatewayaddr gateway gatewayeui gatewaymac gatewayname bssid mac",
    "gateway_name": "gatewayname gatewayeui gatewayidseui ssid",
    "gateway_lon": "gatewaylongitude gatewaylon gatewaylng gatewaylong",
    "gateway_lat": "gatewaylatitude gatewaylat",
    "lon": "devicelongitude devicelon devicelng devicelong longitude lon lng long currentlongitude",
    "lat": "devicelatitude devicelat latitude lat currentlatitude",
    "x": "easting x",
    "y": "northing y",
    "date": "date",
    # What a LoRaWAN server says of a roaming gateway, and of a packet that a relay passed on.
    "roaming": "forwardergatewayid",
    "roaming_eui": "forwardergatewayeui",
    "relay": "gatewayrelaydeviceid relayrxinfodeveui relayrxinfofrequency",
    "mesh_relay": "metadatarelayid",
    # Meshtastic's range test, in which either end may be the one that moves.
    "sender": "from",
    "sender_name": "sendername",
    "sender_lon": "senderlong senderlon senderlongitude",
    "sender_lat": "senderlat senderlatitude",
    "rx_lon": "rxlong rxlon rxlongitude",
    "rx_lat": "rxlat rxlatitude",
    "hop_limit": "hoplimit",
    "hop_start": "hopstart",
    "payload": "payload",
}
SIGNALS = ("rssi", "loss", "snr")
# Those that a user may name, in the order in which they are shown.
ROLES = (
    *("rssi", "snr", "loss", "received", "lost", "height", "time", "counter", "spreading_factor"),
    *("device", "gateway", "gateway_lon", "gateway_lat", "lon", "lat"),
)
# The steps of a nested name that only say whose its fields are, and those that say nothing.
OWNERS = {
    **dict.fromkeys(("rxmetadata", "rxinfo", "gateways", "gws", "hotspots"), "gateway"),
    **dict.fromkeys(("decodedpayload", "payloadfields", "object", "objectjson"), "device"),
}
FILLER = re.compile(r"\d+|(gps)?(location|position)?\d*")
SHORT_FOR_GATEWAY = re.compile(r"^(gw|gtw|hotspot|repeater)(?=.)")  # "gw" alone is often a count
# A column of such a name gets a warning if none has any of the roles.
LOOKALIKES = {
    ("snr",): re.compile(r"snr|^sn$|(signal|to)noise"),
    ("received", "lost"): re.compile(r"lost|miss|timeout|fail|success|status|packetloss|^acked$"),
    ("gateway",): re.compile(r"gateway(?!rssi|snr|lat|lon|lng|alt)|receiver|station|^(gw|path)$"),
}

_RANKS = {
    role: {name: rank for rank, name in enumerate(names.split())}
    for role, names in SPELLINGS.items()
}


@dataclass(frozen=True)
class Roles:
    """The rules for telling a column's role. Those that the user `named` come first."""

    named: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, str] | Sequence[str] | None) -> Roles:
        """Return the rules for columns that are given by role, or each as ROLE=NAME."""
        if not isinstance(given, Mapping):
            pairs = (one.partition("=") for one in several(given))
            given = {role.strip().lower(): name.strip() for role, _, name in pairs}
        for role, name in given.items():
            if role not in ROLES or not name:
                raise InputError(
                    f"--column has {role!r}. Give a role and a column's name, such as "
                    f"snr=gw_snr. The roles are {', '.join(ROLES)}."
                )
        return cls({role: str(name) for role, name in given.items()})

    def ranks(self, name: str) -> dict[str, int]:
        """Return the roles that a column may have, each with its rank. The least is the best."""
        endings = _endings(name)
        named = [role for role, one in self.named.items() if _is_called(name, one)]
        if named:
            return {role: -2 - (name == self.named[role]) for role in named}
        for ending in endings:
            found = {role: ranks[ending] for role, ranks in _RANKS.items() if ending in ranks}
            if f"gateway{ending}" in endings:  # a tester's payload may have a signal of its own
                found |= {role: -1 for role in SIGNALS if role in found}
            if any(one.startswith("device") for one in endings):  # anywhere in its payload
                found |= {role: min(found[role], 1) for role in ("lon", "lat") if role in found}
            if found:
                return {role: rank for role, rank in found.items() if role not in self.named}
        bare = _plain(name).removeprefix("gateway")  # as in gw_snr
        return {role: len(_RANKS[role]) for role in SIGNALS if bare in _RANKS[role]}

    def has_signal(self, names: Iterable[str]) -> bool:
        return any(role in SIGNALS for name in names for role in self.ranks(name))

    def matters(self, name: str) -> bool:
        """Return whether a column may have a role, or looks as if it should."""
        return bool(self.ranks(name)) or any(looks_like(name, roles) for roles in LOOKALIKES)

    def among(self, columns: Mapping[str, Sequence[str]], origin: str) -> dict[str, str]:
        """Return the column for each role that is found. Of equals, the fullest is taken."""
        found: dict[str, list[tuple[int, int, str]]] = {}
        for name, cells in columns.items():
            for role, rank in self.ranks(name).items():
                found.setdefault(role, []).append((rank, cells.count(""), name))
        for role, name in self.named.items():
            if role not in found:
                raise InputError(
                    f"{origin} has no column {name!r}, which --column names. "
                    f"It has {listing(list(columns))}."
                )
        best = {role: min(many) for role, many in found.items()}
        rivals = [one[2] for one in found.get("lat", ()) if one[:2] == best["lat"][:2]]
        if any(columns[name] != columns[rivals[0]] for name in rivals):
            raise InputError(
                f"{origin} has more than one position in a row: {listing(rivals)}. Name the "
                "moving end's with --column lat=NAME and lon=NAME, and the fixed end's with "
                "gateway_lat=NAME and gateway_lon=NAME."
            )
        return {role: name for role, (_, _, name) in best.items()}


def several(given: object) -> list[str]:
    """Return an option that may be repeated as a list of its values."""
    if given is None:
        return []
    return [str(one) for one in (given if isinstance(given, (list, tuple, set)) else [given])]


def looks_like(name: str, roles: tuple[str, ...]) -> bool:
    return bool(LOOKALIKES[roles].search(_plain(name.rpartition(".")[2])))


def _plain(name: str) -> str:
    return SHORT_FOR_GATEWAY.sub("gateway", re.sub(r"[\W_]", "", name.lower()))


def _is_called(name: str, wanted: str) -> bool:
    """Return whether a column has that name, or ends in it, whatever its case and list indices."""
    name, wanted = (re.sub(r"\[\d*\]|\.\d+(?=\.)", "", one.lower()) for one in (name, wanted))
    return f".{name}".endswith(f".{wanted}")


def _endings(name: str) -> list[str]:
    """Return the plain forms of a nested name, longest first.

    For `up.rx_metadata.0.location.lat` they are upgatewaylat, gatewaylat and lat.
    """
    steps = [re.sub(r"[\W_]", "", step) for step in re.split(r"[.\[]", name.lower())]
    steps = [OWNERS.get(step, step) for step in steps if not FILLER.fullmatch(step)]
    return [_plain("".join(steps[start:])) for start in range(len(steps))]
