import pytest

from app.allocation.allocator import warm_up


@pytest.fixture(scope="session", autouse=True)
def compiled():
    warm_up()
