"""CAP documents and an MME, written apart from the Rust that they test."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.sax.saxutils import escape

from .waiting import wait_until

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
SENT = datetime.now(UTC).replace(microsecond=0)
SQUARE = "<polygon>38.88,-77.05 38.92,-77.05 38.92,-77.01 38.88,-77.01 38.88,-77.05</polygon>"


def pairs(element: str, values: Mapping[str, object]) -> str:
    return "".join(
        f"<{element}><valueName>{name}</valueName><value>{escape(str(value))}</value></{element}>"
        for name, value in values.items()
    )


def info(
    text: str = "Leave now", area: str = SQUARE, language: str = "en-US", seconds: int = 3600, **more: object
) -> str:
    """An info that expires `seconds` from now. `more` are parameters."""
    expires = (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat(timespec="seconds")
    return (
        f"<info><language>{language}</language><category>Met</category><event>Flood</event><urgency>Immediate</urgency>"
        f"<severity>Extreme</severity><certainty>Observed</certainty><expires>{expires}</expires>"
        f"{pairs('parameter', {'CMAMlongtext': text, **more})}<area><areaDesc>Test</areaDesc>{area}</area></info>"
    )


def cap(identifier: str, *infos: str, kind: str = "Alert", after: str = "", status: str = "Actual") -> bytes:
    """A CAP document. An Update or a Cancel comes `after` another identifier."""
    sender, sent = "tests@example.org", SENT.isoformat()
    references = f"<references>{sender},{after},{sent}</references>" if after else ""
    return (
        f'<alert xmlns="{CAP[1:-1]}"><identifier>{identifier}</identifier><sender>{sender}</sender><sent>{sent}</sent>'
        f"<status>{status}</status><msgType>{kind}</msgType><scope>Public</scope>{references}{''.join(infos)}</alert>"
    ).encode()


def cap_polygon(corners: Iterable[Sequence[float]]) -> str:
    """From (longitude, latitude) pairs."""
    return f"<polygon>{' '.join(f'{lat},{lon}' for lon, lat in corners)}</polygon>"


def _with_length(octets: bytes) -> tuple[bytes, bytes]:
    start, length = (2, int.from_bytes(octets[:2]) & 0x3FFF) if octets[0] & 0x80 else (1, octets[0])
    return octets[start : start + length], octets[start + length :]


@dataclass
class SbcRequest:
    """An SBc-AP request, with its elements by id."""

    octets: bytes

    def __post_init__(self) -> None:
        self.elements: dict[int, bytes] = {}
        rest = _with_length(self.octets[3:])[0][3:]
        while rest:
            number = int.from_bytes(rest[:2])
            self.elements[number], rest = _with_length(rest[3:])
        self.message_id, self.serial = int.from_bytes(self.elements[5]), int.from_bytes(self.elements[11])
        self.kind = "stop" if self.octets[1] == 1 else "trigger" if self.message_id == 4400 else "alert"
        listed = self.elements[15][4:]
        self.cells = [int.from_bytes(listed[at + 3 : at + 7]) >> 4 for at in range(0, len(listed), 7)]

    def response(self, cause: int) -> bytes:
        elements = f"00050002{self.message_id:04x}000b0002{self.serial:04x}00010001{cause:02x}"
        return bytes.fromhex(f"20{self.octets[1]:02x}0014000003{elements}")


class MockMme:
    """Serves one connection at a time. `cause` gives the answer to each request, or None for silence."""

    def __init__(self, port: int = 0) -> None:
        self.requests: list[SbcRequest] = []
        self.cause: Callable[[SbcRequest], int | None] = lambda _: 0
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("127.0.0.1", port))
        self._listener.listen()
        self._connection: socket.socket | None = None
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                self._connection, _ = self._listener.accept()
                with contextlib.suppress(OSError), self._connection, self._connection.makefile("rb") as stream:
                    while len(head := stream.read(5)) == 5:
                        left = int.from_bytes(head[3:]) & 0x3FFF if head[3] & 0x80 else head[3] - 1
                        request = SbcRequest(head + stream.read(left))
                        cause = self.cause(request)
                        self.requests.append(request)
                        if cause is not None:
                            self.send(request.response(cause))

    def send(self, octets: bytes) -> None:
        assert self._connection is not None
        self._connection.sendall(octets)

    def wait_for(self, count: int) -> list[SbcRequest]:
        """All requests so far, once there are at least `count`."""
        wait_until(lambda: len(self.requests) >= count, f"{count} SBc-AP requests")
        return list(self.requests)

    def hang_up(self) -> None:
        if self._connection is not None:
            with contextlib.suppress(OSError):
                self._connection.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()


def cell_table(inside: Iterable[int]) -> str:
    """LTE cells with these numbers in `SQUARE`, and one far from it."""
    rows = [f"LTE,001,01,7,{number},38.9,-77.03,1000\n" for number in inside]
    return "radio,mcc,net,area,cell,lat,lon,range\nLTE,001,01,8,99999999,40,-75,1000\n" + "".join(rows)


def cbc_settings(address: str, **more: Any) -> dict[str, Any]:
    """For a centre with one MME, whose cell table is `cells.csv`."""
    mme = {"name": "east", "connect": address}
    return {"cells_file": "cells.csv", "store": {"path": "cbc.db"}, "timers": {"response": "30s"}, "mme": [mme], **more}
