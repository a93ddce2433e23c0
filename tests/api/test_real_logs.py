"""Logs as servers and people really hand them over. Each gives the fit of the clean one."""

import gzip
import json
from datetime import datetime, timedelta

import pandas as pd
import pytest

import relaygis
from benchmarks import logs
from relaygis import cli
from relaygis.core.io.logs import text

WALK = list(logs.uplinks(0, 150))


@pytest.fixture
def fit(tmp_path, capsys):
    """Calibrate records, a table or a file, and return the summary."""

    def run(log, *options):
        if isinstance(log, list):
            (tmp_path / "walk.json").write_text("\n".join(map(json.dumps, log)))
            log = tmp_path / "walk.json"
        elif isinstance(log, pd.DataFrame):
            log.to_csv(tmp_path / "walk.csv", index=False)
            log = tmp_path / "walk.csv"
        cli.run(["calibrate", str(log), "--radio", logs.RADIO, "--json", *map(str, options)])
        return json.loads(capsys.readouterr().out)

    return run


def figures(summary):
    return summary["packets"], summary["lost"], round(summary["sensor_range"], -1)


def messages(walk=WALK):
    return [logs.things_stack(up) for up in walk]


def receptions(records):
    return [one for record in records for one in record["uplink_message"]["rx_metadata"]]


def test_roaming_gateways_are_told_apart(fit):
    records = messages()
    for one in receptions(records):
        if (name := one["gateway_ids"]["gateway_id"]) != "base":
            one["gateway_ids"] = {"gateway_id": "packetbroker"}
            key = "forwarder_gateway_id" if name == "mill" else "forwarder_gateway_eui"
            one["packet_broker"] = {key: name}
    summary = fit(records)
    assert figures(summary) == figures(fit(messages()))
    assert {one["id"] for one in summary["by_gateway"]} == set(logs.GATEWAYS)


@pytest.mark.parametrize("server", ["things stack", "chirpstack", "mesh"])
def test_a_relay_s_reading_is_not_the_walker_s(fit, server):
    direct = [up for up in WALK if up.counter % 10]
    records = []
    for up in WALK:
        loud = up._replace(heard=[("base", -60, 9.0)]) if up not in direct else up
        record = messages([loud])[0] if server == "things stack" else logs.chirpstack_4(loud)
        if loud is not up and server == "things stack":
            receptions([record])[0]["gateway_ids"] = {"gateway_id": "relay"}
        elif loud is not up and server == "mesh":
            record["rxInfo"][0]["metadata"] = {"relay_id": "0a0b0c0d", "hop_count": "1"}
        elif loud is not up:
            record["relayRxInfo"] = {"devEui": "01", "rssi": -90, "snr": 5}
        records.append(record)
    summary = fit(records)
    assert summary["packets"] - summary["lost"] == sum(len(up.heard) for up in direct)
    assert "that came through a relay" in summary["warnings"][0]
    assert summary["sensor_range"] == pytest.approx(fit(messages())["sensor_range"], rel=0.04)


def test_the_console_s_export_has_each_uplink_twice(fit):
    events = []
    for record in reversed(messages()):
        bare = {"rx_metadata": receptions([record]), "received_at": record["received_at"]}
        events.append({"name": "as.up.data.forward", "data": record})
        events.append({"name": "ns.up.data.process", "data": bare})
    summary = fit(events)
    assert (figures(summary), summary["warnings"]) == (figures(fit(messages())), [])


def test_a_tracker_s_list_of_named_values(fit):
    records = messages()
    for up, record in zip(WALK, records):
        values = {"Longitude": up.lon, "Latitude": up.lat, "Battery": 90}
        listed = [{"type": name, "measurementValue": value} for name, value in values.items()]
        record["uplink_message"]["decoded_payload"] = {"messages": [listed]}
    assert figures(fit(records)) == figures(fit(messages()))


def test_a_packed_log_and_a_folder_of_uplinks(fit, tmp_path, monkeypatch):
    packed = tmp_path / "walk.ndjson.gz"
    packed.write_bytes(gzip.compress("\n".join(map(json.dumps, messages())).encode()))
    (tmp_path / "uplinks").mkdir()
    assert "a folder with no .json file" in fit(tmp_path / "uplinks")["error"]
    for number, record in enumerate(messages()):
        (tmp_path / f"uplinks/{number}.json").write_text(json.dumps(record, indent=1))
    assert figures(fit(packed)) == figures(fit(tmp_path / "uplinks")) == figures(fit(messages()))
    monkeypatch.setattr(text, "LARGEST", 2 * packed.stat().st_size)
    for path in (packed, tmp_path / "uplinks", tmp_path / "walk.json"):
        assert "over the limit" in fit(path)["error"]
    packed.write_bytes(packed.read_bytes()[:300])
    assert "gzip" in fit(packed)["error"]


