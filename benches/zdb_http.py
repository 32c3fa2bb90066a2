"""Point lookups over HTTP, against the same daemon's /healthz and against PostGIS on the same map.

    cargo build --release -p gmlc-zdb
    GMLC_BIN_DIR=target/release PYTHONPATH=tests python benches/zdb_http.py

Needs wrk, PostGIS and ogr2ogr. Everything runs on loopback, and the load generator shares the processors.
"""

import random
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from harness import Daemon, Lab, Postgres, shared_path, tool
from harness.postgres import postgres_tool

ROUNDS = 4
SECONDS = 3
CONNECTIONS = 32
# All land, from Arizona to Illinois, in millionths of a degree.
LATS, LONS = (32_000_000, 46_000_000), (-110_000_000, -89_000_000)

# Both routes go through this script, so that wrk does the same work for each.
WRK_SCRIPT = """
local requests, last = {}, 0
function init(args)
  for path in io.lines(args[1]) do requests[#requests + 1] = wrk.format("GET", path) end
end
function request()
  last = last % #requests + 1
  return requests[last]
end
"""

Contender = Callable[[], float]


def output_of(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def figure(pattern: str, report: str) -> float:
    found = re.search(pattern, report)
    assert found, report
    return float(found[1])


def wrk(lab: Lab, zdb: Daemon, name: str, paths: Sequence[str]) -> Contender:
    script, listing = lab.write("paths.lua", WRK_SCRIPT), lab.write(f"{name}.txt", "\n".join(paths))

    def measure() -> float:
        report = output_of(tool("wrk"), "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}", "-s", script, zdb.url, "--", listing)
        assert "Non-2xx" not in report, report
        assert "Socket errors" not in report, report
        return figure(r"Requests/sec:\s+([\d.]+)", report)

    return measure


def pgbench(lab: Lab, server: Postgres, table: str) -> Contender:
    script = lab.write(
        f"{table}.sql",
        f"\\set lat random{LATS}\n\\set lon random{LONS}\n"
        f"select geoid, name from {table}"
        " where st_intersects(geom, st_point(:lon / 1e6::float8, :lat / 1e6::float8, 4326)) limit 1;\n",
    )

    def measure() -> float:
        options = ["-n", "-M", "prepared", "-c4", "-j1", f"-T{SECONDS}", "-f", script]
        return figure(r"tps = ([\d.]+)", output_of(postgres_tool("pgbench"), *options, server.url()))

    return measure


def load_postgis(server: Postgres, counties: Path) -> None:
    """The counties as they are, and cut into small pieces as PostGIS's manual advises for speed."""
    server.sql("create extension postgis")
    options = ["-nln", "whole", "-nlt", "MULTIPOLYGON", "-a_srs", "EPSG:4326", "-lco", "GEOMETRY_NAME=geom"]
    options += ["-lco", "PRECISION=NO", "-oo", "ENCODING=ISO-8859-1", "-select", "GEOID,NAME"]
    output_of(tool("ogr2ogr"), "-f", "PostgreSQL", server.url().replace("postgres:", "postgresql:"), counties, *options)
    server.sql("create table subdivided as select geoid, name, st_subdivide(geom, 64) as geom from whole")
    server.sql("create index on subdivided using gist (geom)")
    server.sql("vacuum analyze")


def main() -> None:
    counties, chance = shared_path("data", "maps", "cb_2016_us_county_500k.shp"), random.Random(1)
    points = [(chance.randint(*LATS) / 1e6, chance.randint(*LONS) / 1e6) for _ in range(20_000)]
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab, Postgres(fsync="off", jit="off") as server:
        zdb = lab.zdb({"service": [{"id": "emergency", "map": counties, "zone_id_field": "GEOID"}]})
        load_postgis(server, counties)
        paths = [f"/lz/v1/zone?service=emergency&lat={lat}&lon={lon}" for lat, lon in points]
        for path, (lat, lon) in zip(paths[:10], points, strict=False):
            theirs = server.sql(f"select geoid from whole where st_intersects(geom, st_point({lon}, {lat}, 4326))")
            assert zdb.get(path).json()["zoneId"] == theirs, path

        contenders = {
            "lookups": wrk(lab, zdb, "lookups", paths),
            "/healthz": wrk(lab, zdb, "health", ["/healthz"] * len(paths)),
            "PostGIS": pgbench(lab, server, "whole"),
            "PostGIS, subdivided": pgbench(lab, server, "subdivided"),
        }
        rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(ROUNDS)]
    best = {name: max(rates[name] for rates in rounds) for name in contenders}
    ours = best.pop("lookups")
    print(f"lookups: {ours:,.0f}/s")
    for name, rate in best.items():
        print(f"{name}: {rate:,.0f}/s; lookups reach {ours / rate:.2f}x that")


if __name__ == "__main__":
    main()
