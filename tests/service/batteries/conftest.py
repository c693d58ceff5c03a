import pytest

from app.audit.run import audit
from app.service.group_commit import sync_and_settle
from tests.service.batteries.electric import ELECTRIC


@pytest.fixture
def scheme(open_scheme):
    """An electric scheme. Whatever a test does, the audit must pass afterwards."""
    scheme = open_scheme(**ELECTRIC)
    yield scheme
    sync_and_settle(scheme.context)
    assert audit(scheme.context).faults == []
