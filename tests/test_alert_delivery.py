"""The `cbc` daemon between an issuer and an MME, with tshark reading what it sends."""

import json
import re
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from harness import free_port, run, tool, wait_until
from harness.alerts import MockMme, cap, cbc_settings, cell_table, info

ALERTS = "/cap/v1/alerts"
# A PWS-Restart-Indication for cell 257.
RESTART = bytes.fromhex("00054028000003001e0009000000f11000001010001c00080000f11000000010001f000800000000f1100007")


@pytest.fixture
def mme(lab):
    lab.write("cells.csv", cell_table([257, 258]))
    return lab.own(MockMme())


@pytest.fixture
def cbc(lab, mme):
    return lab.daemon("cbc", cbc_settings(mme.address))


def submit(cbc, document, status=201, **options):
    reply = cbc.post(ALERTS, data=document, **options)
    assert reply.status_code == status, reply.text
    return reply.json()


def first_message(cbc, alert=1):
    return cbc.get(f"{ALERTS}/{alert}").json()["messages"][0]


def delivery(cbc, member):
    """Waits until the first alert's first delivery has some of `member`."""
    return wait_until(lambda: next((d for d in first_message(cbc)["deliveries"] if d[member]), None), member)


def summary(requests):
    return [(request.kind, request.cells) for request in requests]


def tshark(lab, messages):
    dump = lab.write("sbc.txt", "".join(f"0 {octets.hex(' ')}\n" for octets in messages))
    capture = lab.folder / "sbc.pcap"
    subprocess.run([tool("text2pcap"), "-q", "-S", "29168,29168,24", dump, capture], check=True, capture_output=True)
    names = (
        "procedureCode Message_Identifier tAC cell_ID Repetition_Period Number_of_Broadcasts_Requested "
        "Data_Coding_Scheme WarningMessageContents.decoded_page Warning_Area_Coordinates"
    )
    fields = [f"-e{field}" for field in ["_ws.expert", "_ws.malformed", *(f"sbc-ap.{name}" for name in names.split())]]
    decoded = subprocess.run([tool("tshark"), "-r", capture, "-Tjson", *fields], check=True, capture_output=True)
    packets = [packet["_source"]["layers"] for packet in json.loads(decoded.stdout)]
    assert len(packets) == len(messages)
    assert not [packet for packet in packets if "_ws.expert" in packet or "_ws.malformed" in packet]
    return [{name.rpartition(".")[2]: values for name, values in packet.items()} for packet in packets]


def age(lab, seconds):
    """Moves the start of a stopped centre's first alert into the past, in place of waiting."""
    with closing(sqlite3.connect(lab.folder / "cbc.db")) as store, store:
        earlier = (datetime.now(UTC) - timedelta(seconds=seconds)).isoformat()
        store.execute("UPDATE progress SET json = json_set(json, '$.runs[0].starts', ?)", [earlier])


