"""The simulator's commands over MAP."""

import json

from harness import FIXTURES, free_port, run
from pycrate_peer import start_gmlc

SHORT_CALL = ("msc", "38.9", "-77.03", "--hold", "0s")


def test_the_demo_routes_the_same_calls_to_the_same_psaps_as_over_json(tmp_path):
    def comparison(*options):
        told = run("gmlc-sim", "demo", "--calls", 100, *options).stdout
        return told[told.index("100 simulated calls") :]

    pcap = tmp_path / "demo.pcap"
    assert comparison("--ss7", "ansi", "--pcap", pcap) == comparison()
    assert pcap.read_bytes().count(b"sccp") >= 4 * 100


def test_load_checks_whole_calls(lab):
    settings = {"pools_file": FIXTURES / "pools.csv", "pool": None, "timers": {"esrk_hold": "0s"}}
    gmlc = start_gmlc(lab, settings)
    options = ("--gmlc", gmlc.url, "--ss7", gmlc.settings["ss7"]["listen"], "--pools", FIXTURES / "pools.csv")
    pace = ("--calls", 300, "--concurrency", 20, "--hold", "0s", "--psl-delay", "0s")
    report = json.loads(run("gmlc-sim", "load", *options, *pace, "--json").stdout)
    assert (report["calls"], report["violations"], report["unanswered"]) == (300, {}, {})
    assert report["routed"] > 280
    assert gmlc.metrics().value("gmlc_ss7_requests_total", operation="psl", outcome="result") == 300


def test_the_msc_can_wait_for_a_gmlc_that_connects(lab):
    address = f"tcp://127.0.0.1:{free_port()}"
    start_gmlc(lab, connect=[address])
    assert "routed by position" in run("gmlc-sim", *SHORT_CALL, "--ss7-listen", address).stdout


def test_a_bad_option_is_named():
    done = run("gmlc-sim", *SHORT_CALL, "--ss7", f"tcp://127.0.0.1:{free_port()}", "--point-code", "1", check=False)
    assert done.returncode != 0
    assert "--gmlc-point-code: this is point_code, our own" in done.stderr
