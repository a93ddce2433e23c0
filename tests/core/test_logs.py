"""Logs as people and devices write them, from their text to the packets that are fitted."""

import json

import numpy as np
import pytest

from relaygis.core.io.logs import text as texts
from relaygis.core.io.logs.log import Log
from relaygis.core.io.logs.receptions import read_receptions
from relaygis.core.io.logs.roles import Roles
from relaygis.core.io.logs.text import parse_log
from relaygis.core.model.errors import InputError
from relaygis.core.model.radio import Radio, choose_radio

RADIO = Radio("custom", 868, 14, -130, relay_gain=3)
RANGE_TEST = """\
time,from,sender name,sender lat,sender long,rx lat,rx long,rx elevation,rx snr,distance,hop limit,payload,rx rssi
10:00:00,7,base,50.0,4.0,50.001,4.0,12,6.5,111,3,"seq 1",-90
10:00:30,7,base,50.0,4.0,50.004,4.0,12,-5,444,3,"seq 4",-120
10:01:00,7,base,50.0,4.0,50.005,4.0,12,9,555,2,"seq 5",-60
10:01:30,7,base,50.0,4.0,0,0,0,1,0,3,"seq 6",-100
10:02:00,7,base,50.0,4.0,50.007,4.0,12,1,777,3,"seq 7",-110
"""  # noqa: E501


def read(text, radio=RADIO, **columns):
    """Return the receptions, and all that was said. Rows with no place are given one."""
    roles, said = Roles.of(columns), []
    log = Log(parse_log(text, "walk", roles), "walk", roles, said.append)
    positions = None if log.has_degrees else np.ones((len(log.rows), 2))
    return read_receptions(log, positions, radio, None, said.append), " ".join(said)


def signals(text, radio=RADIO, **columns):
    log = read(text, radio, **columns)[0]
    return pytest.approx(log.signal[log.usable], nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "rssi_dbm;snr_db;received\n-100;4;1\n-110;-2.5;1\n;;0",
        "RSSI (dBm);SNR [dB];Received\n−100 dBm;;yes\n-110,0;-2,5;TRUE\nn/a;n/a;No",
        "rxRssi;lost\n-100;0\n-112.5;0\n0;1",
        "Path loss;heard\n117;\n129.5;1.0\n999;0.0",
        "A survey\n\ngw_rssi\tgw_snr\tStatus\n-100\t4\tOK\n-110\t-2.5\tOK\n-110\t-2.5\tTimeout",
        '[{"rssi": -100}, {"rssi": -110, "snr": -2.5}, {"rssi": null, "received": false}]',
    ],
)
def test_the_usual_spellings(text):
    assert signals(text) == [-100, -112.5, np.nan]
    assert read(text)[1] == ""


def test_a_column_that_looks_useful_gets_a_warning_until_it_is_named():
    text = "rssi,snr_up,station,did_fail\n-110,-5,a,0\n-110,-5,a,1"
    said = read(text)[1]
    assert all(f"{name}" in said for name in ("snr=snr_up", "gateway=station", "lost=did_fail"))
    named = {"snr": "SNR_UP", "gateway": "station", "lost": "did_fail"}
    assert signals(text, **named) == [-115, np.nan]
    assert read(text, **named)[1] == ""
    assert "'status'" in read("rssi,status\n-90,0\n-91,0")[1]  # as a number, 0 may mean success


def test_a_gateway_s_signal_wins_over_one_in_the_payload():
    record = {"object": {"rssi": -50, "snr": 9}, "rxInfo": [{"rssi": -110, "loRaSNR": -5}]}
    assert signals(json.dumps(record)) == [-115]


def test_heights():
    assert read("rssi;Height (ft)\n-90;10")[0].heights == pytest.approx([3.048])
    log, said = read("rssi;height_m\n-90;\n-90;1.5\n-90;1.5\n-90;812")
    assert log.usable.tolist() == [True, True, True, False]
    assert "height" in said
    hill = "rssi;height\n" + "".join(f"-90;{metres}\n" for metres in range(3, 25))
    assert np.isnan(read(hill)[0].heights).all()
    assert read(hill, height="height")[0].heights[-1] == 24


def test_signals_that_cannot_be_right_are_left_out_by_row():
    log, said = read("rssi;note\n124;a\n-90;a\n-999;a\n;a\n0;a")
    assert log.rows[log.usable].tolist() == [3, 5]
    assert np.isnan(log.signal[3])
    assert all(words in said for words in ("signed byte", "rows 2, 6", "row 4", "row 5, so"))
    assert not read("rssi;received\n-90;1\n;1")[0].usable[1]


@pytest.mark.parametrize("row", ["-9O,1", "-90,maybe", "-90,1,1", '"-9,0,1'])
def test_a_garbled_row_spoils_only_itself(row):
    log, said = read(f"rssi,received\n{row}\n" + "-90,1\n" * 4)
    assert log.rows.tolist() == [3, 4, 5, 6]
    assert "1 garbled row: row 2" in said
    with pytest.raises(InputError, match="over a fifth: row 2"):
        read(f"rssi,received\n{row}\n" + "-90,1\n" * 3)


