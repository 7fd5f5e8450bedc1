"""A broker and coordinator in one, for a single board, that can be told to misbehave."""

import socket
import socketserver
import threading
import time
from contextlib import suppress

from hushnet.protocol import topics
from hushnet.protocol.messages import Ack, CheckIn, Config, Report, decode, encode

CONNECT, PUBLISH, SUBSCRIBE = 1, 3, 8


def config(threshold=1000.0, version=1, checkin_s=3600, slot=0):
    return encode(Config(version, threshold, None, slot, 1000, checkin_s))


def publish_packet(topic, payload):
    body = len(topic.encode()).to_bytes(2, "big") + topic.encode() + payload
    digits = [len(body) >> shift & 0x7F for shift in range(0, max(len(body).bit_length(), 1), 7)]
    return bytes([0x30, *(digit | 0x80 for digit in digits[:-1]), digits[-1]]) + body


class _Client(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(OSError, IndexError):
            if self.server.silent_from == 0:
                self.rfile.read()
            while True:
                self.answer(*self.read_packet())

    def read_packet(self):
        kind, size, shift = self.rfile.read(1)[0] >> 4, 0, 0
        while (digit := self.rfile.read(1)[0]) & 0x80:
            size, shift = size | (digit & 0x7F) << shift, shift + 7
        return kind, self.rfile.read(size | digit << shift)

    def send(self, data):
        if not self.server.trickles:
            self.wfile.write(data)
            return
        for byte in data:
            self.wfile.write(bytes([byte]))
            time.sleep(0.001)

    def send_config(self):
        with suppress(OSError):
            self.send(publish_packet(topics.node_topic("site", "n1", "config"), self.server.config))

    def answer(self, kind, body):
        broker = self.server
        if kind == PUBLISH:
            message = decode(body[2 + int.from_bytes(body[:2], "big") :])
            broker.messages.append(message)
        if kind == broker.silent_from:
            while broker.babble:
                self.wfile.write(broker.babble)
        elif kind == CONNECT:
            broker.connects.append(body)
            self.send(b"\x20\x02\x00" + bytes([broker.login_code]))
        elif kind == SUBSCRIBE:
            if broker.config is not None and broker.config_delay_s < 0:
                self.send_config()
            self.send(b"\x90\x04" + body[:2] + b"\x00\x00")
            if broker.config is not None and broker.config_delay_s == 0:
                self.send_config()
            elif broker.config_delay_s > 0:
                threading.Timer(broker.config_delay_s, self.send_config).start()
        elif kind == PUBLISH and broker.hang_ups:
            broker.hang_ups -= 1
            self.request.shutdown(socket.SHUT_RDWR)
        elif kind == PUBLISH:
            ack = encode(Ack(message.boot, message.seq))
            self.send(publish_packet(topics.node_topic("site", "n1", "ack"), ack))


class ScriptedBroker(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Client)
        self.port = self.server_address[1]
        self.messages, self.connects = [], []
        self.config = config()
        self.config_delay_s = 0  # After the SUBACK; negative is ahead of it.
        self.silent_from = None  # The kind of packet that gets no answer; 0 doesn't even read.
        self.babble = b""  # Sent without end in place of that answer.
        self.trickles = False
        self.hang_ups = self.login_code = 0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def reports(self):
        return [message for message in self.messages if isinstance(message, Report)]

    @property
    def checkins(self):
        return [message for message in self.messages if isinstance(message, CheckIn)]
