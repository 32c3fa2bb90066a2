"""The ten rules of a call, through the real binary, on both stores."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from harness import HANG, MockMsc, MockZdb, Reply, caller, circle, origination, release, wait_until

MSC_KEY = "2025110001"
ESRD = "2025110100"
CELL = "001-01-4660-22136"
FIRST_KEY, SECOND_KEY, THIRD_KEY = "2022110000", "2022110001", "2022110002"
SECOND_MSC = "12025550109"
PRECISE = circle(radius=30)


@pytest.fixture(params=["sqlite", "postgres"])
def start(request, lab, mock_zdb, msc):
    def start(**settings):
        if request.param == "postgres":
            postgres = request.getfixturevalue("postgres")
            settings["store"] = {"url": postgres.url(postgres.new_database())}
        settings.setdefault("pool", [{"zone": "11001", "esrks": [f"{FIRST_KEY}-{THIRD_KEY}"]}])
        settings["timers"] = {"esrk_hold": "0s", "esposreq": "20s", **settings.get("timers", {})}
        return lab.gmlc(mock_zdb.url, msc, settings)

    return start


@pytest.fixture
def gmlc(start):
    return start()


@pytest.fixture
def in_background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


def latitude(answer):
    return round(answer["location"]["point"]["lat"], 3)


def refusal(gmlc, **query):
    reply = gmlc.post("/e2/v1/esposreq", query)
    return reply.status_code, reply.json().get("cause")


def still_waiting(future):
    """A busy machine can only make this more true."""
    time.sleep(0.2)
    return not future.done()


def unrouted(number, **members):
    return origination(number, **{"overrideEsrk": False, "esrk": MSC_KEY, "location": PRECISE, **members})


def test_1_a_call_is_recorded_whatever_is_wrong_with_its_other_fields(gmlc):
    report = origination(1, msc="19995550000", location="ff00", cell="nonsense", esrk=MSC_KEY)
    reply = gmlc.slr(report)
    assert reply["noOverride"] == "INVALID_LOCATION"
    assert [warning.partition(":")[0] for warning in reply["warnings"]] == ["location", "cell"]
    answer = gmlc.esposreq(esrk=MSC_KEY)
    assert (answer["result"], answer["phase"], answer["callback"]) == ("initial", 1, caller(1)["msisdn"])


def test_1_phones_without_a_sim_may_share_a_callback_number(gmlc):
    def sim_less(imei, lat):
        return origination(imsi=None, imei=imei, msisdn="9115550000", location=circle(lat, radius=30))

    keys = [gmlc.slr(sim_less("001234567654320", 38.91))["esrk"], gmlc.slr(sim_less("001234567654330", 38.92))["esrk"]]
    assert [latitude(gmlc.esposreq(esrk=key)) for key in keys] == [38.91, 38.92]


def test_2_the_zdb_is_not_asked_without_the_flag(gmlc, mock_zdb):
    assert gmlc.slr(unrouted(1)) == {"noOverride": "NOT_REQUESTED"}
    assert gmlc.slr(origination(2)) == {"esrk": FIRST_KEY, "zoneId": "11001"}
    assert len(mock_zdb.requests) == 1


def test_2_each_failure_has_its_reason(start, mock_zdb):
    pools = [{"zone": "51013", "esrd": ESRD}, {"zone": "11001", "esrks": [FIRST_KEY]}]
    gmlc = start(accuracy={"route_limit_m": 2000}, pool=pools)
    assert gmlc.slr(origination(1, location=None))["noOverride"] == "NO_LOCATION"
    assert gmlc.slr(origination(2, location=circle(radius=5000)))["noOverride"] == "TOO_COARSE"
    assert gmlc.slr(origination(3, ageSeconds=600))["noOverride"] == "TOO_OLD"
    mock_zdb.reply = Reply.problem(404, "NO_ZONE")
    assert gmlc.slr(origination(4))["noOverride"] == "NO_ZONE"
    mock_zdb.reply = MockZdb.zone("24031")
    assert gmlc.slr(origination(5))["noOverride"] == "NO_POOL"
    mock_zdb.reply = MockZdb.zone("51013")
    assert gmlc.slr(origination(6)) == {"esrd": ESRD, "zoneId": "51013"}
    assert gmlc.esposreq(esrd=ESRD, callback=caller(6)["msisdn"])["zoneId"] == "51013"


@pytest.mark.parametrize("override", [True, False])
def test_3_the_answer_does_not_wait_for_the_accurate_fix(gmlc, msc, override):
    msc.reply = HANG
    gmlc.slr(origination(1, overrideEsrk=override), timeout=10)
    psl = msc.wait_for_request()
    assert psl.path == "/lg/v1/psl"
    assert psl.json.items() >= caller(1).items()
    assert psl.json["qos"] == {"horizontalAccuracy": 100, "responseTime": "delayTolerant"}


def test_3_the_psl_does_not_wait_for_the_zone(gmlc, msc, mock_zdb, in_background):
    mock_zdb.reply = HANG
    slr = in_background(gmlc.slr, origination(1))
    msc.wait_for_request()
    mock_zdb.wait_for_request().answer(MockZdb.zone("11001"))
    assert slr.result()["esrk"] == FIRST_KEY


def test_3_only_a_fresh_and_precise_fastfix_saves_the_psl(gmlc, msc):
    assert gmlc.esposreq(esrk=gmlc.slr(origination(1, location=PRECISE))["esrk"])["source"] == "fastFix"
    gmlc.slr(origination(2, location=PRECISE, ageSeconds=600))
    msc.wait_for_request()
    assert [psl.json["imsi"] for psl in msc.requests] == [caller(2)["imsi"]]


def test_4_the_longest_idle_key_goes_first(gmlc):
    assert [gmlc.slr(origination(n))["esrk"] for n in (1, 2)] == [FIRST_KEY, SECOND_KEY]
    gmlc.slr(release(2))
    gmlc.slr(release(1))
    assert [gmlc.slr(origination(n))["esrk"] for n in (3, 4, 5)] == [THIRD_KEY, SECOND_KEY, FIRST_KEY]


def test_4_a_key_that_an_msc_uses_itself_is_passed_over(gmlc):
    gmlc.slr(unrouted(1, esrk=FIRST_KEY))
    assert [gmlc.slr(origination(n)).get("esrk") for n in (2, 3, 4)] == [SECOND_KEY, THIRD_KEY, None]
    gmlc.slr(release(1))
    assert gmlc.slr(origination(5))["esrk"] == FIRST_KEY


def test_4_a_released_key_rests(start):
    gmlc = start(timers={"esrk_hold": "1h"}, pool=[{"zone": "11001", "esrks": [FIRST_KEY]}])
    gmlc.slr(origination(1))
    gmlc.slr(release(1))
    assert gmlc.slr(origination(2))["noOverride"] == "POOL_EXHAUSTED"


def test_5_a_retransmission_gets_the_same_answer(gmlc, in_background):
    answers = [in_background(gmlc.slr, origination(1)) for _ in range(6)]
    assert [answer.result()["esrk"] for answer in answers] == [FIRST_KEY] * 6
    assert gmlc.slr(origination(1))["esrk"] == FIRST_KEY
    assert gmlc.slr(origination(2))["esrk"] == SECOND_KEY


def test_5_another_origination_ends_the_old_call(gmlc):
    gmlc.slr(origination(1))
    assert gmlc.slr(origination(1, location=circle(38.95)))["esrk"] == SECOND_KEY
    assert gmlc.esposreq(esrk=FIRST_KEY)["result"] == "callerDisconnected"


def test_5_a_release_must_fit_the_call(gmlc):
    gmlc.slr(origination(1))
    gmlc.slr(release(1, esrk=THIRD_KEY))
    gmlc.slr(release(1, msc=SECOND_MSC))
    gmlc.slr(release(1, imsi=caller(2)["imsi"]))
    assert gmlc.esposreq(esrk=FIRST_KEY)["result"] == "initial"
    gmlc.slr(release(1, imsi=None))
    assert gmlc.esposreq(esrk=FIRST_KEY)["result"] == "callerDisconnected"


def test_6_an_initial_request_waits_for_the_psl(gmlc, msc, in_background):
    msc.reply = HANG
    gmlc.slr(origination(1))
    asked = in_background(gmlc.esposreq, esrk=FIRST_KEY)
    assert still_waiting(asked)
    msc.wait_for_request().answer(MockMsc.fix(circle(38.91, radius=20)))
    answer = asked.result(timeout=10)
    assert (answer["result"], answer["phase"], answer["source"]) == ("initial", 2, "accurateFix")
    assert latitude(answer) == 38.91


def test_6_the_smaller_uncertainty_wins_unless_it_is_stale(gmlc, msc):
    msc.reply = MockMsc.fix(circle(38.91, radius=600))
    gmlc.slr(origination(1))
    assert gmlc.esposreq(esrk=FIRST_KEY)["source"] == "fastFix"
    gmlc.slr(unrouted(2, ageSeconds=600))
    assert gmlc.esposreq(esrk=MSC_KEY)["source"] == "accurateFix"


def test_6_a_coarse_fix_gives_phase_1_with_the_position_of_the_cell(lab, start, msc):
    gmlc = start(cells_file=lab.write("cells.csv", "mcc,net,area,cell,lat,lon\n001,01,4660,22136,38.88,-77.01\n"))
    msc.reply = Reply.problem(504, "POSITIONING_FAILED")
    gmlc.slr(origination(1, location=circle(radius=3000), cell=CELL))
    answer = gmlc.esposreq(esrk=FIRST_KEY)
    assert (answer["result"], answer["phase"], answer["source"], answer["cell"]) == ("initial", 1, "cell", CELL)
    assert (latitude(answer), answer["callback"]) == (38.88, caller(1)["msisdn"])


def test_7_a_late_fix_serves_later_requests(start, msc):
    gmlc = start(timers={"esposreq": "100ms"})
    msc.reply = HANG
    gmlc.slr(origination(1))
    assert gmlc.esposreq(esrk=FIRST_KEY)["source"] == "fastFix"
    msc.wait_for_request().answer(MockMsc.fix(PRECISE))
    wait_until(lambda: gmlc.esposreq(esrk=FIRST_KEY)["source"] == "accurateFix", "the late fix")
    assert len(msc.requests) == 1


def test_7_a_fix_for_an_ended_call_never_reaches_the_next_holder_of_its_key(start, msc):
    gmlc = start(pool=[{"zone": "11001", "esrks": [FIRST_KEY]}])
    msc.reply = HANG
    gmlc.slr(origination(1))
    late = msc.wait_for_request(1)
    gmlc.slr(release(1))
    assert gmlc.slr(origination(2))["esrk"] == FIRST_KEY
    late.answer(MockMsc.fix(circle(38.91, radius=5)))
    msc.wait_for_request(2).answer(MockMsc.fix(circle(38.92, radius=50)))
    assert latitude(gmlc.esposreq(esrk=FIRST_KEY)) == 38.92


def test_8_an_update_is_the_new_fix_even_if_coarser_and_bears_its_time(gmlc, msc):
    gmlc.slr(origination(1, location=PRECISE))
    msc.reply = MockMsc.fix(circle(38.91, radius=400))
    answer = gmlc.esposreq(esrk=FIRST_KEY, type="updated")
    assert (answer["result"], latitude(answer)) == ("updated", 38.91)

    before = time.time()
    gmlc.slr(unrouted(2, ageSeconds=60))
    taken = datetime.fromisoformat(gmlc.esposreq(esrk=MSC_KEY)["time"]).timestamp()
    assert before - 61 <= taken <= time.time() - 59


def test_8_updates_join_the_psl_in_flight(gmlc, msc, in_background):
    msc.reply = HANG
    gmlc.slr(origination(1))
    psl = msc.wait_for_request()
    asked = in_background(gmlc.esposreq, esrk=FIRST_KEY, type="updated")
    assert still_waiting(asked)
    assert len(msc.requests) == 1
    # Serves a request that a busy machine delivers only after the first fix.
    msc.reply = MockMsc.fix(circle(38.91, radius=20))
    psl.answer(msc.reply)
    assert latitude(asked.result()) == 38.91


def test_8_without_a_new_fix_only_last_known_falls_back(gmlc, msc):
    gmlc.slr(origination(1, location=circle(38.91, radius=30)))
    msc.reply = Reply.problem(504, "POSITIONING_FAILED")
    assert gmlc.esposreq(esrk=FIRST_KEY, type="updated")["result"] == "notAvailable"
    answer = gmlc.esposreq(esrk=FIRST_KEY, type="updatedOrLastKnown")
    assert (answer["result"], latitude(answer)) == ("lastKnown", 38.91)


def test_8_after_a_handover_the_new_msc_serves_the_call(lab, start, msc):
    second = lab.own(MockMsc())
    gmlc = start(msc=[{"number": release()["msc"], "url": msc.url}, {"number": SECOND_MSC, "url": second.url}])
    gmlc.slr(origination(1, location=PRECISE))
    gmlc.slr(release(1, event="handover", targetMsc=SECOND_MSC))
    gmlc.slr(release(1))
    assert gmlc.esposreq(esrk=FIRST_KEY, type="updated")["result"] == "updated"
    assert (len(msc.requests), len(second.requests)) == (0, 1)


def test_9_a_call_is_found_by_each_of_its_keys_however_typed(gmlc):
    gmlc.slr(origination(1, esrk=MSC_KEY, esrd=ESRD))
    queries = [{"esrk": "+1 (202) 211-0000"}, {"esrk": MSC_KEY}, {"esrd": ESRD, "callback": "202.555.0001"}]
    assert [gmlc.esposreq(**query)["callback"] for query in queries] == ["12025550001"] * 3
    assert refusal(gmlc, esrk=FIRST_KEY, callback=caller(2)["msisdn"]) == (404, "UNKNOWN_KEY")
    assert refusal(gmlc, esrk=THIRD_KEY) == (404, "UNKNOWN_KEY")


def test_9_a_call_without_an_override_comes_first_on_a_default_key(gmlc):
    gmlc.slr(unrouted(1))
    gmlc.slr(origination(2, esrk=MSC_KEY))
    assert gmlc.esposreq(esrk=MSC_KEY)["callback"] == caller(1)["msisdn"]


def test_9_calls_that_overlapped_on_a_key_need_their_callback(gmlc):
    callbacks = [caller(n)["msisdn"] for n in (1, 2)]
    gmlc.slr(unrouted(1))
    gmlc.slr(unrouted(2))
    reply = gmlc.post("/e2/v1/esposreq", {"esrk": MSC_KEY})
    assert (reply.status_code, reply.json()["cause"]) == (409, "AMBIGUOUS_KEY")
    assert all(callback in reply.text for callback in callbacks)
    gmlc.slr(release(1))
    assert refusal(gmlc, esrk=MSC_KEY) == (409, "AMBIGUOUS_KEY")
    results = [gmlc.esposreq(esrk=MSC_KEY, callback=callback)["result"] for callback in callbacks]
    assert results == ["callerDisconnected", "initial"]


def test_10_a_release_wakes_a_waiting_request_with_the_last_position(gmlc, msc, in_background):
    msc.reply = HANG
    gmlc.slr(origination(1, location=circle(38.91)))
    asked = in_background(gmlc.esposreq, esrk=FIRST_KEY)
    assert still_waiting(asked)
    gmlc.slr(release(1))
    answer = asked.result(timeout=10)
    assert (answer["result"], latitude(answer)) == ("callerDisconnected", 38.91)


def test_10_a_release_for_an_unknown_call_is_acknowledged(gmlc):
    assert gmlc.post("/lg/v1/slr", release(7)).status_code == 200


def test_10_a_call_whose_release_was_lost_ends_and_is_forgotten(start):
    gmlc = start(timers={"call_lifetime": "1s", "retention": "0s"}, pool=[{"zone": "11001", "esrks": [FIRST_KEY]}])
    gmlc.slr(origination(1, location=PRECISE, esrk=MSC_KEY))
    callers = iter(range(2, 1000))
    wait_until(lambda: gmlc.slr(origination(next(callers), location=PRECISE)).get("esrk"), "the key to come back")
    wait_until(lambda: refusal(gmlc, esrk=MSC_KEY) == (404, "UNKNOWN_KEY"), "the record to be purged")
