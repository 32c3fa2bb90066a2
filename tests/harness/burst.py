"""Many requests in flight at once, which threads could not promise."""

import json
import resource
import selectors
from collections.abc import Iterable
from http.client import HTTPConnection
from typing import Any

from .waiting import PATIENCE_S


class Burst:
    """Posts each message on a connection of its own, before it reads any reply."""

    def __init__(self, port: int, path: str, messages: Iterable[Any]) -> None:
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self._waiting = selectors.DefaultSelector()
        for message in messages:
            connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
            connection.request("POST", path, json.dumps(message), {"Content-Type": "application/json"})
            self._waiting.register(connection.sock, selectors.EVENT_READ, connection)

    def replies(self, count: int) -> list[Any]:
        """The next `count` replies to arrive."""
        replies: list[Any] = []
        while len(replies) < count:
            ready = self._waiting.select(PATIENCE_S)
            assert ready, f"only {len(replies)} of {count} replies came"
            for key, _ in ready[: count - len(replies)]:
                self._waiting.unregister(key.fileobj)
                replies.append(json.load(key.data.getresponse()))
                key.data.close()
        return replies

    def close(self) -> None:
        for key in self._waiting.get_map().values():
            key.data.close()
        self._waiting.close()
