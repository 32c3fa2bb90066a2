"""schemathesis sends what each daemon's own description allows, and what it does not."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harness import tool
from harness.every_daemon import NAMES, start_all

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
EXAMPLES = os.environ.get("OPENAPI_EXAMPLES", "15")


@pytest.fixture(scope="module")
def daemons(module_lab):
    return start_all(module_lab, {"client": [{"name": "lab", "role": "admin", "token": "lab"}]}, "lab")


@pytest.mark.parametrize("name", NAMES)
def test_no_request_gets_a_server_error_or_an_undescribed_reply(daemons, name, tmp_path):
    command = [tool("schemathesis", Path(sys.executable).parent), "run", f"{daemons[name].url}/openapi.json"]
    options = f"--checks {CHECKS} --phases examples,fuzzing --mode all --max-examples {EXAMPLES} --seed 5"
    # The centre has no MME here, so it rightly says that it is not ready.
    scope = ["--exclude-path", "/readyz"] if name == "cbc" else []
    quiet = ["--suppress-health-check", "all", "--generation-database", "none", "--no-color", "--no-shrink"]
    done = subprocess.run(
        [*command, *options.split(), *scope, *quiet, "--header", "Authorization: Bearer lab"],
        cwd=tmp_path,
        env={**os.environ, "NO_PROXY": "*"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
