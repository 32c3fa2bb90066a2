"""One M3UA association, over TCP or SCTP."""

import socket
import struct
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from pycrate_mobile.SIGTRAN import SIGTRAN

from harness.waiting import PATIENCE_S

KINDS = {
    "ERR": (0, 0),
    "NTFY": (0, 1),
    "DATA": (1, 1),
    "DUNA": (2, 1),
    "DAVA": (2, 2),
    "DAUD": (2, 3),
    "DUPU": (2, 5),
    "UP": (3, 1),
    "BEAT": (3, 3),
    "UP_ACK": (3, 4),
    "BEAT_ACK": (3, 6),
    "ACTIVE": (4, 1),
    "ACTIVE_ACK": (4, 3),
}
TAGS = {"context": 0x0006, "beat": 0x0009, "affected": 0x0012, "cause": 0x0204, "data": 0x0210}
SCTP_SNDRCV = 1


@dataclass
class Message:
    kind: str
    parameters: Mapping[str, bytes]

    @classmethod
    def decode(cls, octets: bytes) -> "Message":
        pdu = SIGTRAN()
        pdu.from_bytes(octets)
        (version, _, *kind, _), parameters = pdu.get_val()
        assert version == 1
        name = next((name for name, known in KINDS.items() if list(known) == kind), str(kind))
        values = {tag: value for tag, _, value, _ in parameters}
        return cls(name, {name: values[tag] for name, tag in TAGS.items() if tag in values})

    def encode(self) -> bytes:
        header = dict(zip(("Class", "Type"), KINDS[self.kind], strict=True))
        parameters = [{"Tag": TAGS[name], "Val": value} for name, value in self.parameters.items()]
        return bytes(SIGTRAN(val={"Header": header, "Params": parameters}).to_bytes())


class Link:
    """Heartbeats are answered, and other messages kept until asked for, whenever the test waits for one."""

    def __init__(self, connection: socket.socket, context: int | None = None) -> None:
        connection.settimeout(PATIENCE_S)
        self.socket = connection
        self.context = {} if context is None else {"context": struct.pack(">I", context)}
        self.unclaimed: list[Message] = []
        self._stream = connection.makefile("rb")

    @classmethod
    def connect(cls, port: int, context: int | None = None, protocol: int = 0, source_port: int = 0) -> "Link":
        """Connects as an ASP and becomes active."""
        connection = socket.socket(proto=protocol)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        connection.bind(("127.0.0.1", source_port))
        connection.connect(("127.0.0.1", port))
        link = cls(connection, context)
        link.send("UP")
        link.expect("UP_ACK")
        link.send("ACTIVE", **link.context)
        link.expect("ACTIVE_ACK")
        return link

    @classmethod
    def accept(cls, listener: socket.socket) -> "Link":
        """Waits for an ASP as an STP would, and lets it become active."""
        listener.settimeout(PATIENCE_S)
        link = cls(listener.accept()[0])
        link.expect("UP")
        link.send("UP_ACK")
        link.context = dict(link.expect("ACTIVE").parameters)
        link.send("ACTIVE_ACK", **link.context)
        link.settle()
        return link

    def send(self, kind: str, **parameters: bytes) -> None:
        octets = Message(kind, parameters).encode()
        if self.socket.proto != socket.IPPROTO_SCTP:
            self.socket.sendall(octets)
            return
        stream, payload_id = int(kind == "DATA"), socket.htonl(3)
        info = struct.pack("=H6xI20x", stream, payload_id)
        self.socket.sendmsg([octets], [(socket.IPPROTO_SCTP, SCTP_SNDRCV, info)])

    def expect(self, kind: str) -> Message:
        return self.first(lambda message: message.kind == kind)

    def first(self, wanted: Callable[[Message], bool]) -> Message:
        looked_at, deadline = 0, time.monotonic() + PATIENCE_S
        while True:
            assert time.monotonic() < deadline, f"the awaited message did not come, only {self.unclaimed}"
            if looked_at == len(self.unclaimed):
                self.unclaimed.append(self._read())
            if wanted(self.unclaimed[looked_at]):
                return self.unclaimed.pop(looked_at)
            looked_at += 1

    def settle(self) -> None:
        """Returns once the peer has read all that was sent."""
        self.send("BEAT", beat=b"ping!")
        assert self.expect("BEAT_ACK").parameters["beat"] == b"ping!"

    def close(self) -> None:
        self._stream.close()
        self.socket.close()

    def _read(self) -> Message:
        header = self._stream.read(8)
        if not header:
            raise ConnectionResetError("the peer closed the link")
        message = Message.decode(header + self._stream.read(int.from_bytes(header[4:]) - 8))
        if message.kind == "BEAT":
            self.send("BEAT_ACK", **message.parameters)
        return message
