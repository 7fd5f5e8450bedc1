"""Stands between paho and its socket, so that many packets share each system call."""

import asyncio
import socket
import ssl
from collections.abc import Callable

from hushnet.coordinator.gateway.packets import packet_end

READ_BYTES = 49_152  # Per turn of the loop: enough to share one disk write, few enough to stay fair.
MAX_UNSENT_BYTES = 16 << 20  # A broker that leaves this much unread counts as lost.
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Stream:
    """`on_packet` gets each whole packet, and may have paho `recv` it during the call."""

    def __init__(
        self, sock: socket.socket, on_packet: Callable[[bytearray], None], on_close: Callable[[], None]
    ) -> None:
        self._socket, self._on_packet, self._on_close = sock, on_packet, on_close
        self._loop = asyncio.get_running_loop()
        self._unread, self._unsent, self._packet = bytearray(), bytearray(), bytearray()
        self._taken = 0
        self._is_blocked = self.closed = False
        self.behind = False
        """Packets come faster than they are read."""
        # Without it a request and its reply take 80 ms, not 1.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._loop.add_reader(sock.fileno(), self._read)

    def recv(self, size: int) -> bytearray:
        part = self._packet[self._taken : self._taken + size]
        if not part:
            raise BlockingIOError
        self._taken += size
        return part

    def send(self, packet: bytes) -> int:
        if len(self._unsent) > MAX_UNSENT_BYTES:
            self.close()
        if not self.closed:
            if not self._unsent:
                self._loop.call_soon(self.write)
            self._unsent += packet
        return len(packet)

    def write(self) -> None:
        """Hand the system as much as it takes now, and the rest when it has room."""
        try:
            while self._unsent:
                del self._unsent[: self._socket.send(self._unsent)]
        except _NOT_NOW:
            pass
        except OSError:
            self.close()
        if not self.closed and self._is_blocked != bool(self._unsent):
            self._is_blocked = not self._is_blocked
            if self._is_blocked:
                self._loop.add_writer(self._socket.fileno(), self.write)
            else:
                self._loop.remove_writer(self._socket.fileno())

    def close(self) -> None:
        # Once only: the descriptor's number may already belong to another connection.
        if self.closed:
            return
        self.closed = True
        if not self._loop.is_closed():
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._on_close()
        self._unsent.clear()
        self._socket.close()

    def _read(self) -> None:
        is_open = self._fill()
        data, start = self._unread, 0
        try:
            while not self.closed and (end := packet_end(data, start)) and end <= len(data):
                self._packet, self._taken, start = data[start:end], 0, end
                self._on_packet(self._packet)
        except ConnectionError:
            is_open = False
        del data[:start]
        if not is_open:
            self.close()

    def _fill(self) -> bool:
        """False once the other end has gone."""
        enough = len(self._unread) + READ_BYTES
        self.behind = False
        try:
            while len(self._unread) < enough:
                # A whole TLS record fits. Bytes left in one would never make the socket readable.
                if not (data := self._socket.recv(READ_BYTES)):
                    return False
                self._unread += data
        except _NOT_NOW:
            return True
        except OSError:
            return False
        self.behind = True
        return True
