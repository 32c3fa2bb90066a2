"""The Debian package, built from the binaries under test, and the settings of the Compose file."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest
import yaml

from harness import ROOT, SimulatedMsc, binary, free_port, run, tool

DAEMONS = ["zdb", "gmlc", "cbc"]


def sh(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=180, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    tool("dpkg-shlibdeps")
    out = tmp_path_factory.mktemp("package")
    env = {**os.environ, "DPKG_DEB_COMPRESSOR_TYPE": "none"}
    sh(ROOT / "deploy/build-deb", "--binaries", binary("gmlc").parent, "--out", out, cwd=out, env=env)
    [package] = out.glob("gmlc_*.deb")
    return package


@pytest.fixture(scope="module")
def root(package):
    sh("dpkg-deb", "--extract", package, package.parent / "root")
    return package.parent / "root"


def test_the_demo_runs_from_the_unpacked_package(root, tmp_path):
    assert "%" in sh("gmlc-sim", "demo", "--calls", 100, cwd=tmp_path, env={"PATH": str(root / "usr/bin")})


def test_the_settings_as_installed_route_calls(root, lab, monkeypatch):
    monkeypatch.setenv("GMLC_BIN_DIR", str(root / "usr/bin"))
    msc, daemons = SimulatedMsc(), {}
    ports = {"8080": free_port(), "8081": free_port(), "8082": free_port(), "29168": free_port()}
    for name in DAEMONS:
        text = (root / f"etc/gmlc/{name}.toml").read_text().replace("127.0.0.1:9000", msc.address)
        text = re.sub(r":(808\d|29168)", lambda port: f":{ports[port[1]]}", text)
        text = re.sub('"/var/lib/[^/]*', f'"{lab.folder}', text.replace('"/usr/', f'"{root}/usr/'))
        daemons[name] = lab.daemon(name, tomllib.loads(text), wait_for="/healthz")
        run(name, "check", "--config", daemons[name].config_path)
    assert "2022110000" in run("gmlc-sim", "msc", 38.9, -77.03, "--hold", "0s", *msc.options(daemons["gmlc"])).stdout


@pytest.mark.parametrize("name", DAEMONS)
def test_a_unit_is_valid_and_hardened(root, tmp_path, name):
    unit = tmp_path / f"{name}.service"
    unit.write_text((root / "lib/systemd/system" / unit.name).read_text().replace("=/usr/bin/", f"={root}/usr/bin/"))
    env = {**os.environ, "MANPATH": str(root / "usr/share/man")}
    # It only warns of an unknown setting, so it must also be silent.
    assert sh(tool("systemd-analyze"), "verify", unit, env=env) == ""
    sh(tool("systemd-analyze"), "security", "--offline=true", "--threshold=19", unit)
    [user] = re.findall("^User=(.*)", unit.read_text(), re.MULTILINE)
    assert f"\nu {user} " in (root / "usr/lib/sysusers.d/gmlc.conf").read_text()


def test_manual_pages_and_completions_are_installed(root):
    assert "--keys" in sh(tool("man"), "-M", root / "usr/share/man", "gmlc-init")
    complete = 'source "$1"; COMP_WORDS=(gmlc init --ke); COMP_CWORD=2; _gmlc gmlc --ke init; echo "${COMPREPLY[@]}"'
    assert sh("bash", "-c", complete, "-", root / "usr/share/bash-completion/completions/gmlc") == "--keys\n"


def test_an_upgrade_keeps_settings_and_a_purge_keeps_records(package, tmp_path):
    (tmp_path / "var/lib/dpkg").mkdir(parents=True)
    dpkg = [tool("fakeroot"), "dpkg", f"--root={tmp_path}", f"--log={tmp_path}/log"]
    dpkg += ["--force-script-chrootless", "--force-depends", "--force-bad-path"]
    sh(*dpkg, "--install", package)
    users = [line.partition(":")[0] for line in (tmp_path / "etc/passwd").read_text().splitlines()]
    assert users == ["gmlc", "gmlc-zdb", "gmlc-cbc"]

    settings, store = tmp_path / "etc/gmlc/gmlc.toml", tmp_path / "var/lib/gmlc/gmlc.db"
    store.parent.mkdir()
    for path in (settings, store):
        path.write_text("mine")
    sh(*dpkg, "--install", package)
    assert settings.read_text() == "mine"
    sh(*dpkg, "--purge", "gmlc")
    assert [path.exists() for path in (tmp_path / "usr/bin/gmlc", settings, store)] == [False, False, True]


@pytest.mark.parametrize("service", ["gmlc-1", "zdb-1", "prometheus"])
def test_a_compose_service_has_valid_settings_and_the_secrets_that_they_name(tmp_path, service):
    description = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"][service]
    for secret in description["secrets"]:
        (tmp_path / secret).write_text(secret)
    mounted = [ROOT / "deploy" / volume.split(":")[0] for volume in description["volumes"] if volume.startswith(".")]
    config, *_ = [tmp_path / shutil.copy(path, tmp_path) for path in mounted]
    text = config.read_text().replace("/run/secrets", str(tmp_path))
    text = text.replace("/usr/share/gmlc/sample", str(ROOT / "fixtures"))
    # `gmlc check` asks the ZDBs, whose names exist only inside Compose.
    config.write_text(re.sub(r"http://zdb-\d:8081", lambda _: f"http://127.0.0.1:{free_port()}", text))
    if service == "prometheus":
        sh(tool("promtool"), "check", "config", config)
    else:
        run(description["command"][0], "check", "--config", config)
