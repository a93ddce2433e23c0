"""The time and memory that a log of a million receptions takes to calibrate from.

python benchmarks/logs.py [--receptions N]

The tests write the same generated walk in each of the `LAYOUTS`.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Callable, NamedTuple

import numpy as np

from relaygis.core.geometry.geodesy import DEGREE
from relaygis.core.model.radio import Calibration, Radio
from relaygis.core.radio.signal import rssi

RADIO = "lorawan-sf7-eu"
SPREAD = 6.0
TRUTH = Radio(
    RADIO, 868, 14, -124, calibration=Calibration(34, 6, 1, SPREAD, 0, 1, 0, 1e5, -124, False)
)
NOISE = -117  # dBm, at which a gateway's RSSI stops
ORIGIN = np.array([9.3, 47.2])
METRES = DEGREE * np.array([np.cos(np.radians(ORIGIN[1])), 1])  # in a degree east, and north
SPOTS = {"base": (0, 0), "mill": (900, 300), "hill": (-500, 800)}
GATEWAYS = {name: (ORIGIN + spot / METRES).round(6).tolist() for name, spot in SPOTS.items()}


class Uplink(NamedTuple):
    counter: int
    time: str
    lon: float
    lat: float
    heard: list[tuple[str, int, float]]  # each gateway, with its RSSI and SNR


Record = dict[str, Any]


def uplinks(seed: int, count: int) -> Iterator[Uplink]:
    """Yield those that any gateway heard of a walk in loops, out to 1.6 km."""
    rng = np.random.default_rng(seed)
    turns = np.arange(count) / 24
    points = (50 + 1550 * np.sin(turns)[:, None] ** 2) * np.column_stack(
        [np.cos(0.77 * turns + seed), np.sin(0.77 * turns + seed)]
    )
    lengths = np.linalg.norm(points[:, None] - list(SPOTS.values()), axis=2).ravel()
    ends = len(lengths), 1
    signals = rssi(TRUTH, lengths, np.tile([2.0, 6.0], ends), np.tile([True, False], ends))
    signals = rng.normal(signals, SPREAD).round().reshape(count, -1)
    for counter, (lon, lat) in enumerate((ORIGIN + points / METRES).round(6).tolist()):
        heard = [
            (name, int(max(signal, NOISE)), min(signal - NOISE, 10.0))
            for name, signal in zip(SPOTS, signals[counter].tolist())
            if signal >= TRUTH.sensitivity
        ]
        sent = datetime(2026, 3, 1) + timedelta(seconds=20 * counter)
        if heard:
            yield Uplink(counter, f"{sent.isoformat()}Z", lon, lat, heard)


def _place(lon: float, lat: float) -> Record:
    return {"latitude": lat, "longitude": lon, "altitude": 500}


def things_stack(up: Uplink) -> Record:
    gateways = [
        {
            "gateway_ids": {"gateway_id": name, "eui": f"EUI{name}"},
            "timestamp": up.counter * 977,
            "rssi": level,
            "channel_rssi": level,
            **({"snr": snr} if snr else {}),
            "location": _place(*GATEWAYS[name]) | {"source": "SOURCE_REGISTRY"},
        }
        for name, level, snr in up.heard
    ]
    message = {
        "f_port": 1,
        "f_cnt": up.counter,
        "decoded_payload": _place(up.lon, up.lat),
        "rx_metadata": gateways,
        "settings": {"data_rate": {"lora": {"bandwidth": 125000, "spreading_factor": 7}}},
        "locations": {"user": _place(*ORIGIN.tolist())},
    }
    device = {"device_id": "walker", "application_ids": {"application_id": "survey"}}
    return {"end_device_ids": device, "received_at": up.time, "uplink_message": message}


def things_network_2(up: Uplink) -> Record:
    gateways = [
        {"gtw_id": name, "rssi": level, "snr": snr, **_place(*GATEWAYS[name])}
        for name, level, snr in up.heard
    ]
    metadata = {"time": up.time, "data_rate": "SF7BW125", "gateways": gateways}
    fields = {"gps_1": _place(up.lon, up.lat)}
    return {
        "dev_id": "walker",
        "counter": up.counter,
        "payload_fields": fields,
        "metadata": metadata,
    }


def chirpstack_4(up: Uplink) -> Record:
    gateways = [
        {"gatewayId": name, "rssi": level, "snr": snr, "location": _place(*GATEWAYS[name])}
        for name, level, snr in up.heard
    ]
    return {
        "time": up.time,
        "deviceInfo": {"deviceName": "walker", "devEui": "0101010101010101"},
        "fCnt": up.counter,
        "object": _place(up.lon, up.lat),
        "rxInfo": gateways,
        "txInfo": {"modulation": {"lora": {"spreadingFactor": 7}}},
    }


def chirpstack_3(up: Uplink) -> Record:
    gateways = [
        {"gatewayID": name, "rssi": level, "loRaSNR": snr, "location": _place(*GATEWAYS[name])}
        for name, level, snr in up.heard
    ]
    payload = json.dumps({"gpsLocation": {"1": _place(up.lon, up.lat)}})
    return {"deviceName": "walker", "rxInfo": gateways, "fCnt": up.counter, "objectJSON": payload}


def helium(up: Uplink) -> Record:
    gateways = [
        {"id": name, "rssi": level, "snr": snr, "spreading": "SF7BW125", "status": "success"}
        | dict(zip(("long", "lat"), GATEWAYS[name]))
        for name, level, snr in up.heard
    ]
    decoded = {"payload": _place(up.lon, up.lat), "status": "success"}
    return {"dev_eui": "01", "fcnt": up.counter, "decoded": decoded, "hotspots": gateways}


def mapper_rows(walk: Iterable[Uplink]) -> Iterator[list[object]]:
    yield [
        "time",
        "device_id",
        "gateway_id",
        "datarate",
        "snr",
        "rssi",
        "f_cnt",
        "latitude",
        "longitude",
        "altitude",
    ]
    for up in walk:
        for name, level, snr in up.heard:
            yield [up.time, "walker", name, "SF7BW125", snr, level, up.counter, up.lat, up.lon, 500]


def wide_rows(walk: Iterable[Uplink]) -> Iterator[list[object]]:
    each = [f"rxInfo.{n}.{field}" for n in range(3) for field in ("gatewayId", "rssi", "snr")]
    yield ["fCnt", "object.lat", "object.lon", *each]
    for up in walk:
        yield [up.counter, up.lat, up.lon, *(cell for heard in up.heard for cell in heard)]


Writer = Callable[[Iterable[Uplink], Any], object]


def _lines(record: Callable[[Uplink], Record], before: str = "") -> Writer:
    def line(up: Uplink) -> str:
        return f"{before}{json.dumps(record(up), separators=(',', ':'))}\n"

    return lambda walk, file: file.writelines(map(line, walk))


LAYOUTS: dict[str, Writer] = {
    "things_stack.json": _lines(lambda up: {"result": things_stack(up)}),
    "chirpstack_4.txt": _lines(chirpstack_4, "application/1/device/01/event/up "),
    "chirpstack_3.ndjson": _lines(chirpstack_3),
    "mapper.csv": lambda walk, file: csv.writer(file).writerows(mapper_rows(walk)),
    "wide.csv": lambda walk, file: csv.writer(file, delimiter=";").writerows(wide_rows(walk)),
    "helium.json": lambda walk, file: json.dump(list(map(helium, walk)), file, indent=1),
    "wrapped.json": lambda walk, file: json.dump({"data": list(map(things_network_2, walk))}, file),
}


def write(folder: Path, layout: str, walk: Iterable[Uplink]) -> tuple[Path, Path]:
    """Write the log and its gateways, and return both paths."""
    with (folder / layout).open("w", encoding="utf-8", newline="") as file:
        LAYOUTS[layout](walk, file)
    points = "".join(f"{name},{lon},{lat}\n" for name, (lon, lat) in GATEWAYS.items())
    (folder / "gateways.csv").write_text(f"name,lon,lat\n{points}", encoding="utf-8")
    return folder / layout, folder / "gateways.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--receptions", type=int, default=1_000_000)
    receptions = parser.parse_args().receptions
    share = sum(len(up.heard) for up in uplinks(0, 10_000)) / 10_000
    for layout in ("things_stack.json", "mapper.csv"):
        with TemporaryDirectory() as folder:
            log, gateways = write(Path(folder), layout, uplinks(0, int(1.01 * receptions / share)))
            words = ["calibrate", str(log), "--radio", RADIO, "--gateways", str(gateways)]
            command = [sys.executable, "-m", "relaygis", *words, "--json", "--quiet"]
            start = time.perf_counter()
            with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
                assert run.stdout is not None
                summary = json.load(run.stdout)
                usage = os.wait4(run.pid, 0)[2]
            print(
                f"{layout}, {log.stat().st_size / 1e6:.0f} MB: "
                f"{summary['packets'] - summary['lost']:,} heard and {summary['lost']:,} lost in "
                f"{time.perf_counter() - start:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of "
                f"processor) and {usage.ru_maxrss / 2**20:.2f} GiB",
                flush=True,
            )


if __name__ == "__main__":
    main()
