"""Plants bugs in the call logic, one at a time, and checks that the seeded simulation catches each.

It edits the source and puts it back, and builds once for each bug, so it is no part of tests/run:

    python3 tests/mutants.py
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

SOURCE = Path(__file__).parent.parent / "gmlc" / "src"


class Bug(NamedTuple):
    what: str
    file: str
    right: str
    wrong: str


BUGS = [
    Bug("a released key does not rest", "call/keys.rs", "if released_at + hold <= now =>", "if released_at <= now =>"),
    Bug(
        "a caller is known by a shared callback number",
        "call/id.rs",
        "Self::all_of(subscriber).next()",
        "Self::all_of(subscriber).last()",
    ),
    Bug(
        "a replayed release ends the caller's next call",
        "call/follow_up.rs",
        "(is_first || call.started_at <= context.arrived)",
        "true",
    ),
    Bug(
        "a cut-off node guesses who has a key",
        "engine/asks.rs",
        "!is_vouched_for && self.may_be_reissued(esrk, &call)",
        "false",
    ),
    Bug(
        "a failed commit is not undone",
        "engine/transaction.rs",
        "self.stored.undo();",
        "self.stored.confirm(Timestamp::MIN);",
    ),
    Bug(
        "a step of the clock goes unnoticed",
        "engine/transaction.rs",
        "CLOCK_STEP: i64 = 1_000",
        "CLOCK_STEP: i64 = i64::MAX",
    ),
]


def simulate() -> str | None:
    """What the simulation reports as broken, if anything."""
    command = ["cargo", "test", "-p", "gmlc", "--lib", "the_promises_hold_under_faults"]
    result = subprocess.run(
        command, cwd=SOURCE, env={**os.environ, "GMLC_SEEDS": "0..2000"}, capture_output=True, text=True
    )
    if "test result:" not in result.stdout:
        sys.exit(result.stderr)
    broken = re.search(r"^seed \d+, .{0,70}", result.stdout, re.MULTILINE)
    return broken[0] if broken else None


def main() -> None:
    missed = 0
    for bug in BUGS:
        path = SOURCE / bug.file
        original = path.read_text()
        if original.count(bug.right) != 1:
            sys.exit(f"{path} no longer has {bug.right!r} exactly once")
        try:
            path.write_text(original.replace(bug.right, bug.wrong))
            verdict = simulate()
        finally:
            path.write_text(original)
        missed += verdict is None
        print(f"{bug.what}: {verdict or 'MISSED'}", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
