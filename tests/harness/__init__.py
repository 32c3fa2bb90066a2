"""Runs the real binaries, and stand-ins for their peers, on loopback."""

from .burst import Burst
from .client import Client
from .daemon import Daemon, Process, run
from .lab import Lab
from .load import Load, SimulatedMsc
from .messages import MSC_NUMBER, caller, circle, origination, point, release
from .metrics import Metrics
from .mocks import HANG, MockMsc, MockServer, MockZdb, Received, Reply
from .paths import FIXTURES, ROOT, binary, shared_path, tool
from .ports import free_port
from .postgres import Postgres
from .waiting import wait_until

__all__ = [
    "FIXTURES",
    "HANG",
    "MSC_NUMBER",
    "ROOT",
    "Burst",
    "Client",
    "Daemon",
    "Lab",
    "Load",
    "Metrics",
    "MockMsc",
    "MockServer",
    "MockZdb",
    "Postgres",
    "Process",
    "Received",
    "Reply",
    "SimulatedMsc",
    "binary",
    "caller",
    "circle",
    "free_port",
    "origination",
    "point",
    "release",
    "run",
    "shared_path",
    "tool",
    "wait_until",
]
