"""What the GMLC and the simulator send, as tshark reads their capture files with no preference set."""

import stat
import subprocess

import pytest

from harness import MSC_NUMBER, run, tool
from pycrate_peer import GMLC_NUMBER, POLYGON, connect, report, start_gmlc

FIELDS = {
    "info": "_ws.col.Info",
    "from": "_ws.col.Source",
    "to": "_ws.col.Destination",
    "called": "sccp.called.digits",
    "called_ssn": "sccp.called.ssn",
    "calling": "sccp.calling.digits",
    "translation": "sccp.called.tt",
    "context": "tcap.application_context_name",
    "result": "tcap.result",
    "code": "gsm_old.localValue",
    "event": "gsm_map.lcs.lcs_Event",
    "imsi": "e212.imsi",
    "digits": "gsm_map.address.digits",
    "additional": "gsm_map.lcs.add_LocationEstimate",
    "accuracy": "gsm_map.lcs.horizontal_accuracy",
    "latitude": "gsm_a.gad.deg_of_latitude",
    "problem": "gsm_old.invokeProblem",
    "cause": "tcap.p_abortCause",
    "malformed": "_ws.malformed",
    "expert": "_ws.expert.message",
}
POINT_CODES = {"itu": (2057, 2058), "ansi": (0xF40201, 0xF40302)}


def dissect(pcap):
    """A dict of the fields that each frame has."""
    command = [tool("tshark"), "-n", "-r", pcap, "-T", "fields", *(f"-e{field}" for field in FIELDS.values())]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [{name: text.strip() for name, text in zip(FIELDS, line.split("\t"), strict=True) if text} for line in lines]


def assert_frame(frames, info, **expected):
    alike = [frame for frame in frames if frame["info"].startswith(info)]
    assert any(expected.items() <= frame.items() for frame in alike), f"no {info} with {expected} in {frames}"


def assert_clean(frames):
    assert [frame for frame in frames if "malformed" in frame or "expert" in frame] == []


@pytest.mark.parametrize("variant", ["itu", "ansi"])
def test_a_whole_call_and_each_kind_of_refusal(lab, variant):
    ours, theirs = POINT_CODES[variant]
    gmlc = start_gmlc(lab, variant=variant, point_code=ours, pcap="gmlc.pcap")
    run(
        *("gmlc-sim", "msc", "38.9", "-77.03", "--imsi", "001010123456789", "--fastfix", POLYGON.hex()),
        *("--hold", "1s", "--psl-delay", "0s", "--psl-error", "0", "--handover-to", "12025550109"),
        *("--ss7", gmlc.settings["ss7"]["listen"], "--variant", variant, "--routing-context", 7),
        *("--point-code", theirs, "--gmlc-point-code", ours, "--pcap", lab.folder / "msc.pcap"),
    )
    switch = connect(lab, gmlc, 7, point_code=theirs, gmlc_point_code=ours)
    switch.report(report(imsi=None, msisdn=None))
    _, begin = switch.begin(report())
    switch.send(begin.replace(b"\2\1\x56", b"\2\1\x2d"))
    switch.receive("end")
    for refused in (begin.replace(b"\x26\3", b"\x26\2"), begin[:20]):
        switch.send(refused)
        switch.receive("abort")
    assert gmlc.stop() == 0

    call = dissect(lab.folder / "msc.pcap")
    assert_clean(call)
    assert [frame["info"] for frame in call[:2]] == ["ASPUP", "ASPUP_ACK"]
    # Wireshark shows the filler of an ANSI title, which does not say that its digits are odd in number.
    filler, translation = ("0", "0x0a") if variant == "ansi" else ("", "0x00")
    titles = {"called": MSC_NUMBER + filler, "calling": GMLC_NUMBER + filler, "translation": translation}
    to_msc = {"from": str(ours), "to": str(theirs), "called_ssn": "8", "context": "0.4.0.0.1.0.38.3", **titles}
    assert_frame(call, "invoke subscriberLocationReport", event="0", called_ssn="145", additional=POLYGON.hex())
    assert_frame(call, "returnResultLast subscriberLocationReport", digits="2022110000", result="0", **to_msc)
    assert_frame(call, "invoke provideSubscriberLocation", imsi="001010123456789", accuracy="19", **to_msc)
    assert_frame(call, "returnResultLast provideSubscriberLocation", latitude=str(int(38.9 * 2**23 / 90)))
    assert_frame(call, "invoke subscriberLocationReport", event="5")
    assert_frame(call, "invoke subscriberLocationReport", event="1", digits="2022110000")

    sent = [frame for frame in dissect(lab.folder / "gmlc.pcap") if frame["from"] == str(ours)]
    assert_clean(sent)
    assert_frame(sent, "returnError", code="35", **to_msc)
    assert_frame(sent, "reject", problem="1")
    assert_frame(sent, "Abort", result="1", **to_msc)
    assert_frame(sent, "Abort", cause="2")
    assert stat.S_IMODE((lab.folder / "gmlc.pcap").stat().st_mode) == 0o600
