"""SBc-AP over kernel SCTP. Where the kernel has none, this file runs itself in a guest."""

import socket
import struct
import subprocess
import sys
from pathlib import Path

from harness import ROOT, tool, wait_until
from harness.alerts import SbcRequest, cap, cbc_settings, cell_table, info

SCTP_RECVRCVINFO = 32

if Path("/proc/net/sctp").exists():

    def test_a_request_is_one_message_with_payload_identifier_24(lab):
        lab.write("cells.csv", cell_table(range(1, 901)))
        listener = lab.own(socket.socket(proto=socket.IPPROTO_SCTP))
        listener.settimeout(30)
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        cbc = lab.daemon("cbc", cbc_settings(f"sctp://127.0.0.1:{listener.getsockname()[1]}"))
        mme = lab.own(listener.accept()[0])
        mme.settimeout(30)
        mme.setsockopt(socket.IPPROTO_SCTP, SCTP_RECVRCVINFO, 1)

        assert cbc.post("/cap/v1/alerts", data=cap("1", info())).status_code == 201
        octets, [(_, _, receive_info)], flags, _ = mme.recvmsg(65536, 256)
        request = SbcRequest(octets)
        assert (struct.unpack_from("!I", receive_info, 8), bool(flags & socket.MSG_EOR)) == ((24,), True)
        assert request.cells == list(range(1, 901))
        mme.send(request.response(0))
        wait_until(lambda: cbc.metrics().value("cbc_requests_total", outcome="accepted") == 1)

else:

    def test_sctp_is_refused_at_start_where_the_kernel_has_none(lab):
        lab.write("cells.csv", cell_table([1]))
        assert "has no SCTP" in lab.daemon("cbc", cbc_settings("sctp://127.0.0.1:29168"), wait_for=None).refusal()

    def test_in_a_guest_whose_kernel_has_sctp():
        tool("linux.uml")
        command = [ROOT / "tests/with-sctp", sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout + done.stderr
