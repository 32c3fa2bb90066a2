"""Everything that one test starts, in one folder, stopped together."""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol, TypeVar

from .daemon import Daemon, Process
from .messages import MSC_NUMBER
from .paths import FIXTURES, binary


class Closable(Protocol):
    def close(self) -> None: ...


class Reachable(Protocol):
    @property
    def url(self) -> str: ...


Owned = TypeVar("Owned", bound=Closable)

SAMPLE_SERVICE = {
    "id": "emergency",
    "map": FIXTURES / "counties.geojson",
    "zone_id_field": "GEOID",
    "name_field": "NAME",
}


class Lab(ExitStack):
    """Config files are written to `folder`, so relative paths in settings lead there."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self._count: Counter[str] = Counter()

    def own(self, thing: Owned) -> Owned:
        """Closes `thing` when the lab ends."""
        self.callback(thing.close)
        return thing

    def write(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def background(self, program: str | Path, *arguments: object, env: Mapping[str, str] | None = None) -> Process:
        """Starts one of our programs by name, or an outside one by path."""
        path = binary(program) if isinstance(program, str) else program
        process = self.own(Process([path, *arguments], self._new_file(path.name, ".log"), env))
        process.spawn()
        return process

    def daemon(
        self, program: str, settings: Mapping[str, Any], wait_for: str | None = "/readyz", **options: Any
    ) -> Daemon:
        """Starts a daemon and waits for it; with `wait_for=None` only writes its config. Options go to `Daemon`."""
        daemon = self.own(Daemon(program, settings, self._new_file(program, ".toml"), **options))
        if wait_for:
            daemon.start(wait_for)
        return daemon

    def zdb(self, settings: Mapping[str, Any] | None = None, **options: Any) -> Daemon:
        """A ZDB, on the sample map unless `settings` has its own `service`."""
        return self.daemon("zdb", {"service": [SAMPLE_SERVICE], **(settings or {})}, **options)

    def gmlc(
        self, zdb_url: str, msc: Reachable | None = None, settings: Mapping[str, Any] | None = None, **options: Any
    ) -> Daemon:
        """A GMLC with a new SQLite store and ten keys for zone 11001. Each of `settings` replaces a default."""
        settings = settings or {}
        defaults = {
            "store": {"path": self._new_file("calls", ".db")},
            "zdb": {"urls": [zdb_url], "service": "emergency"},
            "msc": [{"number": MSC_NUMBER, "url": msc.url}] if msc else None,
            "pool": None if "pools_file" in settings else [{"zone": "11001", "esrks": ["2022110000-2022110009"]}],
        }
        # A busy machine must not look like a failed ZDB or disk, except in tests of those timers.
        timers = {"zdb": "10s", "store": "10s", **settings.get("timers", {})}
        return self.daemon("gmlc", {**defaults, **settings, "timers": timers}, **options)

    def _new_file(self, stem: str, suffix: str) -> Path:
        self._count[stem] += 1
        return self.folder / f"{stem}-{self._count[stem]}{suffix}"
