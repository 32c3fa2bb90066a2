"""A stand-in for an MSC that cannot position, but can trace."""

from typing import Any

from .mocks import MockServer, Received, Reply

HEARD = {
    "serving": {"cell": "001-01-4660-22136", "dbm": -58},
    "timingAdvance": 0,
    "neighbours": [{"cell": "001-01-4660-22137", "dbm": -77}, {"cell": "001-01-4660-22140", "rxLev": 27}],
}
"""A report from just east of the first mast in the sample's cell table."""


class TracingMsc(MockServer):
    """Change `replies` at any time. They are named by the last part of their path."""

    def __init__(self) -> None:
        self.replies = {
            "psl": Reply.problem(500, "POSITION_METHOD_FAILURE"),
            "activate": Reply({}),
            "collect": Reply({"measurements": [HEARD, HEARD]}),
            "deactivate": Reply({}),
        }
        super().__init__(lambda request: self.replies[_step(request)])

    def steps(self) -> list[str]:
        return [_step(request) for request in self.requests]

    def sent(self, step: str) -> list[Any]:
        return [request.json for request in self.requests if _step(request) == step]


def _step(request: Received) -> str:
    return request.path.rpartition("/")[2]
