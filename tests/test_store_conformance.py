"""The conformance suite of gmlc/src/store, against a real PostgreSQL."""

import os
import subprocess
from pathlib import Path


def test_postgres_passes_the_suite_that_sqlite_passes(postgres):
    # --workspace, so that the build of `cargo test` is used again.
    command = ["cargo", "test", "--workspace", "--lib", "--", "--ignored", "--exact"]
    result = subprocess.run(
        [*command, "store::conformance::postgres_conforms"],
        cwd=Path(__file__).parent.parent,
        env={**os.environ, "GMLC_TEST_POSTGRES": postgres.url(postgres.new_database())},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "postgres_conforms ... ok" in result.stdout, result.stdout + result.stderr
