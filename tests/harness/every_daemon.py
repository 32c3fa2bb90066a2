"""All three daemons, with every optional route switched on."""

from collections.abc import Mapping
from typing import Any

from .alerts import cbc_settings
from .daemon import Daemon
from .lab import Lab
from .mocks import MockMsc
from .paths import FIXTURES
from .ports import free_port

NAMES = ["zdb", "gmlc", "cbc"]


def start_all(lab: Lab, settings: Mapping[str, Any], token: str) -> dict[str, Daemon]:
    """`settings` go to each daemon, and the GMLC shows `token` to the ZDB."""
    cells = {"cells_file": FIXTURES / "cells.csv"}
    zdb = lab.zdb({**cells, **settings})
    to_zdb = {"zdb": {"urls": [zdb.url], "service": "emergency", "token": token}}
    gmlc = lab.gmlc(zdb.url, lab.own(MockMsc()), {**cells, **to_zdb, **settings})
    lab.write("cells.csv", "mcc,net,area,cell,lat,lon,range\n001,01,1,257,38.9,-77.03,1000\n")
    cbc = lab.daemon("cbc", cbc_settings(f"tcp://127.0.0.1:{free_port()}", **settings), wait_for="/healthz")
    return dict(zip(NAMES, (zdb, gmlc, cbc), strict=True))
