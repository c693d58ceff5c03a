"""A running scheme on 31 March 2030, when a month ends and Europe's clocks go forward."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.audit.run import audit
from app.domain.times import HOUR_S
from app.worker.steps import steps_of
from tests.scheme import answer, household, km

ZONE = "Europe/Zurich"


def local(day_and_time):
    return datetime.fromisoformat(f"2030-{day_and_time}").replace(tzinfo=ZoneInfo(ZONE))


def window(start, end):
    return {
        "earliest_departure": local(start).isoformat(),
        "latest_arrival": local(end).isoformat(),
    }


def statement(scheme, first, last):
    days = {"first_day": f"2030-{first}", "last_day": f"2030-{last}"}
    return answer(scheme.http.get("/v1/clusters/a/statement", params=days))


@pytest.mark.both_stores
def test_trips_keep_their_hour_and_the_month_closes(open_scheme):
    scheme = open_scheme(timezone=ZONE, horizon_days=2, improve_every_s=0)
    scheme.clock.now = int(local("03-29T00:00").timestamp())
    tariff = {"currency": "CHF", "per_hour_minor": 600, "vehicle_day_cost_minor": 2400}
    answer(scheme.http.put("/v1/admin/tariff", json=tariff))
    daily = {"trip_id": "t", "household_id": "h", "origin": km(0), "destination": km(6)}
    daily |= {"rrule": "FREQ=DAILY", **window("03-29T08:00", "03-29T08:10")}
    scheme.load([household("h", 0, "a")], [daily])
    scheme.plan()
    steps, pickups = steps_of(scheme.context, 0), set()

    def live_until(moment):
        while scheme.clock.now < local(moment).timestamp():
            scheme.clock.now = min(scheme.clock.now + 6 * HOUR_S, int(local(moment).timestamp()))
            for step in steps:
                step.run(scheme.context)
            scheme.work()
            stops = scheme.vehicles()["a-1"]["stops"]
            pickups.update(each["at"] for each in stops if each["kind"] == "pickup")

    live_until("03-30T12:00")
    # Four hours on the clock, and three in fact.
    night = {"origin": km(6), "duration_s": 3 * HOUR_S, **window("03-31T00:00", "03-31T04:00")}
    rental = answer(scheme.http.post("/v1/rentals", json=night), 201)
    assert (rental["end"], rental["price_minor"]) == ("2030-03-31T04:00:00+02:00", 1800)

    live_until("03-31T23:59")
    assert not statement(scheme, "03-01", "03-31")["final"]
    live_until("04-01T00:01")
    march = statement(scheme, "03-01", "03-31")
    assert (march["final"], march["income_minor"], march["cost_minor"]) == (True, 1800, 3 * 2400)
    live_until("04-03T00:01")
    assert statement(scheme, "03-01", "03-31") == march
    assert statement(scheme, "04-01", "04-02")["cost_minor"] == 2 * 2400
    days = ["03-29", "03-30", "03-31", "04-01", "04-02", "04-03"]
    assert sorted(pickups)[:6] == [local(f"{day}T08:00").isoformat() for day in days]
    assert audit(scheme.context).faults == []
