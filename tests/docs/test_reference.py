"""The manual's tables name every event type, error code and setting."""

import re
from pathlib import Path
from typing import get_args

from app.domain.events import EventType
from app.service.errors import Code
from app.service.settings import ServiceSettings

DOCS = Path(__file__).parents[2] / "docs"


def quoted_in_tables(page):
    """Return the code spans of a page's tables, in order."""
    rows = [line for line in (DOCS / page).read_text("utf-8").splitlines() if line.startswith("|")]
    return re.findall(r"`([^`]+)`", "\n".join(rows))


def test_every_event_type_is_listed():
    listed, kind = set(), ""
    for span in quoted_in_tables("apps.md"):
        # As in "`rental.held`, `.confirmed`".
        kind = span.partition(".")[0] or kind
        listed.add(f"{kind}.{span.partition('.')[2]}")
    assert set(get_args(EventType)) - listed == set()


def test_every_error_code_is_listed():
    assert set(get_args(Code)) - set(quoted_in_tables("rentals.md")) == set()


def test_every_setting_is_listed():
    names = {name.upper() for name in ServiceSettings.model_fields}
    assert names - set(quoted_in_tables("settings.md")) == set()
