"""Calls over kernel SCTP, through Osmocom's STP. Where the kernel has none, this file runs itself in a guest."""

import socket
import struct
import subprocess
import sys
from pathlib import Path

from harness import ROOT, free_port, run, tool, wait_until
from pycrate_peer import Link, Node, end_call, place_call, report, start_gmlc, update

SERVER = """
 asp asp-{name} {port} {stp_port} m3ua
  remote-ip 127.0.0.1
 as as-{name} m3ua
  asp asp-{name}
  routing-key {context} 0.0.{point_code}"""


def start_stp(lab, port, gmlc_port, msc_port):
    """It knows each side by its source port, and routes by point code."""
    servers = [
        SERVER.format(name=name, port=source, stp_port=port, context=100 + point_code, point_code=point_code)
        for name, source, point_code in (("gmlc", gmlc_port, 1), ("msc", msc_port, 2))
    ]
    # The console's port is fixed, so it gets an address of its own.
    config = f"""log stderr
 logging level set-all notice
line vty
 bind 127.0.0.42
cs7 instance 0{"".join(servers)}
 route-table system
  update route 0.0.1 7.255.7 linkset as-gmlc
  update route 0.0.2 7.255.7 linkset as-msc
 listen m3ua {port}
  local-ip 127.0.0.1
"""
    return lab.background(tool("osmo-stp"), "--config-file", lab.write("osmo-stp.cfg", config))


def call_through_an_stp_that_restarts(lab):
    port, gmlc_port, msc_port = free_port(), free_port(), free_port()
    stp = start_stp(lab, port, gmlc_port, msc_port)
    link = f"sctp://127.0.0.1:{port}?from=127.0.0.1:{gmlc_port}"
    gmlc = start_gmlc(lab, connect=[link], routing_context=101, wait_for="/readyz")

    def attach():
        return lab.own(Node(Link.connect(port, 102, socket.IPPROTO_SCTP, msc_port)))

    switch = attach()
    key = place_call(gmlc, switch)

    stp.kill()
    switch.close()
    wait_until(lambda: not gmlc.answers("/readyz"), "the GMLC to miss its link")
    stp.spawn()
    gmlc.wait_for("/readyz")
    switch = attach()

    later_key = place_call(gmlc, switch, 2)
    update(gmlc, switch, key)
    end_call(gmlc, switch, key)
    end_call(gmlc, switch, later_key, 2)
    assert gmlc.metrics().value("gmlc_ss7_events_total", event="peer_error") == 0


def data_keeps_off_stream_zero(lab):
    port, receive_info = free_port(), 32
    start_gmlc(lab, listen=f"sctp://127.0.0.1:{port}")
    switch = lab.own(Node(Link.connect(port, protocol=socket.IPPROTO_SCTP)))
    switch.link.settle()
    association = switch.link.socket
    association.setsockopt(socket.IPPROTO_SCTP, receive_info, 1)
    for too_long in (10_000, 40_000):
        association.send(bytes(too_long))
    switch.send(switch.begin(report())[1])
    message, [(_, _, info)], _, _ = association.recvmsg(4096, 256)
    stream, payload_id = struct.unpack_from("=H6xI", info)
    assert (message[:4], stream, socket.ntohl(payload_id)) == (b"\1\0\1\1", 1, 3)


def simulator_calls_a_listening_gmlc(lab):
    address = f"sctp://127.0.0.1:{free_port()}"
    start_gmlc(lab, listen=address)
    told = run("gmlc-sim", "msc", "38.9", "-77.03", "--ss7", address, "--hold", "2s", "--psl-delay", "0s").stdout
    assert "routed by position" in told
    assert "PSL answered: 38." in told


if Path("/proc/net/sctp").exists():
    test_a_call_through_an_stp_that_restarts = call_through_an_stp_that_restarts
    test_data_keeps_off_stream_zero = data_keeps_off_stream_zero
    test_the_simulator_calls_a_listening_gmlc = simulator_calls_a_listening_gmlc
else:

    def test_in_a_guest_whose_kernel_has_sctp():
        for program in ("linux.uml", "osmo-stp"):
            tool(program)
        command = [
            ROOT / "tests/with-sctp",
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--tb=short",
            "-p",
            "no:cacheprovider",
            __file__,
        ]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout + done.stderr
