import subprocess
import sys

from support.micropython import run_micropython

SCRIPT = """
import binascii
from hushnet.node.backoff import Backoff
from hushnet.node.logic import Node
from hushnet.protocol import topics
from hushnet.protocol.messages import Ack, Config, decode, encode

dice = Backoff(5)
node = Node(0xFFFFFFF0, floor=0.1, hysteresis=0.05, outbox_size=4, journal_size=20)
now_ms = 2**32 - 100000
print(topics.node_topic("h\\u00e4ll 1", "a/b", "report"))
for step in range(4000):
    now_ms += dice.below(900)
    node.sense(dice.below(1000) / 1000 if dice.below(3) == 0 else 0.0, now_ms)
    if step % 500 == 250:
        threshold = None if step == 1250 else 0.2 + dice.below(700) / 1000
        node.receive(encode(Config(step, threshold, 0.1, dice.below(4), 50, 60)), now_ms)
    print(node.receive(bytes([dice.below(256) for _ in range(dice.below(6))]), now_ms))
    for message in node.outgoing(now_ms):
        payload = encode(message)
        assert decode(payload) == message
        print(message.TOPIC, binascii.hexlify(payload).decode())
        if dice.below(3):
            node.receive(encode(Ack(message.boot, message.seq)), now_ms)
"""


def test_micropython_sends_the_same_bytes_as_cpython(tmp_path):
    board = run_micropython(tmp_path, SCRIPT)
    host = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stdout
    assert board.splitlines() == host.splitlines()
    assert board.count("report ") > 100
    assert board.count("checkin ") > 30
