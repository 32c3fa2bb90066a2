"""MLP, HELD and LoST as a PSAP writes and reads them, sharing no code with the daemons."""

import os
import re
import shutil
import subprocess
import tempfile
import xml.etree.ElementTree as ET
from functools import cache
from itertools import count
from pathlib import Path
from typing import IO, Any

import requests

from .client import Client
from .daemon import Daemon
from .lab import Lab
from .messages import Message, circle, origination, point
from .mocks import MockMsc, MockZdb, Reply
from .paths import FIXTURES, ROOT, shared_path, tool

NS = {
    "held": "urn:ietf:params:xml:ns:geopriv:held",
    "id": "urn:ietf:params:xml:ns:geopriv:held:id",
    "pidf": "urn:ietf:params:xml:ns:pidf",
    "gp": "urn:ietf:params:xml:ns:pidf:geopriv10",
    "con": "urn:ietf:params:xml:ns:geopriv:conf",
    "gml": "http://www.opengis.net/gml",
    "gs": "http://www.opengis.net/pidflo/1.0",
    "lost": "urn:ietf:params:xml:ns:lost1",
}

_MLP_3_1 = "mlp_svc_result_310.xsd"
_AXES = {"uncertaintyEllipse": {"semiMajor": 60.5, "semiMinor": 20, "orientationMajor": 135}, "confidence": 90}
_CLOCKWISE = [(38.9, -77.03), (38.9005, -77.03), (38.9, -77.0295)]

SHAPES: dict[str, Message] = {
    "point": point(),
    "circle": circle(radius=45),
    "ellipse": {**point(), "shape": "POINT_UNCERTAINTY_ELLIPSE", **_AXES},
    "polygon": {"shape": "POLYGON", "pointList": [{"lat": lat, "lon": lon} for lat, lon in _CLOCKWISE]},
    "altitude": {**point(), "shape": "POINT_ALTITUDE", "altitude": -12},
    "ellipsoid": {**point(), "shape": "POINT_ALTITUDE_UNCERTAINTY", **_AXES, "altitude": 31, "uncertaintyAltitude": 4},
    "arc": {
        **point(),
        "shape": "ELLIPSOID_ARC",
        "innerRadius": 500,
        "uncertaintyRadius": 50,
        "offsetAngle": 350,
        "includedAngle": 20,
        "confidence": 100,
    },
}
"""One of each geometry, all in zone 11001 of the sample map."""

NO_FIX = Reply.problem(500, "POSITION_METHOD_FAILURE")
_callers = count(1)


def start_patient_gmlc(lab: Lab) -> tuple[Daemon, MockMsc]:
    """A GMLC that waits for a fix longer than a test does, so that an unwanted wait fails, and its MSC."""
    settings = {
        "pool": [{"zone": "11001", "esrks": ["2022110000-2022110999"]}],
        "cells_file": FIXTURES / "cells.csv",
        "timers": {"esposreq": "10m", "psl": "10m"},
    }
    msc = lab.own(MockMsc())
    return lab.gmlc(lab.own(MockZdb()).url, msc, settings), msc


def call(gmlc: Client, **members: Any) -> tuple[int, Any]:
    """Reports a call from a new caller, and returns the caller's serial number and the key, if any."""
    number = next(_callers)
    return number, gmlc.slr(origination(number, **members)).get("esrk")


def checked(document: bytes, option: str, schema: str) -> ET.Element:
    """Parses a document, and has xmllint validate it where the public schemas are at hand, as they must be in CI."""
    if os.environ.get("CI") == "true" or ((ROOT.parent / "shared").is_dir() and shutil.which("xmllint")):
        command: list[str | Path] = [tool("xmllint"), "--noout", "--nonet", option, _schema_path(schema), "-"]
        lint = subprocess.run(command, input=document, capture_output=True, check=False)
        assert lint.returncode == 0, (lint.stderr + document).decode()
    return ET.fromstring(document)


def _schema_path(schema: str) -> Path:
    return Path(_mlp_3_1_schema().name) if schema == _MLP_3_1 else shared_path("schemas", schema)


