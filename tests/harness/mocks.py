"""HTTP servers that record what they are sent and answer as the test says."""

import json
import ssl
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import SimpleQueue
from typing import Any

from .messages import circle
from .waiting import wait_until


@dataclass(frozen=True)
class Reply:
    """A body of bytes is sent as it is; any other becomes JSON."""

    body: Any
    status: int = 200
    content_type: str = "application/json"

    @staticmethod
    def problem(status: int, cause: str) -> "Reply":
        return Reply({"status": status, "cause": cause, "detail": cause.lower()}, status, "application/problem+json")


HANG = Reply(b"", status=0)
"""Leaves the request unanswered until the test calls its `answer`."""


@dataclass
class Received:
    """One request."""

    method: str
    path: str
    headers: dict[str, str]
    body: bytes
    peer_port: int
    _late_reply: SimpleQueue[Reply | None] = field(default_factory=SimpleQueue, repr=False)

    @property
    def json(self) -> Any:
        return json.loads(self.body)

    def answer(self, reply: Reply | None) -> None:
        """Answers a request that was left hanging. None drops the connection."""
        self._late_reply.put(reply)


class MockServer:
    """Set `reply` at any time: a `Reply`, `HANG`, or a function from the request to one of those."""

    def __init__(self, reply: Reply | Callable[[Received], Reply], port: int = 0) -> None:
        self.reply = reply
        self.requests: list[Received] = []
        self._server = _Server(port, self)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def use_tls(self, context: ssl.SSLContext) -> None:
        """Speaks HTTPS from now on."""
        self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = self.url.replace("http:", "https:")

    def wait_for_request(self, number: int = 1) -> Received:
        """The request with this number, counted from one."""
        wait_until(lambda: len(self.requests) >= number, f"request {number} at {type(self).__name__}")
        return self.requests[number - 1]

    def close(self) -> None:
        """Stops listening and answers nothing more, as a dead peer would."""
        self._server.closed = True
        self._server.shutdown()
        self._server.server_close()
        for request in self.requests:
            request.answer(None)

    def _reply_to(self, request: Received) -> Reply | None:
        if request.path in ("/healthz", "/readyz"):
            return Reply({})
        reply = self.reply(request) if callable(self.reply) else self.reply
        self.requests.append(request)
        return request._late_reply.get() if reply is HANG else reply


class MockMsc(MockServer):
    """Answers every PSL with a 20 m fix in the District of Columbia."""

    def __init__(self, port: int = 0) -> None:
        super().__init__(self.fix(circle(38.9001, -77.0301, 20)), port)

    @staticmethod
    def fix(location: Any, age_seconds: int = 0) -> Reply:
        return Reply({"location": location, "ageSeconds": age_seconds})


class MockZdb(MockServer):
    """Puts every location in zone 11001."""

    def __init__(self, port: int = 0) -> None:
        super().__init__(self.zone("11001"), port)

    @staticmethod
    def zone(zone_id: str, **members: Any) -> Reply:
        return Reply({"zoneId": zone_id, "name": f"Zone {zone_id}", "match": "inside", "mapVersion": "1", **members})


class _Server(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self, port: int, mock: MockServer) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.mock = mock
        self.closed = False

    def handle_error(self, request: Any, client_address: Any) -> None:
        # Peers under test hang up on purpose.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Received(self.command, self.path, headers, body, self.client_address[1])
        reply = None if self.server.closed else self.server.mock._reply_to(request)
        if reply is None:
            self.close_connection = True
            return
        content = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def do_GET(self) -> None:
        self.do_POST()

    def log_message(self, format: str, *args: Any) -> None:
        """Keeps request lines out of the test's output."""
