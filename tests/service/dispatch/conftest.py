import pytest

from app.audit.run import audit
from app.service.group_commit import sync_and_settle


@pytest.fixture
def scheme(scheme):
    """Whatever a test does, the audit must pass afterwards."""
    yield scheme
    sync_and_settle(scheme.context)
    assert audit(scheme.context).faults == []
