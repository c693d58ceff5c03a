import pytest

from app.allocation.allocator import warm_up
from tests.osrm import osrm, town_graph

__all__ = ["osrm", "town_graph"]


@pytest.fixture(scope="session", autouse=True)
def compiled():
    warm_up()
