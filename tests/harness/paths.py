"""Where the binaries, outside programs and data are."""

import os
import shutil
from pathlib import Path
from typing import NoReturn

import pytest

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "fixtures"


def binary(name: str) -> Path:
    """One of our programs, from `target/debug` or the folder in `GMLC_BIN_DIR`."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    path = Path(os.environ.get("GMLC_BIN_DIR", target / "debug")).resolve() / name
    if not path.exists():
        raise FileNotFoundError(f"{path} is not built: run `cargo build`")
    return path


def shared_path(*parts: str) -> Path:
    """A path in the folder of outside data beside the repository."""
    shared = ROOT.parent / "shared"
    if not shared.is_dir():
        unavailable(f"{shared} is missing")
    return shared.joinpath(*parts)


def tool(name: str, *folders: Path) -> Path:
    """An outside program, looked for in `folders` and then on the PATH."""
    search = [*map(str, folders), os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]
    found = shutil.which(name, path=os.pathsep.join(search))
    if found is None:
        unavailable(f"{name} is not installed: see tests/debian-packages.txt")
    return Path(found)


def unavailable(reason: str) -> NoReturn:
    """Skips the test, except in CI, where a skip would hide that it never runs."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)
