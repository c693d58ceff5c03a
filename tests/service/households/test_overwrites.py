"""Uploading trips again, after their households have changed them."""

import pytest

from tests.scheme import answer, trip

DAILY, ONCE = trip("daily", "ha", 0, 1, "20:00", rrule="FREQ=DAILY"), trip("t", "ha", 1, 0, "22:00")
PATH = "/v1/households/ha/trips"
pytestmark = pytest.mark.both_stores


@pytest.fixture
def scheme(open_scheme):
    scheme = open_scheme(timezone="UTC", horizon_days=2).commuters(0)
    scheme.load(trips=[DAILY, ONCE])
    scheme.plan()
    return scheme


def upload(scheme, *rows):
    loaded = answer(scheme.http.post("/v1/admin/trips", json=list(rows)))
    return loaded["changed"], loaded["warnings"]


def test_a_day_that_a_member_skipped_stays_skipped(scheme):
    answer(scheme.http.delete(f"{PATH}/daily@2030-04-11"), 204)
    assert upload(scheme, DAILY, ONCE) == (0, [])
    for passengers in (2, 3):
        assert upload(scheme, DAILY | {"passengers": passengers})[0] == 1
        scheme.plan()
        assert "daily@2030-04-11" not in scheme.served_by()


def test_what_else_is_undone_is_named(scheme):
    answer(scheme.http.patch(f"{PATH}/daily", json={"passengers": 2}))
    answer(scheme.http.delete(f"{PATH}/t"), 204)
    assert upload(scheme, DAILY, ONCE)[1] == [
        "Their households had changed these trips, which now follow the file: 'daily'",
        "These trips had been removed, and are back: 't'",
    ]


def test_days_that_a_file_skipped_come_back_with_a_warning(scheme):
    assert upload(scheme, DAILY | {"except_dates": "2030-04-11"}) == (1, [])
    assert upload(scheme, DAILY) == (1, ["These trips had skipped days, which are back: 'daily'"])
