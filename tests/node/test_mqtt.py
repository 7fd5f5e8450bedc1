import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.node import mqtt
from hushnet.protocol.codec import ProtocolError
from support.board_broker import publish_packet
from support.micropython import run_micropython

LIMIT = 300


def parse(data, cuts):
    parser, packets = mqtt.Parser(LIMIT), []
    edges = [0, *sorted(cuts), len(data)]
    for start, end in pairwise(edges):
        packets += parser.feed(data[start:end])
        assert len(parser.held) < LIMIT + 5
    return packets


def outcome(data, cuts):
    try:
        return parse(data, cuts)
    except ProtocolError:
        return None


@given(
    st.lists(st.tuples(st.text(max_size=20), st.integers(0, 400)), max_size=6),
    st.lists(st.integers(0, 1500)),
)
def test_packets_come_whole_however_they_are_cut_and_long_ones_are_passed_over(sent, cuts):
    stream = b"".join(publish_packet(topic, bytes(size)) for topic, size in sent)
    expected = [(mqtt.PUBLISH, topic.encode(), bytes(size)) for topic, size in sent]
    assert parse(stream, cuts) == [one for one in expected if 2 + len(one[1] + one[2]) <= LIMIT]


@given(st.binary(max_size=700), st.lists(st.integers(0, 700)))
def test_any_bytes_give_the_same_packets_or_refusal_however_they_are_cut(data, cuts):
    assert outcome(data, cuts) == outcome(data, [])


@pytest.mark.parametrize(
    "data", [b"\x30\xff\xff\xff\xff", b"\x30\x00", b"\x30\x03\x00\x02a", b"\x32\x03\x00\x01a"]
)
def test_what_is_not_mqtt_is_refused(data):
    with pytest.raises(ProtocolError):
        parse(data, [])


def test_a_packet_id_is_not_taken_for_payload():
    assert parse(b"\x33\x07\x00\x01a\x00\x09hi", []) == [(mqtt.PUBLISH, b"a", b"hi")]


@pytest.mark.parametrize("size", [0, 123, 124, 250, 20_000])
def test_lengths_count_bytes(size):
    assert mqtt.publish("é", bytes(size)) == publish_packet("é", bytes(size))


# Random bytes rarely get past the first few checks, so half of the inputs are damaged messages.
FUZZ = """
import binascii
from hushnet.node import mqtt
from hushnet.node.backoff import Backoff
from hushnet.protocol.codec import ProtocolError
from hushnet.protocol.messages import Ack, CheckIn, Config, decode, encode

dice = Backoff(11)
MESSAGES = [Ack(7, 70000), Config(9, 0.5, 0.25, 1, 50, 600), CheckIn(1, 2, 3, 4, 5, 0, 0, 0, None, bytes(26))]
SHAPES = [encode(one) for one in MESSAGES]
SHAPES += [b"\\x91" * 240, b"\\x81\\xa1k" * 80, b"\\xdd\\xff\\xff\\xff\\xff"]

def damaged(whole):
    if dice.below(2):
        return bytes([dice.below(256) for _ in range(dice.below(1 << dice.below(10)))])
    data = bytearray(whole)
    for _ in range(dice.below(3)):
        data[dice.below(len(data))] = dice.below(256)
    return bytes(data)

parser = mqtt.Parser(300)
for step in range(6000):
    shape = SHAPES[dice.below(len(SHAPES))]
    try:
        print("message", binascii.hexlify(encode(decode(damaged(shape)))).decode())
    except ProtocolError:
        print("refused")
    data = damaged(mqtt.publish("a/b", shape))
    try:
        for at in range(0, len(data), 64):
            for kind, topic, rest in parser.feed(data[at : at + 64]):
                print("packet", kind, binascii.crc32(topic), binascii.crc32(rest))
            assert len(parser.held) < 305
    except ProtocolError:
        print("not mqtt")
        parser = mqtt.Parser(300)
    if step % 3 == 0:
        parser = mqtt.Parser(300)
"""


def test_both_parsers_take_arbitrary_bytes_on_micropython_as_on_cpython(tmp_path):
    board = run_micropython(tmp_path, FUZZ, "-X", "heapsize=96k")
    host = subprocess.run([sys.executable, "-c", FUZZ], capture_output=True, text=True, check=True).stdout
    assert board.splitlines() == host.splitlines()
    assert all(board.count(outcome) > 50 for outcome in ("message", "refused", "packet 3", "not mqtt"))