@cache
def _mlp_3_1_schema() -> IO[str]:
    """libxml2 cannot compile the ambiguous `hdr` and `neid` of this schema. We send neither, so they are emptied."""
    text = shared_path("schemas", _MLP_3_1).read_text()
    copy = tempfile.NamedTemporaryFile("w", suffix=".xsd")  # noqa: SIM115 - it lives as long as the tests
    copy.write(
        re.sub(r'(<xs:element name="(?:hdr|neid)">).*?(</xs:element>)', r"\1<xs:complexType/>\2", text, flags=re.S)
    )
    copy.flush()
    return copy


def read_mlp(document: bytes) -> ET.Element:
    root = ET.fromstring(document)
    if root.get("ver") == "3.4.0":
        return checked(document, "--dtdvalid", "MLP_v3_4.dtd")
    # The 3.1 schema was converted from a DTD by a tool that gave it a namespace.
    in_namespace = document.replace(b"<svc_result", b'<svc_result xmlns="MLP_SVC_RESULT_310.dtd"', 1)
    checked(in_namespace, "--schema", _MLP_3_1)
    return root


def mlp_request(target: str, kind: str | None = "INITIAL", version: str = "3.4.0", eqop: str = "", **login: str) -> str:
    """`login` is `id` and `pwd`."""
    client = "".join(f"<{name}>{value}</{name}>" for name, value in {"id": "psap", **login}.items())
    rest = (f"<eqop>{eqop}</eqop>" if eqop else "") + (f'<loc_type type="{kind}"/>' if kind else "")
    service = f'<eme_lir ver="{version}">{target}{rest}</eme_lir>'
    return f'<svc_init ver="{version}"><hdr><client>{client}</client></hdr>{service}</svc_init>'


def by_key(key: str, version: str = "3.4.0") -> str:
    msid = f'<msid type="EME_MSID">{key}</msid>'
    return f"{msid}<esrk>{key}</esrk>" if version == "3.4.0" else f"<msids>{msid}</msids>"


def mlp(gmlc: Client, request: str | bytes, **options: Any) -> ET.Element:
    return read_mlp(_body(gmlc.post("/mlp", data=request, **options), "text/xml"))


def mlp_results(answer: ET.Element) -> list[int]:
    return [int(result.attrib["resid"]) for result in answer.iter("result")]


def held_request(device: str | None, time: str | None = "emergencyDispatch", types: str = "") -> str:
    """`device` is the content of that element, and `types` a whole `locationType`."""
    attribute = f' responseTime="{time}"' if time else ""
    named = f'<device xmlns="{NS["id"]}">{device}</device>' if device is not None else ""
    return f'<locationRequest xmlns="{NS["held"]}"{attribute}>{types}{named}</locationRequest>'


def tel(key: str) -> str:
    return f"<uri>tel:+1{key}</uri>"


def held(gmlc: Client, request: str | bytes, path: str = "/held", **options: Any) -> ET.Element:
    return checked(_body(gmlc.post(path, data=request, **options), "application/held+xml"), "--schema", "held.xsd")


def location_path(answer: ET.Element) -> str:
    """The path of a HELD answer's location URI."""
    return "/" + answer.findtext(".//held:locationURI", "", NS).split("/", 3)[3]


def lost_request(name: str, content: str = "", attributes: str = "") -> str:
    prefixes = f'xmlns="{NS["lost"]}" xmlns:g="{NS["gml"]}" xmlns:s="{NS["gs"]}"'
    return f"<{name} {prefixes} {attributes}>{content}</{name}>"


def lost(zdb: Client, request: str | bytes, **options: Any) -> ET.Element:
    return checked(_body(zdb.post("/lost", data=request, **options), "application/lost+xml"), "--relaxng", "lost.rng")


def outline(element: ET.Element | None) -> dict[str, str]:
    """The text of each leaf under `element`, by its name without the namespace."""
    assert element is not None
    return {local_name(leaf): leaf.text or "" for leaf in element.iter() if len(leaf) == 0}


def local_name(element: ET.Element) -> str:
    return element.tag.rpartition("}")[2]


def _body(reply: requests.Response, media_type: str) -> bytes:
    assert reply.status_code == 200, f"{reply.status_code}: {reply.text}"
    assert reply.headers["Content-Type"].startswith(media_type)
    return reply.content
