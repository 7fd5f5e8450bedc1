import math
import struct

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.protocol import journal, topics
from hushnet.protocol.codec import MAX_BYTES, ProtocolError
from hushnet.protocol.messages import MAX_U32, Ack, CheckIn, Config, Report, decode, encode

PAGE = struct.pack(journal.ENTRY_FORMAT, 3, 1000, 0.5, journal.SENT)
VERSION_1 = [
    (Report(7, 3, 40, 0.5, 0, 9), "980101070328ca3f0000000009"),
    (Ack(7, 3), "9401020703"),
    (Config(9, 0.5, None, 1, 50, 3600), "98010309ca3f000000c00132cd0e10"),
    (
        CheckIn(7, 4, 2000, 9, 3300, 0, 0, 0, None, PAGE),
        "9c01040704cd07d009cd0ce4000000c0c40d03000000e80300000000003f01",
    ),
]


@pytest.mark.parametrize(("message", "wire"), VERSION_1)
def test_version_1_bytes_never_change(message, wire):
    assert encode(message).hex() == wire
    assert decode(bytes.fromhex(wire)) == decode(bytes.fromhex(wire), msgpack.unpackb) == message


@pytest.mark.parametrize("message", [message for message, _ in VERSION_1])
def test_fields_of_a_later_release_are_ignored(message):
    assert decode(msgpack.packb([*message.items(), {"new": 1.5}])) == message


def test_the_largest_check_in_fits():
    big = MAX_U32
    message = CheckIn(big, big, 1 << 48, big, big, big, big, big, big, PAGE * journal.PAGE_ENTRIES)
    assert len(encode(message)) <= MAX_BYTES


@pytest.mark.parametrize(
    "items",
    [
        {"a": 1},
        [1],
        [2, 2, 7, 3],
        [True, 2, 7, 3],
        [1, 9, 7, 3],
        [1, [], 7, 3],
        [1, 2, 7],
        [1, 2, -1, 3],
        [1, 2, "7", 3],
        [1, 2, 2**32, 3],
        [1, 1, 7, 3, 40, math.nan, 0, 9],
        [1, 1, 7, 3, 40, 1e39, 0, 9],
        [1, 3, 9, 0.1, 0.2, 0, 50, 60],
        [1, 3, 9, 0.5, None, 0, 50, 0],
        [1, 4, 7, 4, 0, 9, None, 0, 0, 0, None, PAGE[:-1]],
        [1, 4, 7, 4, 0, 9, None, 0, 0, 0, None, struct.pack(journal.ENTRY_FORMAT, 1, 1, math.inf, 0)],
        [1, 2, 7, 3, bytes(250)],
    ],
)
def test_bad_messages_are_refused_by_both_codecs(items):
    with pytest.raises(ProtocolError):
        decode(msgpack.packb(items))
    with pytest.raises(ProtocolError):
        decode(msgpack.packb(items), msgpack.unpackb)


@given(st.text(min_size=1), st.text(min_size=1))
def test_names_stay_one_distinct_topic_level(first, second):
    topic = topics.node_topic(first, second, "report")
    assert len(topic.split("/")) == 5
    assert not set(topic) & set("+#$.*> \0")
    assert (topics.escape(first) == topics.escape(second)) == (first == second)


def test_an_escaped_name_differs_from_its_own_escape():
    assert topics.escape("a/é") == "a~2F~C3~A9"
    assert topics.escape("a~2F") == "a~7E2F"