def test_a_line_of_json_that_is_cut_short_is_left_out():
    log, said = read('{"rssi": -90}\n\n' * 5 + '{"rssi": -9')
    assert (len(log.rows), log.garbled.tolist()) == (5, [11])
    assert "row 11" in said


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ('{"a": 1, "b": 2}', {}, "no column of signals, only a, b"),
        ("rssi,a\n90,1", {}, "no packet that can be used"),
        ("rssi,a", {}, "no rows of data"),
        ("[]", {}, "no rows of data"),
        ("snr,a\n-3,1", {}, "custom has no spreading factor"),
        ("rssi,a\n-90,1", {"snr": "b"}, "no column 'b'"),
        ("rssi,a\n-90,1", {"power": "a"}, "The roles are rssi, snr"),
        ('[{"rssi": -90},\n{"rssi": ', {}, "cannot be read as JSON"),
        ('{"a": {"lat": 1, "lon": 1}, "b": {"lat": 2, "lon": 2}}', {}, "more than one position"),
        ('{"a":' * 40 + "1" + "}" * 40, {}, "nested more than 32"),
        ('{"a":' + "[" * 40 + "]" * 40 + "}", {}, "nested more than 32"),
        pytest.param("[" * 10**5, {}, "nested more than 32", id="lists"),
        pytest.param('{"a":' * 10**5, {}, "nested more than 32", id="objects"),
        pytest.param(json.dumps(dict.fromkeys(range(3000), 1)), {}, "2,000 different", id="wide"),
    ],
)
def test_bad_logs(text, columns, words):
    with pytest.raises(InputError, match=words):
        read(text, **columns)


def test_the_limits_on_size(monkeypatch):
    monkeypatch.setattr(texts, "LARGEST_RECORD", 100)
    packets = [{"rssi": -90}] * 20
    assert len(read(json.dumps(packets))[0].rows) == 20
    for indent in (None, 1):
        with pytest.raises(InputError, match="for one JSON object"):
            read(json.dumps({"data": packets}, indent=indent))


@pytest.mark.parametrize(
    ("cells", "lost", "counters"),
    [
        ("-90,0 -91,0 -91,1 -91,1", [0, 0, 1, 1], None),  # flags, with the last signal repeated
        ("-90,0 0,1 -92,1 -93,1", [0, 1, 0, 0], [1, 2, 3, 4]),
        ("-90,7 -91,7 -92,9 0,10", [0, 0, 0, 1], [8, 9, 12, 13]),  # with no rows for two of them
    ],
)
def test_lost_may_be_a_running_total(cells, lost, counters):
    log = read("rssi,lost\n" + cells.replace(" ", "\n"))[0]
    assert np.isnan(log.signal).tolist() == lost
    assert log.counters == pytest.approx(counters or [np.nan] * 4, nan_ok=True)


def test_snr_alone_and_mixed_spreading_factors():
    radio = choose_radio("lorawan-sf9-eu", {}, print)
    log = read("snr,datarate\n-12.5,SF9BW125\n-20,SF12BW125\n9,7\n0,5", radio)[0]
    assert log.signal == pytest.approx([-130, -137.5, -112.5, -117.5])
    assert log.saturated.tolist() == [False, False, True, False]
    assert log.handicaps.tolist() == [0, -7.5, 5, 0]


@pytest.mark.parametrize("radio", ["meshtastic-longfast-eu", "lorawan-sf7-eu"])
def test_only_a_gateway_s_rssi_lacks_the_snr(radio):
    expected = -120 if "mesh" in radio else -125
    assert signals("rssi,snr\n-120,-5", choose_radio(radio, {}, print)) == [expected]


def sender_moving(text):
    return text.replace(
        "sender lat,sender long,rx lat,rx long", "rx lat,rx long,sender lat,sender long"
    )


def as_shifted(text):
    header, *lines = text.splitlines()
    return header + "\n" + "".join("{}\n{},".format(*line.rsplit(",", 1)) for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        RANGE_TEST,
        sender_moving(RANGE_TEST),
        as_shifted(RANGE_TEST),
        as_shifted(RANGE_TEST).replace(",rx rssi", ""),  # begun by older firmware
        RANGE_TEST.replace(",rx rssi", ""),
    ],
)
def test_meshtastics_range_test(text):
    log, said = read(text)
    assert log.signal[log.usable].tolist() == [-90, -120, -110]
    assert log.moving[log.usable, 1].tolist() == [50.001, 50.004, 50.007]
    assert log.counters.tolist() == [1, 4, 5, 6, 7]
    assert (log.fixed == [4, 50]).all()
    assert all(words in said for words in ("0, 0", "through a relay"))


def test_the_rest_of_a_mesh_does_not_spoil_a_range_test():
    chat = "10:03:00,7,base,50.0,4.0,50.008,4.0,12,1,888,7,hello,-111\n"
    others = "".join(f"10:04:00,8,car,50.0{n},4.1,50.008,4.0,12,1,0,3,hi,-80\n" for n in range(9))
    assert signals(RANGE_TEST + chat + others) == [-90, -120, -110, -111]


def test_a_walker_whose_places_are_blurred_is_refused():
    cells = (np.arange(900, 905) + 0.5) * 2**19 / 1e7
    rows = [f"0,7,me,{lat:.6f},9.306112,47.2,9.3,0,1,0,0,seq 1,-90" for lat in cells]
    with pytest.raises(InputError, match="blurs"):
        read("\n".join([RANGE_TEST.splitlines()[0], *rows]))
