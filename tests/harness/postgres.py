"""A throw-away PostgreSQL server, for root and ordinary users alike."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from .paths import tool
from .ports import free_port
from .waiting import PATIENCE_S, wait_until

ROLE = "gmlc"


def postgres_tool(name: str) -> Path:
    """Debian keeps the server's programs off the PATH, in a folder for each version."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
    return tool(name, *reversed(versions))


class Postgres:
    """Trusts the role `gmlc` on loopback. Keyword arguments are server settings; `primary` makes it a standby."""

    def __init__(self, primary: "Postgres | None" = None, **settings: str) -> None:
        postgres_tool("initdb")
        self.port = free_port()
        # The server refuses to run as root, and its own account cannot enter pytest's folders.
        self._user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="gmlc-postgres-"))
        if self._user:
            shutil.chown(self.folder, self._user)
        self.data = self.folder / "data"
        self._databases = 0
        self._server: subprocess.Popen[bytes] | None = None
        if primary is None:
            self._run("initdb", "-D", self.data, "-U", ROLE, "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        else:
            self._run("pg_basebackup", "-D", self.data, "-d", primary.url(), "-R", "-c", "fast", "--no-sync")
        own = {"listen_addresses": "127.0.0.1", "port": str(self.port), "unix_socket_directories": ""}
        with (self.data / "postgresql.conf").open("a") as config:
            config.writelines(f"{name} = '{value}'\n" for name, value in {**own, **settings}.items())
        self.start()

    def url(self, database: str = "postgres", *others: "Postgres") -> str:
        """The address of a database, with `others` as further hosts."""
        hosts = ",".join(f"127.0.0.1:{server.port}" for server in (self, *others))
        return f"postgres://{ROLE}@{hosts}/{database}"

    def new_database(self) -> str:
        """Creates an empty database and returns its name."""
        self._databases += 1
        name = f"test_{self._databases}"
        self.sql(f"create database {name}")
        return name

    def sql(self, statement: str, database: str = "postgres") -> str:
        """Runs `statement` in psql and returns its rows, with `|` between columns."""
        return self._run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-d", self.url(database), "-c", statement).strip()

    def add_synchronous_standby(self) -> "Postgres":
        """Starts a standby, without which this server then acknowledges no commit. The caller closes it."""
        standby = Postgres(primary=self)
        self.sql("alter system set synchronous_standby_names = '*'")
        self.sql("select pg_reload_conf()")
        wait_until(lambda: self.sql("select sync_state from pg_stat_replication") == "sync", "the standby")
        return standby

    def promote(self) -> None:
        assert self.sql("select pg_promote()") == "t"

    def start(self) -> None:
        command = [str(postgres_tool("postgres")), "-D", str(self.data)]
        with (self.folder / "log").open("ab") as log:
            server = subprocess.Popen(command, stdout=log, stderr=log, user=self._user, cwd=self.folder)
        self._server = server

        def accepts() -> bool:
            assert server.poll() is None, f"PostgreSQL exited:\n{self.log()[-3000:]}"
            probe = [str(postgres_tool("pg_isready")), "-q", "-d", self.url()]
            return subprocess.run(probe, check=False).returncode == 0

        wait_until(accepts, "PostgreSQL to accept connections")

    def stop(self) -> None:
        """Shuts down cleanly, closing its clients' connections."""
        self._end(signal.SIGINT)

    def kill(self) -> None:
        """Ends every process of the server at once, as a power cut would."""
        processes = self._signal_all(signal.SIGKILL)
        self._end(signal.SIGKILL)
        wait_until(lambda: not any(map(_alive, processes)), "PostgreSQL's processes to end")

    def freeze(self) -> None:
        """Leaves connections open and unanswered."""
        self._signal_all(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal_all(signal.SIGCONT)

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def close(self) -> None:
        self.resume()
        self._end(signal.SIGQUIT)
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _end(self, number: signal.Signals) -> None:
        if self._server is not None:
            self._server.send_signal(number)
            self._server.wait(PATIENCE_S)
            self._server = None

    def _signal_all(self, number: signal.Signals) -> list[int]:
        if self._server is None or self._server.poll() is not None:
            return []
        parent = self._server.pid
        # Stopped first, so that it starts no child that the listing would miss.
        os.kill(parent, signal.SIGSTOP)
        listing = subprocess.run(["pgrep", "-P", str(parent)], capture_output=True, text=True, check=False)
        processes = [*map(int, listing.stdout.split()), parent]
        for pid in processes:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        return processes

    def _run(self, program: str, *arguments: object) -> str:
        command = [str(postgres_tool(program)), *map(str, arguments)]
        # libpq looks for client certificates in the home folder, which may be another account's.
        account: dict[str, Any] = {"user": self._user, "cwd": self.folder, "env": {**os.environ, "HOME": self.folder}}
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **account)
        assert done.returncode == 0, f"{program} failed: {done.stderr}"
        return str(done.stdout)


def _alive(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
