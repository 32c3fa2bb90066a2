"""Our programs as child processes."""

import os
import resource
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from .client import Client
from .paths import binary
from .ports import free_port
from .waiting import PATIENCE_S, wait_until


def run(program: str, *arguments: object, check: bool = True, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs one of our programs to its end. Options are those of `subprocess.run`."""
    command = [str(binary(program)), *map(str, arguments)]
    options.setdefault("timeout", 4 * PATIENCE_S)
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert "panicked at" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, f"{command} exited with {done.returncode}:\n{done.stdout}{done.stderr}"
    return done


def to_toml(settings: Mapping[str, Any]) -> str:
    """TOML for `settings`, with paths as strings and None left out."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(member) for key, member in value.items() if member is not None}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return str(value) if isinstance(value, Path) else value

    return tomli_w.dumps(plain(settings))


class Process:
    """A program in the background, with both of its output streams in one file. It can be started again."""

    def __init__(self, command: Sequence[object], log_path: Path, env: Mapping[str, str] | None = None) -> None:
        self.command = [str(word) for word in command]
        self.log_path = log_path
        self.env = dict(env or {})
        self._child: subprocess.Popen[bytes] | None = None

    def spawn(self) -> None:
        assert not self.running, f"{self.log_path.stem} is already running"
        with self.log_path.open("ab") as log:
            self._child = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **self.env},
                restore_signals=False,
            )

    @property
    def child(self) -> subprocess.Popen[bytes]:
        assert self._child is not None, f"{self.log_path.stem} was never started"
        return self._child

    @property
    def pid(self) -> int:
        return self.child.pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def log(self) -> str:
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def wait_for_log(self, text: str, count: int = 1) -> None:
        wait_until(lambda: self.log().count(text) >= count, f"{text!r} in {self.log_path}")

    def signal(self, number: signal.Signals) -> None:
        self.child.send_signal(number)

    def wait(self, timeout: float = PATIENCE_S) -> int:
        return self.child.wait(timeout)

    def stop(self) -> int:
        """Asks for a clean shutdown and returns the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.wait()

    def freeze(self) -> None:
        """Returns once it has stopped: until then, its other threads can still answer."""
        self.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def resume(self) -> None:
        self.signal(signal.SIGCONT)

    def limit_file_size(self, size: int | None) -> None:
        """Makes every write past `size` bytes of any file fail, as a full disk would. None lifts the limit.

        The process gets an error and not SIGXFSZ, since it inherits Python's way of ignoring that.
        """
        _, ceiling = resource.prlimit(self.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, (ceiling if size is None else size, ceiling))

    def memory_mb(self, field: str = "VmRSS") -> float:
        """Resident memory now, or at its highest with `VmHWM`."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        after_name = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(after_name[11]) + int(after_name[12])) / os.sysconf("SC_CLK_TCK")

    def close(self) -> None:
        """Ends the process, and prints the end of its log, which pytest shows if the test failed."""
        if self.running:
            self.kill()
        log = self.log()
        if "PYTEST_CURRENT_TEST" in os.environ:
            print(f"--- {self.log_path}", *log.splitlines()[-25:], sep="\n")
        assert "panicked at" not in log, f"{self.log_path.stem} panicked:\n{log[log.find('panicked at') :][:2000]}"


class Daemon(Process, Client):
    """`PROGRAM serve` on a free port. Edit `settings`, then `reload` or `restart`."""

    def __init__(
        self,
        program: str,
        settings: Mapping[str, Any],
        config_path: Path,
        env: Mapping[str, str] | None = None,
        scheme: str = "http",
        **client_options: Any,
    ) -> None:
        self.settings: dict[str, Any] = dict(settings)
        if "listen" not in settings:
            self.settings["listen"] = f"127.0.0.1:{free_port()}"
        self.port = int(self.settings["listen"].rpartition(":")[2])
        self.config_path = config_path
        command = [binary(program), "serve", "--config", config_path]
        Process.__init__(self, command, config_path.with_suffix(".log"), env)
        Client.__init__(self, f"{scheme}://127.0.0.1:{self.port}", **client_options)
        self.write_config()

    def write_config(self) -> None:
        self.config_path.write_text(to_toml(self.settings))

    def start(self, wait_for: str = "/readyz") -> None:
        self.write_config()
        self.spawn()
        self.wait_for(wait_for)

    def wait_for(self, path: str) -> None:
        def answers() -> bool:
            assert self.running, f"{self.log_path.stem} exited with {self.child.returncode}:\n{self.log()[-3000:]}"
            return self.answers(path)

        wait_until(answers, f"{self.url}{path} (log: {self.log_path})")

    def restart(self) -> None:
        assert self.stop() == 0, self.log()[-3000:]
        self.start()

    def reload(self) -> None:
        """Writes the settings and sends SIGHUP. Does not wait for the effect."""
        self.write_config()
        self.signal(signal.SIGHUP)

    def refusal(self) -> str:
        """Starts the daemon, expects it to give up, and returns what it said."""
        self.spawn()
        assert self.wait() != 0, self.log()
        return self.log()
