"""Needs, preferred times and longest rides."""

from app.domain.recurrence.occurrences import occurrences
from tests.files.samples import (
    ENDS,
    LOCAL,
    OUT,
    WINDOW,
    ZONE,
    at,
    only_fault,
    requests,
    trips,
    trips_file,
)

MORE = ",needs,preferred_departure,preferred_arrival,max_ride_s"


def test_a_trip_keeps_its_wishes():
    row = f"t,007,{OUT},{WINDOW},Wheelchair child_seat,08:10,2030-04-10T08:40-04:00,900"
    (trip,) = trips(trips_file(row, more=MORE), timezone=ZONE).items
    assert (trip.needs, trip.max_ride_s) == ({"wheelchair", "child_seat"}, 900)
    assert (trip.preferred_departure, trip.preferred_arrival) == (at("08:10"), at("08:40"))


def test_a_preferred_time_takes_the_date_that_puts_it_in_the_window():
    (trip,) = trips(trips_file(f"t,007,{OUT},23:40,00:30,,,00:10,", more=MORE), **LOCAL).items
    assert trip.preferred_arrival == at("00:10", day=11)


def test_a_preferred_time_outside_the_window_is_refused():
    fault = only_fault(trips, trips_file(f"t,007,{OUT},{WINDOW},,,09:01,", more=MORE), **LOCAL)
    assert (fault.row, fault.field) == (2, "preferred_arrival")


def test_a_diary_prefers_its_reported_times_on_every_day_that_it_recurs():
    content = f"trip_id,household_id,{ENDS},depart,arrive,rrule\nt,007,{OUT},08:00,08:30,FREQ=DAILY"
    (trip,) = trips(content, **LOCAL).items
    days = occurrences(trip, ZONE, at("00:00"), at("00:00", day=12))
    assert [(each.preferred_departure, each.preferred_arrival) for each in days] == [
        (at("08:00", day), at("08:30", day)) for day in (10, 11)
    ]


def test_a_request_keeps_its_needs():
    content = f"request_id,{ENDS},earliest_departure,latest_arrival,needs\nr,{OUT},{WINDOW},ramp"
    assert requests(content).items[0].needs == {"ramp"}
