"""Planning again saves what rides it can in an electric cluster, and keeps the promise."""

from app.schedule.schedule import Schedule
from app.service.households import local_change
from tests.scheme import answer, at, problem, seconds, trip
from tests.service.batteries.electric import sessions
from tests.service.households.own import add, try_to_add
from tests.service.neighbours import at_risk, clashing, neighbours, reserve, rides, withdraw


def test_a_pick_up_moves_when_a_vehicle_is_out(scheme):
    neighbours(scheme, *clashing())
    withdraw(scheme, "one", "06:00", "23:00")
    assert (rides(scheme)["school"]["pickup"], at_risk(scheme)) == (at("08:20"), set())


def test_a_ride_that_no_battery_can_make_does_not_spoil_the_plan_for_the_others(scheme):
    # One vehicle has the time for all four, but the charge for only one of the long ones.
    neighbours(
        scheme, *clashing(), trip("far", "ha", 0, 15, "10:00"), trip("on", "hb", 0, 16, "11:00")
    )
    withdraw(scheme, rides(scheme)["work"]["vehicle_id"], "06:00", "23:00")
    assert at_risk(scheme) == {"on"}


def test_a_reservation_is_refused_if_the_other_vehicle_lacks_the_charge_for_the_rides(scheme):
    there_and_back = trip("a", "ha", 0, 14, "08:00"), trip("b", "hb", 0, -14, "08:00", 5400)
    before = rides(neighbours(scheme, *there_and_back))
    for hours in (4, 40):
        problem(reserve(scheme, "07:00", hours * 3600), 409, "no_vehicle")
        assert rides(scheme) == before
    answer(reserve(scheme, "14:00", 3600), 201)


def test_a_large_clusters_new_trip_may_not_take_the_reserve(scheme, monkeypatch):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    neighbours(scheme, trip("work", "hb", 0, 18, "08:00"), vehicles=["one"])
    problem(try_to_add(scheme, 18, 23, "08:40"), 409, "trip_does_not_fit")
    add(scheme, 18, 22, "08:40")
    assert not at_risk(scheme)


def test_charging_ends_in_time_for_a_ride_though_another_may_be_served_late(scheme):
    morning = trip("out", "ha", 0, 9, "11:00"), trip("back", "ha", 9, 0, "11:30")
    neighbours(scheme, *morning, trip("far", "hb", -6, 0, "13:00"), vehicles=["one"])
    assert sessions(scheme, "one")[0] == "11:45-12:45"

    def flag_another(uow):
        ride = uow.fleet["one"].fixed[-1]
        late = ride._replace(id="late", start=ride.start - 1, standing="late")
        return uow.change(Schedule.add, "one", late).standing, uow.fleet["one"].energy.sessions[0]

    standing, session = scheme.context.transactions.dry_run(flag_another)
    assert (standing, session.end) == ("late", seconds("12:45"))
