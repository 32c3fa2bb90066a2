"""An HTTP client for one daemon."""

import threading
from typing import Any

import requests

from .metrics import Metrics
from .waiting import PATIENCE_S


class Client:
    """Keeps a connection for each thread. Options are those of `requests`, plus `token`."""

    def __init__(self, url: str, **options: Any) -> None:
        self.url = url
        self.options = options
        self._local = threading.local()

    def request(self, method: str, path: str, **options: Any) -> requests.Response:
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
            self._local.session.trust_env = False
        session: requests.Session = self._local.session
        options = {"timeout": PATIENCE_S, **self.options, **options}
        if token := options.pop("token", None):
            options["headers"] = {"Authorization": f"Bearer {token}", **options.get("headers", {})}
        return session.request(method, self.url + path, **options)

    def get(self, path: str, **options: Any) -> requests.Response:
        return self.request("GET", path, **options)

    def post(self, path: str, json: Any = None, **options: Any) -> requests.Response:
        return self.request("POST", path, json=json, **options)

    def ask(self, path: str, message: Any, **options: Any) -> Any:
        """Posts JSON, insists on 200, and returns the JSON of the reply."""
        reply = self.post(path, message, **options)
        assert reply.status_code == 200, f"{path} answered {reply.status_code}: {reply.text}"
        return reply.json()

    def slr(self, message: dict[str, Any], **options: Any) -> Any:
        return self.ask("/lg/v1/slr", message, **options)

    def esposreq(self, **members: str) -> Any:
        return self.ask("/e2/v1/esposreq", members)

    def metrics(self, **options: Any) -> Metrics:
        reply = self.get("/metrics", **options)
        reply.raise_for_status()
        return Metrics(reply.text)

    def answers(self, path: str) -> bool:
        """Whether a GET of `path` succeeds now."""
        try:
            return self.get(path, timeout=2).ok
        except requests.RequestException:
            return False
