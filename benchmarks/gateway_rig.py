"""What gateway.py measures with: a secured Mosquitto, and nodes that cost as little processor as possible."""

import getpass
import selectors
import shutil
import socket
import ssl
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.tls import client_context
from hushnet.node import mqtt

SHIPPED_CONFIG = Path(__file__).resolve().parents[1] / "deploy" / "mosquitto.conf"
PATIENCE_S = 300.0


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def running(*command: object, **options: object) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen([str(part) for part in command], **options) as process:  # type: ignore[call-overload]
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def mosquitto(folder: Path, broker_dir: Path, port: int) -> Iterator[None]:
    """The shipped config, moved to loopback."""
    config = SHIPPED_CONFIG.read_text().replace("listener 8883", f"listener {port} 127.0.0.1")
    local = f"user {getpass.getuser()}\npersistence_location {folder}/\nlog_dest none\n"
    path = folder / "mosquitto.conf"
    path.write_text(local + config.replace("/etc/mosquitto/hushnet", str(broker_dir)))
    with running(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", path) as process:
        while process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        yield


def memory_mb(pid: int, which: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(which)) * 1024 / 1e6


def processor_s(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


class Clients:
    """A TLS connection for each, with the board's own MQTT packets."""

    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._sockets: dict[int, ssl.SSLSocket] = {}
        self._context: ssl.SSLContext | None = None

    def connect(
        self, index: int, address: Address, topics: Sequence[str], take: Callable[[bytes, bytes], None]
    ) -> None:
        self._context = self._context or client_context(address)
        plain = socket.create_connection((address.host, address.port))
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        secure = self._context.wrap_socket(plain)
        login = mqtt.connect(str(address.username), address.username, address.password, 3600)
        secure.sendall(login + mqtt.subscribe(*topics))
        secure.recv(4)  # The CONNACK, which must not be left for the measurement to wait on.
        secure.setblocking(False)
        self._selector.register(secure, selectors.EVENT_READ, (secure, mqtt.Parser(4096), take))
        self._sockets[index] = secure

    def send(self, index: int, packets: bytes) -> None:
        while True:
            with suppress(ssl.SSLWantWriteError):
                if not (packets := packets[self._sockets[index].send(packets) :]):
                    return
            time.sleep(0.001)

    def read(self, wait_s: float) -> None:
        for key, _ in self._selector.select(wait_s):
            secure, parser, take = key.data
            with suppress(ssl.SSLWantReadError):
                while data := secure.recv(65536):
                    for kind, topic, payload in parser.feed(data):
                        if kind == mqtt.PUBLISH:
                            take(topic, payload)
                raise ConnectionError("the broker hung up")

    def read_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError("the gateway or the broker stopped answering")
            self.read(0.005)
