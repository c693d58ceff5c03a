import pytest

from app.audit.run import audit


@pytest.fixture
def audited(open_scheme):
    """Opens a scheme with a time zone, which must pass the audit at the end of the test."""
    opened = []

    def open_one(**settings):
        opened.append(open_scheme(timezone="UTC", **settings))
        return opened[-1]

    yield open_one
    assert audit(opened[-1].context).faults == []
