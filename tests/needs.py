"""For tests of programs that pip cannot install, such as Chromium and OSRM."""

import os
from typing import NoReturn

import pytest


def unavailable(reason: str) -> NoReturn:
    """Skips the test. In CI it fails instead, so that a broken install cannot pass unseen."""
    if os.environ.get("COFLEET_TEST_REQUIRE_ALL") == "1":
        pytest.fail(f"{reason} (COFLEET_TEST_REQUIRE_ALL is set)", pytrace=False)
    pytest.skip(reason)
