"""Waiting for a condition, so that a busy machine makes a test slow and not wrong."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE_S = 30.0


def wait_until(condition: Callable[[], T | None], what: str = "a condition", timeout: float = PATIENCE_S) -> T:
    """Polls `condition` and returns its first true value."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value