def table():
    rows = [
        (up.time, up.lon, up.lat, name, level, snr) for up in WALK for name, level, snr in up.heard
    ]
    return pd.DataFrame(rows, columns=["time", "lon", "lat", "gateway", "rssi", "snr"])


@pytest.fixture
def gateways(tmp_path):
    rows = [(name, *place) for name, place in logs.GATEWAYS.items()]
    pd.DataFrame(rows, columns=["id", "lon", "lat"]).to_csv(tmp_path / "ends.csv", index=False)
    return "--gateways", tmp_path / "ends.csv"


def test_devices_that_are_named_as_gateways_are_gateways(fit, gateways):
    repeaters = table().rename(columns={"gateway": "nodeId"})
    assert figures(fit(repeaters, *gateways)) == figures(fit(table(), *gateways))


def test_a_deaf_gateway_is_named_and_asked_about(fit):
    def deafened(up):
        heard = [(name, level - 16 * (name == "mill"), snr) for name, level, snr in up.heard]
        return up._replace(heard=[one for one in heard if one[1] + min(one[2], 0) >= -124])

    records = messages(up for up in map(deafened, WALK) if up.heard)
    asked = fit(records)["error"]
    assert "mill by 1" in asked
    assert "add --gateway-id base --gateway-id hill" in asked
    named = fit(records, *(part for name in logs.GATEWAYS for part in ("--gateway-id", name)))
    biases = {one["id"]: one["bias_db"] for one in named["by_gateway"]}
    assert biases["base"] - biases["mill"] == pytest.approx(16, abs=2.5)


def gpx(folder, walk):
    points = (f'<trkpt lon="{up.lon}" lat="{up.lat}"><time>{up.time}</time></trkpt>' for up in walk)
    body = f"<trk><trkseg>{''.join(points)}</trkseg></trk>"
    (folder / "track.gpx").write_text(f'<gpx version="1.1">{body}</gpx>')
    return "--track", folder / "track.gpx"


def timed(write):
    """Return the log with no positions, and with its times written in some way."""
    log = table().drop(columns=["lon", "lat"])
    return log.assign(time=[write(datetime.fromisoformat(one)) for one in log["time"]])


@pytest.mark.parametrize(
    "write",
    [
        datetime.isoformat,
        lambda time: f"{time + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S}.000+05:30",
        lambda time: round(time.timestamp() * 1000),
    ],
)
def test_a_track_places_a_log_by_its_times(fit, gateways, tmp_path, write):
    whole = fit(table(), *gateways)
    assert figures(fit(timed(write), *gateways, *gpx(tmp_path, WALK))) == figures(whole)
    sparse = pd.DataFrame(
        [up[1:4] for up in [*WALK[::2], WALK[-1]]], columns=["time", "lon", "lat"]
    )
    sparse.to_csv(tmp_path / "track.csv", index=False)
    between = fit(timed(write), *gateways, "--track", tmp_path / "track.csv")
    assert between["sensor_range"] == pytest.approx(whole["sensor_range"], rel=0.02)


def test_packets_off_the_track_are_left_out_by_name(fit, gateways, tmp_path):
    summary = fit(timed(datetime.isoformat), *gateways, *gpx(tmp_path, WALK[1:40] + WALK[70:]))
    outside, paused = summary["warnings"]
    assert "outside the track's times (rows 2, 3" in outside
    assert "in a gap of over 5 minutes" in paused
    assert summary["left_out"] == sum(len(up.heard) for up in [WALK[0], *WALK[40:70]])


def test_a_log_in_another_time_zone_is_asked_about(fit, gateways, tmp_path):
    local = timed(lambda time: f"{time + timedelta(hours=2):%Y-%m-%d %H:%M:%S}")
    error = fit(local, *gateways, *gpx(tmp_path, WALK))["error"]
    assert all(part in error for part in ("01 02:00:00", "01 00:00:00", "time zone"))
    with pytest.raises(relaygis.InputError, match="has no column `time`"):
        relaygis.calibrate(
            local.drop(columns="time"), radio=logs.RADIO, track=gpx(tmp_path, WALK)[1]
        )
