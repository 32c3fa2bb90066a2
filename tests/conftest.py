"""Fixtures that every outside test may use."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from harness import Lab, MockMsc, MockZdb, Postgres, shared_path


@pytest.fixture
def lab(tmp_path: Path) -> Iterator[Lab]:
    """Starts daemons and mocks for one test and stops them after it."""
    with Lab(tmp_path) as lab:
        yield lab


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Lab]:
    """Like `lab`, for daemons that all the tests of a file share."""
    with Lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture
def msc(lab: Lab) -> MockMsc:
    return lab.own(MockMsc())


@pytest.fixture
def mock_zdb(lab: Lab) -> MockZdb:
    return lab.own(MockZdb())


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of outside data. Without it the test is skipped, or fails in CI."""
    return shared_path()


@pytest.fixture(scope="session")
def postgres() -> Iterator[Postgres]:
    """A server that the whole run shares: take a `new_database()`, and do not stop it."""
    with Postgres(fsync="off") as server:
        yield server
