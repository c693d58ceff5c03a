import pytest

from app.audit.run import audit


@pytest.fixture
def scheme(open_scheme):
    """A scheme with a time zone, which must pass the audit at the end of the test."""
    scheme = open_scheme(timezone="UTC")
    yield scheme
    assert audit(scheme.context).faults == []
