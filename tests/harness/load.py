"""`gmlc-sim load`, driven from a test or a benchmark."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .daemon import Process
from .lab import Lab, Reachable
from .ports import free_port
from .waiting import PATIENCE_S, wait_until


class SimulatedMsc:
    """The address at which the simulator will answer PSLs, so that a GMLC can be told before it runs."""

    def __init__(self) -> None:
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"

    def options(self, *gmlcs: Reachable) -> list[str]:
        return ["--listen", self.address, "--gmlc", ",".join(gmlc.url for gmlc in gmlcs)]


class Load:
    """One run, in the background. `psl_delay="0s"` stands for `--psl-delay 0s`, and True for a bare flag."""

    def __init__(
        self,
        lab: Lab,
        msc: SimulatedMsc,
        gmlcs: Sequence[Reachable],
        env: Mapping[str, str] | None = None,
        **options: object,
    ) -> None:
        words = []
        for name, value in {"json": True, "progress": "100ms", **options}.items():
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [value])]
        self.process: Process = lab.background("gmlc-sim", "load", *msc.options(*gmlcs), *words, env=env)

    def routed(self) -> int:
        """How many calls have got a key so far."""
        assert self.process.running, f"the load has ended:\n{self.process.log()[-3000:]}"
        counts = re.findall(r"(\d+) routed,", self.process.log()[-1000:])
        return int(counts[-1]) if counts else 0

    def wait_for_routed(self, more: int) -> None:
        goal = self.routed() + more
        wait_until(lambda: self.routed() >= goal, f"{more} more calls to be routed")

    def report(self, timeout: float = 4 * PATIENCE_S) -> Any:
        """Waits for the end of the run."""
        self.process.wait(timeout)
        reports = [line for line in self.process.log().splitlines() if line.startswith("{")]
        assert reports, self.process.log()[-3000:]
        return json.loads(reports[-1])

    def stop(self) -> Any:
        """Ends the run, with a release for each call, and returns its report."""
        self.process.child.terminate()
        return self.report()
