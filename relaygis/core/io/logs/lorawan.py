"""What is peculiar to LoRaWAN servers: gateways that roam, and packets that were relayed."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Mask
from .log import Log

# The Things Stack's ids for every roaming gateway, and for every relay.
ROAMING = "packetbroker"
RELAY = "relay"


def name_roaming(log: Log) -> None:
    """Give each roaming gateway its own id and EUI, where the log has them."""
    is_roaming = _is(log, "gateway", ROAMING)
    if not is_roaming.any():
        return
    ids, euis = (log.texts(role) for role in ("roaming", "roaming_eui"))
    own = np.where(ids == "", euis, ids)
    log.replace("gateway", np.where(is_roaming & (own != ""), own, log.texts("gateway")))
    log.replace("gateway_name", np.where(is_roaming, euis, log.texts("gateway_name")))


def faults_of(log: Log) -> dict[str, Mask]:
    """Return the rows whose signal is not that of a known link from the walker, by cause."""
    is_relayed = ~_is(log, "relay", "") | ~_is(log, "mesh_relay", "")
    if "gateway_ids" in log.names.get("gateway", ""):
        is_relayed |= _is(log, "gateway", RELAY)
    return {
        "that came through a relay": is_relayed,
        "from a roaming gateway that gives no id": _is(log, "gateway", ROAMING),
    }


def _is(log: Log, role: str, text: str) -> Mask:
    labels = log.labels(role)
    matches: Mask = labels.each([one == text for one in labels.texts]) > 0
    return matches
