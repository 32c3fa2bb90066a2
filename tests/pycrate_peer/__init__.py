"""An MSC or HLR on pycrate's codecs, which shares no code with the GMLC."""

from .link import Link
from .node import GMLC_NUMBER, Node
from .sccp import Party, Unitdata
from .site import connect, end_call, place_call, start_gmlc, update
from .values import ELLIPSOID, FAST_FIX, POLYGON, address, key_in, report, tbcd

__all__ = [
    "ELLIPSOID",
    "FAST_FIX",
    "GMLC_NUMBER",
    "POLYGON",
    "Link",
    "Node",
    "Party",
    "Unitdata",
    "address",
    "connect",
    "end_call",
    "key_in",
    "place_call",
    "report",
    "start_gmlc",
    "tbcd",
    "update",
]
