"""The scrape config, rules and dashboard, in a real Prometheus that scrapes the daemons."""

import json
import re
import shutil
import subprocess

import pytest
import yaml

from harness import FIXTURES, ROOT, Client, MockMsc, free_port, origination, release, tool, wait_until

MONITORING = ROOT / "deploy/monitoring"
RULES = [rule for group in yaml.safe_load((MONITORING / "alerts.yml").read_text())["groups"] for rule in group["rules"]]
PANELS = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
QUERIES = [
    target["expr"].replace("$instance", ".*").replace("$__rate_interval", "1m")
    for panel in PANELS
    for target in panel.get("targets", [])
]


def promtool(*arguments, text=None):
    done = subprocess.run([tool("promtool"), *arguments], input=text, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def daemons(module_lab):
    """All three, after a few calls: the pool is exhausted, and the SS7 link and the MME are down."""
    lab, nobody = module_lab, f"tcp://127.0.0.1:{free_port()}"
    zdb = lab.zdb()
    settings = {
        "pool": [{"zone": "11001", "esrks": ["2022110000-2022110001"]}],
        "timers": {"esrk_hold": "1h"},
        "emerep": [{"name": "psap", "url": f"http://127.0.0.1:{free_port()}/mlp"}],
        "ss7": {"connect": [nobody], "point_code": "1", "global_title": "12025550145"},
    }
    gmlc = lab.gmlc(zdb.url, lab.own(MockMsc()), settings, wait_for="/healthz")
    cbc = {"cells_file": FIXTURES / "cells.csv", "store": {"path": "cbc.db"}, "mme": [{"name": "a", "connect": nobody}]}
    for number in range(3):
        gmlc.slr(origination(number))
    gmlc.esposreq(esrk="2022110000")
    gmlc.slr(release(0))
    return {"gmlc": gmlc, "zdb": zdb, "cbc": lab.daemon("cbc", cbc, wait_for="/healthz")}


@pytest.fixture(scope="module")
def query(module_lab, daemons):
    """Asks a Prometheus that runs on our config, with other ports and a quicker pace."""
    config = (MONITORING / "prometheus.yml").read_text().replace("15s", "500ms")
    for port, name in enumerate(daemons, 8080):
        config = config.replace(f':{port}"', f':{daemons[name].port}"')
    shutil.copy(MONITORING / "alerts.yml", module_lab.folder)
    address = f"127.0.0.1:{free_port()}"
    module_lab.background(
        tool("prometheus"),
        f"--config.file={module_lab.write('prometheus.yml', config)}",
        f"--storage.tsdb.path={module_lab.folder / 'tsdb'}",
        f"--web.listen-address={address}",
    )
    prometheus = Client(f"http://{address}")

    def query(expression):
        reply = prometheus.get("/api/v1/query", params={"query": expression})
        assert reply.ok, f"{expression}: {reply.text}"
        return reply.json()["data"]["result"]

    wait_until(lambda: prometheus.answers("/-/ready"), "Prometheus")
    wait_until(lambda: len(query("sum_over_time(up[1m]) >= 2")) == 3, "two scrapes of each daemon", timeout=90)
    return query


def test_the_rules_pass_their_tests_and_each_has_one_and_a_runbook_entry():
    promtool("test", "rules", MONITORING / "alerts.test.yml")
    names = {rule["alert"] for rule in RULES}
    assert names == set(re.findall(r'alertname(?:="|: )(\w+)', (MONITORING / "alerts.test.yml").read_text()))
    assert names == set(re.findall(r"^### (\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE))
    assert all(rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}" for rule in RULES)


def test_promtool_finds_no_fault_in_the_metrics(daemons):
    for daemon in daemons.values():
        promtool("check", "metrics", text=daemon.metrics().text)


def test_every_query_runs_and_selects_series_that_exist(query):
    for expression in QUERIES + [rule["expr"] for rule in RULES]:
        query(expression)
        labels = {label for listed in re.findall(r"by \((.*?)\)", expression) for label in listed.split(", ")}
        without_labels = re.sub(r"(by|without) \(.*?\)|\[.*?\]|offset \w+", "", expression)
        selectors = re.findall(r"\b[a-z]\w*\b(?:\{.*?\}|(?!\s*\())", without_labels)
        selectors = [selector for selector in selectors if selector not in ("and", "or", "unless", "sum")]
        assert selectors, expression
        for selector in selectors:
            series = query(selector)
            assert series, f"{selector} selects nothing in {expression}"
            labels -= {label for one in series for label in one["metric"]}
        assert not labels, f"no series has {labels} in {expression}"


def test_the_manual_names_metrics_and_labels_that_exist(daemons):
    samples = [sample for daemon in daemons.values() for sample in daemon.metrics().samples]
    labels = {sample.name.removesuffix("_count"): set(sample.labels) for sample in samples}
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE)
    assert len(rows) > 20
    for name, listed in rows:
        assert labels[name] == set(re.findall(r"\w+", listed)), name


def test_a_mended_zdb_is_up_again_though_no_call_goes_to_it(lab, daemons):
    first = lab.zdb(wait_for=None)
    gmlc = lab.gmlc("", None, {"zdb": {"urls": [first.url, daemons["zdb"].url], "service": "emergency"}})
    gmlc.slr(origination())
    assert gmlc.metrics().value("gmlc_zdb_up") == 1
    first.start()
    wait_until(lambda: gmlc.metrics().value("gmlc_zdb_up") == 2, "both ZDBs to be up")


def test_an_exhausted_pool_and_a_failed_reload_fire(daemons, query):
    def firing(name):
        return [series["metric"] for series in query(f'ALERTS{{alertname="{name}", alertstate="firing"}}')]

    [exhausted] = wait_until(lambda: firing("GmlcPoolExhausted"), "the pool's alert")
    assert (exhausted["zone"], exhausted["severity"]) == ("11001", "critical")
    assert firing("GmlcReloadFailed") == []
    daemons["zdb"].settings["service"] = [{"id": "emergency", "map": "mislaid.geojson"}]
    daemons["zdb"].reload()
    [failed] = wait_until(lambda: firing("GmlcReloadFailed"), "the reload's alert")
    assert (failed["job"], failed["what"]) == ("zdb", "maps")