def test_tshark_reads_an_alerts_whole_life(lab, mme, cbc):
    texts = {"en-US": "Flood [zone 7], fine 50€. " * 6 + "Go.", "es-US": "¡Salga ya del área!", "tl": "Baha, lumikas"}
    elsewhere = info("지진 경보", "<circle>40,-75 1</circle>", "ko")
    infos = [info(text, language=language, CBSTriggerRepeatCount=1) for language, text in texts.items()]
    accepted = submit(cbc, cap("1", *infos, elsewhere))["messages"]
    wait_until(lambda: cbc.metrics().value("cbc_requests_total", outcome="accepted") == 4)
    cbc.kill()
    age(lab, 30)
    cbc.start()
    mme.wait_for(5)
    submit(cbc, cap("2", kind="Cancel", after="1"))
    english, spanish, tagalog, korean, trigger, *stops, restart = tshark(
        lab, [*(request.octets for request in mme.wait_for(9)), RESTART]
    )

    assert "".join(english["decoded_page"]).strip() == texts["en-US"]
    assert (english["tAC"], english["cell_ID"]) == (["7"], ["00001010", "00001020"])
    assert english["Repetition_Period"] == ["30"]
    assert int(*english["Number_of_Broadcasts_Requested"]) in (119, 120), "they last the hour"
    assert english["Warning_Area_Coordinates"] == [accepted[0]["wac"]]
    # tshark shows the language prefix as text.
    assert spanish["decoded_page"][0].endswith(texts["es-US"])
    assert tagalog["decoded_page"][0].split() == ["tl", *texts["tl"].split()]
    assert (korean["decoded_page"], korean["tAC"]) == (["지진 경보"], ["8"])
    written = [english, spanish, tagalog, korean, trigger]
    assert [(*packet["Message_Identifier"], *packet["Data_Coding_Scheme"]) for packet in written] == [
        ("4371", "01"),
        ("4384", "11"),
        ("4384", "10"),
        ("4371", "48"),
        ("4400", "44"),
    ]
    listed = "".join(f"{message['messageId']:04x}{message['serialNumber']:04x}" for message in accepted[:3])
    assert mme.requests[4].elements[16][3:17].hex() == f"11c0{listed}"
    assert [stop["procedureCode"] for stop in stops] == [["1"]] * 4
    assert (restart["procedureCode"], restart["cell_ID"]) == (["5"], ["00001010"])


def test_the_largest_request_is_whole_to_tshark(lab, mme):
    rows = "".join(f"001,01,{number},{256 * number},38.9,-77.03\n" for number in range(1, 1201))
    lab.write("cells.csv", f"mcc,net,area,cell,lat,lon\n{rows}")
    saw = " ".join(f"{38.9 + 0.01 * (step % 2)},{-77.05 + step / 1000}" for step in range(120))
    submit(lab.daemon("cbc", cbc_settings(mme.address)), cap("1", info("a" * 1395, f"<polygon>{saw} 38,-77</polygon>")))
    packets = tshark(lab, [request.octets for request in mme.wait_for(2)])
    assert [(len(p["tAC"]), len(p["cell_ID"]), len(p["decoded_page"])) for p in packets] == [
        (1000, 1000, 15),
        (200, 200, 15),
    ]


def test_only_an_issuer_may_send_and_a_monitor_may_look(lab, mme):
    roles = ["alert-issuer", "monitor", "psap", "msc", "gmlc"]
    clients = [{"name": role, "role": role, "token": f"{role}-0123456789abcdef"} for role in roles]
    issuer, monitor, *others = clients
    # A refusal leaves the body unread, which ends the connection.
    cbc = lab.daemon("cbc", cbc_settings(mme.address, client=clients), headers={"Connection": "close"})
    submit(cbc, cap("1", info()), 401)
    for client in [monitor, *others]:
        submit(cbc, cap("1", info()), 403, token=client["token"])
    assert cbc.get(ALERTS, token=monitor["token"]).json()["alerts"] == []
    assert cbc.get(ALERTS, token=others[0]["token"]).status_code == 403
    assert cbc.post("/admin/v1/reload", token=issuer["token"]).status_code == 403
    assert submit(cbc, cap("1", info()), token=issuer["token"])["issuer"] == "alert-issuer"


def test_what_is_not_a_live_real_alert_is_never_broadcast_as_one(mme, cbc):
    for document, status, cause in [
        (cap("1", info(seconds=-5)), 422, "EXPIRED"),
        (cap("2", info(), status="Draft"), 422, "DRAFT"),
        (cap("3", info(), status="System"), 422, "NOT_PUBLIC"),
        (cap("4", info(area="")), 422, "NO_AREA"),
        (cap("5", info())[:-20], 400, "INVALID_CAP"),
    ]:
        assert submit(cbc, document, status)["cause"] == cause
    submit(cbc, cap("6", info(WEAHandling="Presidential"), status="Test"))
    assert [request.message_id for request in mme.wait_for(1)] == [4398]
    assert cbc.metrics().value("cbc_cap_messages_total", outcome="refused") == 5


def test_the_real_alerts_have_all_expired_or_cannot_be_placed(shared, mme, cbc):
    for path in (shared / "data/cap").iterdir():
        if path.stat().st_size < 100_000:
            assert submit(cbc, path.read_bytes(), 422)["cause"] in ("EXPIRED", "NO_AREA")
    assert mme.requests == []


