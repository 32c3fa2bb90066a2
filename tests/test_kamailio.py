"""Kamailio, with the config in deploy/, routes a SIP call by our HELD and LoST."""

import re
import socket
import uuid

import pytest

from harness import ROOT, Lab, MockMsc, caller, circle, free_port, origination, tool, wait_until
from harness.lab import SAMPLE_SERVICE
from harness.psap import NS, SHAPES, held, held_request
from harness.waiting import PATIENCE_S

IN_ARLINGTON = circle(38.88, -77.1, 50)


def udp_socket(lab):
    bound = lab.own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    bound.bind(("127.0.0.1", 0))
    bound.settimeout(PATIENCE_S)
    return bound


class Network:
    """Both daemons with clients, the proxy, and one socket that stands for every PSAP."""

    def __init__(self, lab: Lab):
        self.phone, self.psaps = udp_socket(lab), udp_socket(lab)
        psaps = f"127.0.0.1:{self.psaps.getsockname()[1]}"
        service = {**SAMPLE_SERVICE, "uri_template": f"sip:psap-{{id}}@{psaps}"}
        zdb = lab.zdb({"service": [service], "client": [{"name": "proxy", "role": "gmlc", "token": "lost"}]})
        settings = {
            "zdb": {"urls": [zdb.url], "service": "emergency", "token": "lost"},
            "pool": [{"zone": "11001", "esrks": ["2022110000-2022110019"]}, {"zone": "51013", "esrks": ["7032110000"]}],
            "client": [
                {"name": "proxy", "role": "psap", "token": "held"},
                {"name": "msc", "role": "msc", "token": "lg"},
            ],
        }
        msc = lab.own(MockMsc())
        msc.reply = MockMsc.fix(circle(radius=5000))
        self.gmlc = lab.gmlc(zdb.url, msc, settings)

        self.proxy = ("127.0.0.1", free_port())
        defines = {
            "SIP_LISTEN": f"udp:127.0.0.1:{self.proxy[1]}",
            "HELD_SERVER": f'"gmlc=>http://proxy:held@127.0.0.1:{self.gmlc.port}/held"',
            "LOST_SERVER": f'"zdb=>http://proxy:lost@127.0.0.1:{zdb.port}/lost"',
            "DEFAULT_PSAP": f'"sip:default@{psaps}"',
        }
        options = [word for name, value in defines.items() for word in ("-A", f"{name}={value}")]
        config = ROOT / "deploy/kamailio/kamailio.cfg"
        kamailio = lab.background(tool("kamailio"), "-DD", "-E", "-Y", lab.folder, "-f", config, *options)
        # Killed outright, it would leave its workers behind.
        lab.callback(lambda: kamailio.running and kamailio.stop())
        self.phone.settimeout(0.2)
        wait_until(self.proxy_answers, "Kamailio")
        self.phone.settimeout(PATIENCE_S)

    def proxy_answers(self):
        try:
            return self.receive(self.phone, self.send("OPTIONS", "sip:proxy@127.0.0.1", "0"), "SIP/2.0 200")
        except TimeoutError:
            return None

    def send(self, method, uri, number):
        call_id = uuid.uuid4().hex
        lines = [
            f"{method} {uri} SIP/2.0",
            f"Via: SIP/2.0/UDP 127.0.0.1:{self.phone.getsockname()[1]};branch=z9hG4bK{call_id}",
            "From: <sip:anonymous@anonymous.invalid>;tag=1",
            f"To: <{uri}>",
            f"P-Asserted-Identity: <tel:+{number}>",
            f"Call-ID: {call_id}",
            f"CSeq: 1 {method}",
            "Max-Forwards: 70",
            "Content-Length: 0",
        ]
        self.phone.sendto("\r\n".join([*lines, "", ""]).encode(), self.proxy)
        return call_id

    @staticmethod
    def receive(receiver, call_id, start):
        while True:
            message = receiver.recv(65535).decode()
            if call_id in message and message.startswith(start):
                return message

    def dial(self, number, uri="sip:911@127.0.0.1"):
        """The INVITE as a PSAP gets it."""
        return self.receive(self.psaps, self.send("INVITE", uri, number), "INVITE urn:service:sos ")


@pytest.fixture(scope="module")
def network(module_lab):
    return Network(module_lab)


def psap_of(invite):
    return re.search(r"^Route: <sip:([^@]+)@", invite, re.MULTILINE)[1]


def test_a_call_reaches_the_psap_of_its_position_which_can_then_locate_it(network):
    key = network.gmlc.slr(origination(1, location=IN_ARLINGTON), token="lg")["esrk"]
    invite = network.dial(f"1{key}")
    assert psap_of(invite) == "psap-51013"

    path = re.search(rf"^Geolocation: <{network.gmlc.url}(.+)>", invite, re.MULTILINE)[1]
    answer = held(network.gmlc, held_request(None), path, token="held")
    assert answer.findtext(".//gml:pos", None, NS) == "38.88 -77.1"


@pytest.mark.parametrize(("number", "shape"), list(enumerate(SHAPES, 2)))
def test_every_shape_routes_by_the_callers_own_number(network, number, shape):
    network.gmlc.slr(origination(number, location=SHAPES[shape]), token="lg")
    assert psap_of(network.dial(caller(number)["msisdn"], "urn:service:sos")) == "psap-11001"


def test_a_call_with_no_position_or_no_zone_goes_to_the_default_psap(network):
    network.gmlc.slr(origination(20, location=circle(35, -60, 10)), token="lg")
    network.gmlc.slr(origination(21, location=None), token="lg")
    for number in (20, 21, 22):
        assert psap_of(network.dial(caller(number)["msisdn"])) == "default"


def test_other_calls_are_refused(network):
    assert network.receive(network.phone, network.send("INVITE", "sip:411@127.0.0.1", "1"), "SIP/2.0 403")
