"""What each protocol lets a network do. It imports no numpy, so that forms can."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

ANY = "any"
LIMITED = ("tier", "max_hops", "max_load")  # the rules whose defaults a protocol sets


@dataclass(frozen=True)
class Protocol:
    """A protocol's limits. A hop is one link, and a load is the sensors that one relay serves."""

    label: str
    tier: str | None = None  # "two" if sensors never forward
    max_hops: int | None = None
    max_load: int | None = None
    needs_gateway: bool = False
    setting: str = ""  # on the devices, that limits how often a packet is forwarded
    as_shipped: int = 0  # that setting's value, which is one less than the hops that it allows
    advice: tuple[str, ...] = ()  # for a plan that has relays
    longer: str = ""  # a protocol for the same sensors that allows more hops
    rssi_holds_snr: bool = False  # whether its firmware adds a negative SNR to the RSSI
    one_relay: bool = False  # whether a sensor's second route must be straight to a gateway
    trunk_sensitivity: float = -math.inf  # dBm at best, on links that have no sensor

    @property
    def limits(self) -> dict[str, Any]:
        """Return the rules that it limits, each with its loosest value."""
        return {name: getattr(self, name) for name in LIMITED if getattr(self, name)}

    def handicap(self, sensitivity: float) -> float:
        """Return the dB more that a link with no sensor needs, given the radio's sensitivity."""
        return max(self.trunk_sensitivity - sensitivity, 0.0)

    def forbids(self, name: str, value: Any) -> bool:
        """Return whether a rule's value is looser than the protocol allows."""
        limit = self.limits.get(name)
        if limit is None:
            return False
        return bool(value != limit if name == "tier" else (value or math.inf) > limit)

    def limit_in_words(self, name: str) -> str:
        return {
            "tier": "sensors do not forward",
            "max_hops": f"a route has at most {self.max_hops} hops",
            "max_load": f"a relay serves at most {self.max_load} sensors",
        }[name]


# docs/radios.md gives the sources.
PROTOCOLS = {
    "lorawan": Protocol(
        "LoRaWAN",
        tier="two",
        max_hops=2,
        max_load=15,
        needs_gateway=True,
        one_relay=True,
        advice=(
            "enrol each sensor on the relay of its link",
            "raise the relays' limit of 8 uplinks an hour",
            "test links to relays, which wake at SF9 (US: SF10 at 500 kHz)",
        ),
        longer="lorawan-mesh",
    ),
    "lorawan-mesh": Protocol(
        "LoRaWAN with ChirpStack's Gateway Mesh",
        tier="two",
        max_hops=9,
        needs_gateway=True,
        setting="max_hop_count",
        as_shipped=1,
        advice=("each relay is a gateway with no backhaul, and they link at SF7",),
        trunk_sensitivity=-124,
    ),
    "meshtastic": Protocol(
        "Meshtastic", max_hops=8, setting="the hop limit", as_shipped=3, rssi_holds_snr=True
    ),
    "meshcore": Protocol(
        "MeshCore",
        tier="two",
        max_hops=65,
        advice=(
            "each relay needs the repeater firmware",
            "a sensor keeps the path that it is set up with, so reset that if a link later fails",
        ),
        rssi_holds_snr=True,
    ),
    "wmbus": Protocol("Wireless M-Bus", tier="two", max_hops=2, needs_gateway=True),
    ANY: Protocol("Any"),
}