def test_an_alert_survives_kill_9_and_is_not_sent_twice(mme, cbc):
    document = cap("1", info())
    first = submit(cbc, document)
    delivery(cbc, "acceptedCells")
    cbc.kill()
    cbc.start()
    assert submit(cbc, document, 200)["id"] == first["id"]
    assert submit(cbc, cap("1", info("Other words")), 409)["cause"] == "IDENTIFIER_IN_USE"
    submit(cbc, cap("2", info("Worse"), kind="Update", after="1"))
    old, stop, new = mme.wait_for(3)
    assert [request.kind for request in (old, stop, new)] == ["alert", "stop", "alert"]
    assert first["messages"][0]["serialNumber"] == old.serial == stop.serial != new.serial
    assert (first_message(cbc)["state"], first_message(cbc, 2)["state"]) == ("replaced", "active")


def test_an_alert_is_stopped_when_it_expires(mme, cbc):
    # On a slow machine a short life can be over before the alert arrives.
    next(s for s in (2, 4, 8, 16) if cbc.post(ALERTS, data=cap("1", info(seconds=s))).status_code == 201)
    assert [request.kind for request in mme.wait_for(2)] == ["alert", "stop"]
    assert (first_message(cbc)["state"], cbc.metrics().value("cbc_live_alerts")) == ("expired", 0)


def test_an_alert_waits_for_an_absent_mme_and_outlasts_its_faults(lab):
    lab.write("cells.csv", cell_table([257]))
    port = free_port()
    cbc = lab.daemon("cbc", cbc_settings(f"tcp://127.0.0.1:{port}"), wait_for="/healthz")
    assert submit(cbc, cap("1", info()))["messages"][0]["deliveries"][0]["pendingCells"] == 1
    assert "0 of 1 connected" in cbc.get("/readyz").json()["detail"]
    assert cbc.metrics().value("cbc_pending_requests", mme="east") == 1

    cbc.freeze()
    mme, causes = lab.own(MockMme(port)), iter([None, 7, 0])
    mme.cause = lambda _: next(causes)
    cbc.resume()
    mme.wait_for(1)
    mme.send(bytes.fromhex("2000000100"))
    cbc.wait_for_log("a message that cannot be read")
    mme.hang_up()
    assert delivery(cbc, "acceptedCells")["attempts"] == 3
    metrics = cbc.metrics()
    assert [metrics.value("cbc_requests_total", outcome=o) for o in ("unanswered", "refused", "accepted")] == [1, 1, 1]
    assert (metrics.value("cbc_mme_connected"), metrics.value("cbc_pending_requests")) == (1, 0)


def test_silence_is_tried_again_and_a_lasting_refusal_is_shown(lab, mme):
    mme.cause = lambda _: 4 if mme.requests else None
    cbc = lab.daemon("cbc", cbc_settings(mme.address, timers={"response": "300ms"}))
    submit(cbc, cap("1", info()))
    assert delivery(cbc, "refusedCells")["problems"] == ["tracking area not valid (cause 4)"]


def test_a_live_alert_follows_the_cell_table_and_restarted_cells(lab, mme, cbc):
    submit(cbc, cap("1", info()))
    delivery(cbc, "acceptedCells")
    lab.write("cells.csv", "mcc,net\n")
    assert "cells.csv:1: the header lacks" in cbc.post("/admin/v1/reload").json()["detail"]
    lab.write("cells.csv", cell_table([257, 513]))
    cbc.reload()
    assert summary(mme.wait_for(3)[1:]) == [("stop", [258]), ("alert", [513])]
    wait_until(lambda: cbc.metrics().value("cbc_pending_requests") == 0)
    mme.send(RESTART)
    assert summary(mme.wait_for(4)[3:]) == [("alert", [257])]
    assert len({request.serial for request in mme.requests}) == 1


