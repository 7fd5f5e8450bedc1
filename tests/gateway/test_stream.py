import asyncio
import socket

from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway import stream
from hushnet.coordinator.gateway.packets import plain_message, publish_packet
from hushnet.node import mqtt
from support.brokers import until

messages = st.builds(
    Publish,
    st.text(st.characters(exclude_categories=["Cs"]), min_size=1),
    st.sampled_from([0, 100, 120, 127, 128, 16_370, 16_384, 40_000]).map(bytes),
    retain=st.booleans(),
)


def connected_pair():
    with socket.create_server(("127.0.0.1", 0)) as server:
        far = socket.create_connection(server.getsockname())
        near, _ = server.accept()
    for end in (near, far):
        end.setblocking(False)
    return near, far


async def packets_in(data, piece_bytes):
    (near, far), packets, closed = connected_pair(), [], asyncio.Event()
    stream.Stream(near, lambda packet: packets.append(bytes(packet)), closed.set)
    with far:
        for at in range(0, len(data), piece_bytes):
            if not closed.is_set():
                await asyncio.get_running_loop().sock_sendall(far, data[at : at + piece_bytes])
                await asyncio.sleep(0)
    await closed.wait()
    return packets


@given(messages, st.sampled_from([b"", b"\x80\x01"]))
def test_a_board_reads_what_is_published(message, packet_id):
    read = mqtt.Parser(100_000).feed(publish_packet(message, packet_id))
    assert read == [(mqtt.PUBLISH, message.topic.encode(), message.payload)]


@given(messages)
def test_a_short_message_is_read_here_and_a_long_one_left_to_paho(message):
    packet = bytearray(publish_packet(message, b""))
    assert plain_message(packet) == (message[:2] if len(packet) < 130 else None)


@given(st.lists(messages, max_size=4), st.integers(1, 60))
def test_packets_come_whole_however_they_are_split(sent, pieces):
    packets = [publish_packet(message, b"") for message in sent]
    data = b"".join(packets)
    assert asyncio.run(packets_in(data, len(data) // pieces + 1)) == packets


@given(st.binary(max_size=40))
def test_any_bytes_give_only_packets_that_were_sent(data):
    assert data.startswith(b"".join(asyncio.run(packets_in(data, 100))))


async def test_what_the_other_end_is_slow_to_read_arrives_in_order():
    (near, far), received = connected_pair(), bytearray()
    ours, data = stream.Stream(near, print, lambda: None), bytes(range(251)) * 40_000
    ours.send(data)
    with far:
        while len(received) < len(data):
            received += await asyncio.get_running_loop().sock_recv(far, 1 << 20)
    await until(lambda: ours.closed)
    assert received == data


async def test_an_end_that_reads_nothing_is_dropped():
    near, far = connected_pair()
    ours = stream.Stream(near, print, lambda: None)
    with far:
        for _ in range(64):
            ours.send(bytes(1 << 20))
            await asyncio.sleep(0)
        assert ours.closed
