"""Opening a store: its format, who else has it, and TLS."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from harness import Postgres, origination
from harness.pki import Authority


def test_a_newer_sqlite_format_is_refused_untouched(lab, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url)
    assert gmlc.stop() == 0
    path = gmlc.settings["store"]["path"]
    with closing(sqlite3.connect(path)) as database:
        database.execute("pragma user_version = 99")
    before = path.read_bytes()
    assert "format 99" in gmlc.refusal()
    assert path.read_bytes() == before


def test_a_newer_postgres_format_is_refused_untouched(lab, mock_zdb, postgres):
    database = postgres.new_database()
    gmlc = lab.gmlc(mock_zdb.url, settings={"store": {"url": postgres.url(database)}})
    assert gmlc.stop() == 0
    before = postgres.sql("update head set format = 99 returning *", database)
    assert "format 99" in gmlc.refusal()
    assert postgres.sql("select * from head", database) == before


def test_a_file_that_is_no_store_is_refused_untouched(lab, mock_zdb):
    with closing(sqlite3.connect(lab.folder / "other.db")) as database:
        database.execute("create table recipes (name)")
    for path in (lab.folder / "other.db", lab.write("notes.txt", "not a database, but longer than a header" * 9)):
        before = path.read_bytes()
        assert path.name in lab.gmlc(mock_zdb.url, settings={"store": {"path": path}}, wait_for=None).refusal()
        assert path.read_bytes() == before


def test_two_nodes_cannot_share_a_sqlite_file(lab, mock_zdb):
    first = lab.gmlc(mock_zdb.url)
    second = lab.gmlc(mock_zdb.url, settings={"store": first.settings["store"]}, wait_for=None)
    assert first.settings["store"]["path"].name in second.refusal()
    assert "esrk" in first.slr(origination(1))


@pytest.fixture(scope="module")
def tls_server(module_lab):
    """PostgreSQL with a certificate for 127.0.0.1, and the authority that signed it."""
    authority, server = Authority(module_lab.folder), module_lab.own(Postgres(fsync="off"))
    owner = server.data.stat()
    for source, name in zip(authority.issue("postgres"), ("server.crt", "server.key"), strict=True):
        shutil.copy(source, server.data / name)
        shutil.chown(server.data / name, owner.st_uid, owner.st_gid)
        (server.data / name).chmod(0o600)
    server.sql("alter system set ssl = on")
    (server.data / "pg_hba.conf").write_text("hostssl all all 127.0.0.1/32 trust\n")
    server.stop()
    server.start()
    return server, authority


@pytest.mark.parametrize("options", ["", "?sslmode=require", "?sslmode=verify-full&sslrootcert={ca}"])
def test_postgres_is_reached_over_tls(lab, mock_zdb, tls_server, options):
    server, authority = tls_server
    url = server.url(server.new_database()) + options.format(ca=authority.cert)
    assert "esrk" in lab.gmlc(mock_zdb.url, settings={"store": {"url": url}}).slr(origination(1))


def test_a_postgres_with_a_strangers_certificate_gets_no_call(lab, mock_zdb, tls_server):
    server, _ = tls_server
    database = server.new_database()
    url = f"{server.url(database)}?sslmode=verify-full&sslrootcert={Authority(lab.folder, 'stranger').cert}"
    gmlc = lab.gmlc(mock_zdb.url, settings={"store": {"url": url}, "timers": {"store": "1s"}}, wait_for="/healthz")
    assert gmlc.slr(origination(1))["noOverride"] == "STORE_UNAVAILABLE"
    gmlc.wait_for_log("certificate")
    assert server.sql("select count(*) from pg_stat_user_tables", database) == "0"
