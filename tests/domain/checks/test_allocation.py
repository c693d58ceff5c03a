import pytest

from app.domain.checks.allocation import check_allocation
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import FreeWindow
from tests.allocation.tiny import A, B, C, Table, ask

WINDOWS = [FreeWindow("v", A, A, 0, 1000), FreeWindow("v", A, A, 1000, 3000)]
REQUESTS = [ask("one", B, C, 50, 200, 1500, passengers=2), ask("two", B, B, 0, 500, 2000)]
SOUND = [("one", "v", 100, 300), ("two", "v", 400, 900)]


def test_a_schedule_with_no_second_to_spare_passes():
    assert check_allocation(WINDOWS, REQUESTS, SOUND, Table(), seats=2) == []


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        ([("one", "v", 99, 299)], "reaches one 1 s late"),
        ([SOUND[0], ("two", "v", 399, 899)], "reaches two 1 s late"),
        ([("two", "v", 401, 901)], "back for its owner 1 s late"),
        ([SOUND[0], ("two", "v", 200, 700)], "reaches two 200 s late"),
        ([("one", "v", 100, 299)], "lasts 199 s"),
        ([("one", "v", 40, 240)], "before its earliest"),
        ([("one", "v", 1551, 1751)], "after its latest"),
        ([("two", "v", 700, 1200)], "not inside a free window"),
        ([("two", "w", 400, 900)], "not inside a free window"),
        ([SOUND[0], ("one", "v", 1100, 1300)], "served 2 times"),
        ([("three", "v", 100, 300)], "never requested"),
    ],
)
def test_each_kind_of_fault_is_found(assignments, words):
    assert words in "\n".join(check_allocation(WINDOWS, REQUESTS, assignments, Table(), seats=4))


def test_seats_impossible_legs_and_rush_hours_count():
    assert "seats" in check_allocation(WINDOWS, REQUESTS, SOUND, Table(), seats=1)[0]
    for travel in (Table({(C, B): IMPOSSIBLE_S}), Table(traffic=Traffic((300, 400), (300, 350)))):
        assert "reaches two" in check_allocation(WINDOWS, REQUESTS, SOUND, travel, seats=4)[0]