def test_a_full_disk_holds_back_no_alert_and_the_store_catches_up(lab, mme):
    cbc = lab.daemon("cbc", cbc_settings(mme.address), wait_for=None)
    # The daemon inherits this, so that a write beyond its limit fails and does not kill it.
    cbc.command = ["sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", *cbc.command]
    cbc.start()
    resource.prlimit(cbc.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
    assert "would not survive a restart" in submit(cbc, cap("1", info()))["warnings"][-1]
    delivery(cbc, "acceptedCells")
    assert cbc.metrics().value("cbc_store_failures_total") > 0
    resource.prlimit(cbc.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    cbc.wait_for_log("up to date again")
    cbc.kill()
    cbc.start()
    assert first_message(cbc)["deliveries"][0]["acceptedCells"] == 2


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"mme": []}, "has no [[mme]]"),
        ({"timers": {"repetition": "2h"}}, "timers.repetition"),
        ({"handsets": {"main_langage": "en"}}, "main_language"),
        ({"mme": [{"name": "a", "connect": "tcp://127.0.0.1:1", "tracking_areas": ["7"]}]}, "MCC-MNC-area"),
        ({"store": {"path": "cells.csv"}}, "not a database"),
    ],
)
def test_a_bad_config_is_refused_by_check_and_by_serve(lab, mme, change, reason):
    cbc = lab.daemon("cbc", {**cbc_settings(mme.address), **change}, wait_for=None)
    assert reason in run("cbc", "check", "--config", cbc.config_path, check=False).stderr
    assert reason in cbc.refusal()


def test_the_replies_are_those_that_the_api_describes(cbc):
    schemas = cbc.get("/openapi.json").json()["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/(\w+)", json.dumps(schemas))) <= set(schemas)
    submit(cbc, cap("1", info()))
    assert set(delivery(cbc, "acceptedCells")) == set(schemas["DeliveryStatus"]["properties"])
    assert set(first_message(cbc)) == set(schemas["MessageStatus"]["properties"])
    assert cbc.get(ALERTS).json()["mmes"] == [{"name": "east", "connected": True, "pendingRequests": 0}]
    assert cbc.get(f"{ALERTS}/2").json()["cause"] == "UNKNOWN_ALERT"


def test_the_simulated_mme_alerts_its_handsets(lab):
    lab.write("cells.csv", cell_table([257]))
    address = f"tcp://127.0.0.1:{free_port()}"
    handsets = ["001-01-7-257@38.9,-77.03", "001-01-7-257@38.87,-77.03", "001-01-7-257", "001-01-8-99999999"]
    mme = lab.background("gmlc-sim", "mme", "--listen", address, "--json", *(f"--handset={h}" for h in handsets))
    cbc = lab.daemon("cbc", cbc_settings(address))
    submit(cbc, cap("1", info(), info("Salga", language="es")))
    mme.wait_for_log('"handset"', 3)
    submit(cbc, cap("2", kind="Cancel", after="1"))
    mme.wait_for_log('"stop"', 2)
    mme.signal(signal.SIGTERM)
    assert mme.wait() == 0
    events = [json.loads(line) for line in mme.log().splitlines()]
    assert [(e["handset"], e["event"], e["reason"], e["text"]) for e in events if "handset" in e] == [
        (1, "shown", "inside", "Leave now"),
        (2, "stored", "outside", "Leave now"),
        (3, "shown", "noFix", "Leave now"),
    ]


def test_the_demo_is_repeatable_and_draws_a_picture(lab):
    picture = lab.folder / "demo.svg"
    first, second = (
        run("gmlc-sim", "demo", "alert", "--handsets", 600, "--json", "--picture", picture).stdout for _ in range(2)
    )
    assert first == second
    rows = {row["delivery"]: row for row in json.loads(first)["deliveries"]}
    assert list(rows) == ["tracking-area", "cell", "geo-fenced", "triggered"]
    assert (rows["triggered"]["insideAlertedShare"], rows["triggered"]["duplicates"]) == (1, 0)
    subprocess.run([tool("xmllint"), "--noout", picture], check=True)
    assert picture.read_text().count('class="sending"') > sum(row["cells"] for row in rows.values())
