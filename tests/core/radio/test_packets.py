"""A walk test's columns, as people and devices write them."""

import numpy as np
import pytest

from relaygis.core.errors import InputError
from relaygis.core.model.radio import Radio
from relaygis.core.radio.packets import has_both_ends, read_packets

RADIO = Radio("custom", 868, 14, -130, relay_gain=3)
RANGE_TEST = """\
time,from,sender name,sender lat,sender long,rx lat,rx long,rx elevation,rx snr,distance,hop limit,payload,rx rssi
10:00:00,7,base,50.0,4.0,50.001,4.0,12,6.5,111,3,seq 1,-90
10:00:30,7,base,50.0,4.0,50.004,4.0,12,-5,444,3,seq 4,-120
10:01:00,7,base,50.0,4.0,50.005,4.0,12,9,555,2,seq 5,-60
10:01:30,7,base,50.0,4.0,0,0,0,1,0,3,seq 6,-100
10:02:00,7,base,50.0,4.0,50.007,4.0,12,1,777,3,seq 7,-110"""  # noqa: E501


def read(text, placed=True):
    names, *rows = (line.split(";" if placed else ",") for line in text.splitlines())
    positions = np.arange(1.0, 2 * len(rows) + 1).reshape(-1, 2) if placed else None
    columns, said = {name: [row[i] for row in rows] for i, name in enumerate(names)}, []
    return read_packets(columns, positions, RADIO, "walk.csv", said.append), " ".join(said)


@pytest.mark.parametrize(
    "text",
    [
        "rssi_dbm;snr_db;received\n-100;4;1\n-110;-2.5;1\n;;0",
        "RSSI (dBm);SNR [dB];Received\n−100 dBm;;yes\n-110,0;-2,5;TRUE\nn/a;n/a;No",
        "rxRssi;lost\n-100;0\n-112.5;0\n0;1",
        "Path loss;heard\n117;\n129.5;1.0\n999;0.0",
    ],
)
def test_the_usual_spellings(text):
    packets, said = read(text)
    assert packets.signal == pytest.approx([-100, -112.5, np.nan], nan_ok=True)
    assert packets.fixed is None
    assert said == ""


def test_heights():
    assert read("rssi;Height (ft)\n-90;10")[0].heights == pytest.approx([3.048])
    packets, said = read("rssi;height_m\n-90;\n-90;1.5\n-90;812")
    assert packets.heights == pytest.approx([np.nan, 1.5], nan_ok=True)
    assert "height" in said


def test_signals_that_cannot_be_right_are_left_out_by_row():
    packets, said = read("rssi;x\n124;\n-90;\n-999;\n;\n0;")
    assert packets.moving.tolist() == [[3, 4]]
    assert all(words in said for words in ("signed byte", "rows 1, 5", "row 3", "row 4"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a;b\n1;2", "no column of signals, only a, b"),
        ("rssi\n-90\n-9O", "data row 2: rssi is '-9O'"),
        ("rssi;received\n-90;maybe", "received is 'maybe'"),
        ("rssi\n90", "no packet that can be used"),
        ("rssi", "no packet that can be used"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("sender_moves", [False, True])
def test_meshtastics_range_test(sender_moves):
    text = RANGE_TEST
    if sender_moves:
        text = text.replace(
            "sender lat,sender long,rx lat,rx long", "rx lat,rx long,sender lat,sender long"
        )
    assert has_both_ends(text.splitlines()[0].split(","))
    packets, said = read(text, placed=False)
    assert packets.signal == pytest.approx([-90, -125, -110, np.nan, np.nan], nan_ok=True)
    assert packets.moving[:, 1] == pytest.approx([50.001, 50.004, 50.007, 50.002, 50.003], abs=1e-9)
    assert (packets.fixed == [4, 50]).all()
    assert all(words in said for words in ("0, 0", "through a relay", "2 lost packets"))


def test_a_senders_other_messages_do_not_make_its_range_test_look_relayed():
    chat = "\n10:03:00,7,base,50.0,4.0,50.008,4.0,12,1,888,7,hello,-111"
    assert read(RANGE_TEST + chat, placed=False)[0].signal[:4].tolist() == [-90, -125, -110, -111]
