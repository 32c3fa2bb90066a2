"""What a new user meets: `gmlc init`, the help, and the getting-started page."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tomllib

import pytest

from harness import FIXTURES, ROOT, binary, free_port, origination, point, run, tool
from harness.paths import unavailable

PROGRAMS = ["gmlc", "zdb", "cbc", "gmlc-sim"]
SELF_EXPLAINING = ["help", "man", "completions"]
SAMPLE = [FIXTURES / "counties.geojson", "--id-field", "GEOID"]


def serve(lab, folder):
    """The set-up in `folder`, on a free port."""
    settings = tomllib.loads((folder / "gmlc.toml").read_text())
    settings["zdb"]["config"], settings["pools_file"] = folder / "zdb.toml", folder / "pools.csv"
    return lab.daemon("gmlc", {**settings, "listen": f"127.0.0.1:{free_port()}", "timers": {"store": "10s"}})


def run_alone(script, folder):
    """Runs a script with a loopback and processes of its own, so that it may use the default ports."""
    alone = [tool("unshare"), "--map-root-user", "--net", "--pid", "--fork", "--kill-child"]
    if subprocess.run([*alone, "true"], check=False).returncode != 0:
        unavailable("this machine allows no user namespaces")
    script = f"set -ex\n{tool('ip')} link set lo up\n" + re.sub(
        r"^ *(gmlc serve .*)",
        r"\1 &\ncurl -fs --retry 60 --retry-delay 1 --retry-all-errors http://127.0.0.1:8080/readyz",
        script,
        flags=re.MULTILINE,
    )
    env = {"PATH": f"{binary('gmlc').parent}:{os.environ['PATH']}", "HOME": str(folder)}
    done = subprocess.run(
        [*alone, "bash", "-c", script], cwd=folder, env=env, capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def test_the_getting_started_page_works_as_printed(tmp_path):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/getting-started.md").read_text(), re.DOTALL)
    # Installing is a release build, and the demo has tests of its own.
    output = run_alone("".join(block for block in blocks if not re.search("cargo install|demo", block)), tmp_path)
    assert '"result":"callerDisconnected"' in output
    assert "gmlc init counties.zip" in output


def test_the_commands_that_init_prints_work(tmp_path):
    printed = run("gmlc", "init", *SAMPLE, "--dir", "Jo's lab", cwd=tmp_path).stdout
    commands = re.findall(r"^  (gmlc(?:-sim)? .*)", printed, re.MULTILINE)
    assert [command.split()[1] for command in commands] == ["serve", "msc", "psap", "load"]
    script = re.sub(r"(--hold|--duration) \w+", r"\1 1s", "\n".join(commands))
    assert commands[2].split()[2] in run_alone(script, tmp_path)


def test_every_zone_gets_a_pool_whatever_its_id_and_the_folder_can_be_moved(lab):
    ids = ["007", "=1+1", 'a,"b";c', "Doña Ana", "later"]
    features = [
        {
            "type": "Feature",
            "properties": {"Agency_ID": zone, "Effective": "2999-01-01T00:00:00Z" if zone == "later" else None},
            "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]},
        }
        for x, zone in enumerate(ids)
    ]
    (lab.folder / "here").mkdir()
    path = lab.write('here/my "map".geojson', json.dumps({"type": "FeatureCollection", "features": features}))
    run("gmlc", "init", path.name, "--keys", 3, cwd=path.parent)
    moved = path.parent.rename(lab.folder / "there")
    assert "5, with 15 keys" in run("gmlc", "check", "--strict", cwd=moved).stdout
    gmlc = serve(lab, moved)
    replies = [gmlc.slr(origination(x, location=point(0.5, x + 0.5))) for x in range(4)]
    assert [reply["zoneId"] for reply in replies] == ids[:4]
    assert len({reply["esrk"] for reply in replies}) == 4


def test_a_real_map_in_state_plane_feet(lab, shared):
    printed = run("gmlc", "init", shared / "data/maps/henry_county_esn", "--id-field", "esn", cwd=lab.folder).stdout
    lat, lon = map(float, re.search(r"gmlc-sim msc (\S+) (\S+)", printed).groups())
    key = serve(lab, lab.folder).slr(origination(location=point(lat, lon)))["esrk"]
    assert f"gmlc-sim psap {key}\n" in printed
    assert "Read 11 zones" in printed


def test_init_writes_nothing_when_it_refuses(tmp_path):
    assert "GEOID" in run("gmlc", "init", SAMPLE[0], "--dir", "new", cwd=tmp_path, check=False).stderr
    (tmp_path / "pools.csv").write_text("my own")
    assert "pools.csv exists" in run("gmlc", "init", *SAMPLE, cwd=tmp_path, check=False).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"pools.csv": "my own"}
    run("gmlc", "init", *SAMPLE, "--force", cwd=tmp_path)
    assert "11001,2022110000,2022110099" in (tmp_path / "pools.csv").read_text()


@pytest.mark.parametrize("program", PROGRAMS)
def test_each_command_has_examples_whose_options_exist(program):
    commands = [[]]
    for command in commands:
        text = run(program, *command, "--help", env={"COLUMNS": "200"}).stdout
        listed = re.findall(r"^  ([a-z][\w-]*)", text.partition("Commands:")[2].partition("\n\n")[0], re.MULTILINE)
        if command != ["demo"]:
            commands += [[*command, name] for name in listed if name not in SELF_EXPLAINING]
        examples = re.findall(
            rf"^  (?:\w+=\$\(.*\) )?{program} (.*?)(?: [>|].*)?$", text.partition("Examples:")[2], re.M
        )
        assert examples, f"{program} {' '.join(command)} --help has no examples"
        for example in examples:
            # The words before --help are parsed, and nothing is run.
            run(program, *shlex.split(example, comments=True), "--help")
