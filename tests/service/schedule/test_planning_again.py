"""A cluster is planned again around its fixed spans when whole rides do not fit."""

import pytest

from app.schedule.plans import reassign_after
from app.schedule.repair import Unassigned
from app.schedule.schedule import Schedule
from app.service.transaction import transactions
from app.service.transaction.known_plans import KnownPlans
from app.service.upkeep import retry_at_risk
from tests.scheme import answer, at, household, trip
from tests.service.households.own import add, itinerary
from tests.service.neighbours import DAILY, at_risk, clashing, neighbours, next_day, rides, withdraw


@pytest.mark.both_stores
def test_a_withdrawal_moves_pick_ups_and_tells_each_household_its_own(audited):
    scheme = neighbours(audited(), *clashing(**DAILY))
    before = rides(scheme)
    out = before["work@2030-04-13"]["vehicle_id"]
    foreseen = withdraw(scheme, out, "72:00", "120:00", "?dry_run=true")
    assert rides(scheme) == before
    assert withdraw(scheme, out, "72:00", "120:00")["trips"] == foreseen["trips"]
    after = rides(scheme)
    assert not at_risk(scheme)
    moved = {key for key in before if after[key]["pickup"] != before[key]["pickup"]}
    assert moved == {"school@2030-04-13", "school@2030-04-14"}
    assert after["school@2030-04-13"]["pickup"] == at("80:20")
    told = scheme.events("trip.moved", scheme.key("household", household_id="hb"))
    assert {it["data"]["trip_id"]: it["data"]["pickup"] for it in told} == {
        key: after[key]["pickup"] for key in moved
    }
    assert [it["data"]["previous_pickup"] for it in told] == [at("80:00"), at("104:00")]
    scheme.plan(effort="thorough")
    next_day(scheme, "29:00")
    assert not at_risk(scheme)
    assert rides(scheme)["school@2030-04-13"] == after["school@2030-04-13"]


def test_the_daily_extension_plans_around_a_withdrawal(audited):
    scheme = neighbours(audited(), *clashing(**DAILY))
    withdraw(scheme, "one", "216:00", "240:00")
    next_day(scheme, "29:00")
    assert {rides(scheme)[f"{it}@2030-04-19"]["vehicle_id"] for it in ("work", "school")} == {"two"}
    assert not at_risk(scheme)


def test_a_household_can_add_a_trip_that_fits_around_a_withdrawal(audited):
    scheme = neighbours(audited(), clashing()[1])
    withdraw(scheme, "two", "06:00", "12:00")
    assert add(scheme, 0, 6, "08:00", shareable=False)["vehicle_id"] == "one"
    assert not at_risk(scheme)


@pytest.mark.parametrize(
    ("safe_s", "status", "lost"), [(0, "displaced", 0), (86400, "confirmed", 1)]
)
def test_owners_come_before_a_rental_unless_it_is_safe(audited, safe_s, status, lost):
    scheme = neighbours(audited(rental_safe_s=safe_s), clashing()[0])
    rental = scheme.book(0, "07:00", "12:00")
    withdraw(scheme, rides(scheme)["work"]["vehicle_id"], "06:00", "23:00")
    assert (scheme.rental(rental)["status"], len(at_risk(scheme))) == (status, lost)


def test_a_stand_in_is_used_before_a_rental_is_displaced_but_after_the_own_vehicles(audited):
    scheme = neighbours(audited(), *clashing(), trip("noon", "ha", 0, 3, "12:00"), others="x")
    withdraw(scheme, "x", "11:00", "11:01")
    withdraw(scheme, "one", "06:00", "23:00")
    assert {each["vehicle_id"] for each in rides(scheme).values()} == {"two"}


def test_a_stand_in_lasts_after_a_sale_and_the_preview_says_that_the_cluster_is_short(audited):
    scheme = neighbours(audited(), *clashing(0, **DAILY), others="x")
    preview = answer(scheme.http.delete("/v1/admin/vehicles/one?dry_run=true"))
    assert preview["short_clusters"] == [
        {"cluster_id": "a", "trips_on_stand_ins": 9, "trips_at_risk": 0}
    ]
    answer(scheme.http.delete("/v1/admin/vehicles/one"))
    for day in range(1, 12):
        next_day(scheme, f"{24 * day + 5}:00")
        today = {
            it["vehicle_id"] for key, it in rides(scheme).items() if key.endswith(f"-{10 + day}")
        }
        assert today == {"two", "x"}
    assert scheme.events("trip.unplanned") == scheme.events("trip.at_risk") == []
    unplanned = [it for own in ("ha", "hb") for it in itinerary(scheme, own)["unplanned"]]
    assert not rides(scheme).keys() & {each["trip_id"] for each in unplanned}
    answer(scheme.http.post("/v1/admin/vehicles", json=[{"vehicle_id": "new", "cluster_id": "a"}]))
    scheme.plan()
    assert {each["vehicle_id"] for each in rides(scheme).values()} == {"two", "new"}


def test_a_ride_whose_stand_in_is_needed_at_home_gets_one_other(audited):
    scheme = neighbours(audited(), *clashing(0, **DAILY), others="xyz")
    answer(scheme.http.delete("/v1/admin/vehicles/one"))
    scheme.plan()
    (lender,) = {each["vehicle_id"] for each in rides(scheme).values()} - {"one", "two"}
    scheme.load(trips=[trip("own", f"h{lender}", 1, 9, "08:00", **DAILY)])
    scheme.plan(effort="thorough")
    assert lender not in {each["vehicle_id"] for each in rides(scheme).values()}
    assert not at_risk(scheme)


def test_a_ride_that_two_clusters_plans_leave_over_gets_one_stand_in(audited):
    scheme = neighbours(audited(), clashing()[0], vehicles=["one"], others="xy")
    withdraw(scheme, "one", "06:00", "12:00")

    def leave_over_twice(uow):
        (vehicle,) = map(uow.fleet.get, uow.fleet.ids_serving("a"))
        (ride,) = (it for it in vehicle.fixed if it.ride and it.ride.cluster_id == "a")
        # Once while a vehicle still has it, and then twice while none has.
        uow.change(reassign_after, [], [Unassigned("one", ride)])
        assert uow.fleet.ids_serving("a") == [vehicle.id]
        uow.change(Schedule.set, vehicle.state, set(vehicle.commitments()) - {ride})
        uow.change(reassign_after, [], [Unassigned("one", ride)] * 2)
        return uow.fleet.ids_serving("a")

    assert len(scheme.context.transactions.write(leave_over_twice)) == 1


def test_a_trip_that_was_changed_under_way_keeps_its_later_ride_when_a_stand_in_is_lost(audited):
    errand = trip("errand", "ha", 6, 9, "10:00")
    scheme = neighbours(audited(), errand, vehicles=["one"], others="xy")
    scheme.clock.set("10:01")
    scheme.load(trips=[trip("errand", "ha", 7, 9, "14:00")])
    scheme.plan()
    (moved,) = withdraw(scheme, "one", "13:00", "16:00")["trips"]
    scheme.load(trips=[trip("own", f"h{moved['vehicle_id']}", 1, 20, "14:00")])
    scheme.plan()
    later = rides(scheme)["errand"]
    assert later["pickup"] == at("14:00")
    assert {later["vehicle_id"], moved["vehicle_id"]} == {"x", "y"}


@pytest.mark.postgres
def test_a_withdrawal_that_takes_long_to_decide_is_still_made(audited, monkeypatch):
    scheme = neighbours(audited(), *clashing(**DAILY))
    # Every decision now takes longer than one may at first.
    monkeypatch.setattr(transactions, "_FRESH_S", 0)
    monkeypatch.setitem(transactions.Transactions.attempt.__kwdefaults__, "fresh_s", 0)
    assert withdraw(scheme, "one", "24:00", "168:00")["trips"]
    assert not at_risk(scheme)


def test_a_spare_takes_the_last_planned_day_too(audited):
    scheme = neighbours(audited(), clashing(**DAILY)[0])
    answer(
        scheme.http.delete(f"/v1/admin/vehicles/{rides(scheme)['work@2030-04-18']['vehicle_id']}")
    )
    assert len(rides(scheme)) == 9
    assert not at_risk(scheme)


def test_a_late_return_puts_a_ride_off_within_its_window(audited):
    scheme = neighbours(audited(), clashing()[1], vehicles=["one"])
    rental = scheme.book(0, "06:00", "07:30")
    scheme.clock.set("06:00")
    answer(scheme.act(rental, "pickup"))
    answer(scheme.act(rental, "delay", expected_return=at("08:30")))
    assert (rides(scheme)["school"]["pickup"], at_risk(scheme)) == (at("08:30"), set())


def test_without_the_planner_a_withdrawal_stands_and_the_backlog_plans_again(audited, monkeypatch):
    scheme = neighbours(audited(), *clashing())
    with monkeypatch.context() as patch:
        patch.setattr(KnownPlans, "fetch", KnownPlans.forgo)
        withdraw(scheme, "one", "06:00", "23:00")
    assert len(at_risk(scheme)) == 1
    scheme.clock.set("05:01")
    retry_at_risk(scheme.context)
    assert not at_risk(scheme)


def test_a_ride_goes_on_if_its_vehicle_is_put_back_at_once(audited):
    scheme = neighbours(audited(), clashing()[0], vehicles=["one"])
    scheme.clock.set("08:05")
    broken = answer(scheme.http.post("/v1/admin/vehicles/one/breakdowns"), 201)
    assert at_risk(scheme) == {"work"}
    scheme.clock.set("08:07")
    answer(scheme.http.delete(f"/v1/admin/vehicles/one/withdrawals/{broken['id']}"), 204)
    assert not at_risk(scheme)
    assert len(scheme.events("trip.recovered")) == 1
    assert scheme.free_windows()["one"][-1]["earliest_departure"] == at("08:12")


@pytest.mark.parametrize(("slack_s", "vehicle_id"), [(3600, "one"), (1800, "x")])
def test_after_a_late_return_a_stand_in_comes_only_before_a_tight_plan(
    audited, slack_s, vehicle_id
):
    scheme = neighbours(audited(), clashing(slack_s)[1], vehicles=["one"], others="x")
    rental = scheme.book(0, "06:00", "07:30")
    scheme.clock.set("06:00")
    answer(scheme.act(rental, "pickup"))
    answer(scheme.act(rental, "delay", expected_return=at("08:30")))
    assert (rides(scheme)["school"]["vehicle_id"], at_risk(scheme)) == (vehicle_id, set())


@pytest.mark.both_stores
def test_owners_take_back_a_vehicle_that_stands_in_for_another_cluster(audited):
    scheme = neighbours(audited(), clashing()[0], others="x")
    scheme.load(trips=[trip("theirs", "hx", 1, 7, "08:00")])
    scheme.plan()
    withdraw(scheme, "x", "06:00", "12:00")
    own, lent = (scheme.served_by()[each] for each in ("work", "theirs"))
    assert {own, lent} == {"one", "two"}
    trips = withdraw(scheme, own, "06:00", "12:00")["trips"]
    assert [tuple(each.values()) for each in trips] == [
        ("work", "moved", lent, None),
        ("theirs", "at_risk", "x", "owner_trip"),
    ]


def test_a_stand_in_is_not_taken_back_if_that_serves_no_more_trips(audited):
    scheme = neighbours(audited(), *clashing(0), others="x")
    scheme.load(trips=[trip("theirs", "hx", 1, 2, "11:00")])
    scheme.plan()
    withdraw(scheme, "x", "06:00", "12:00")
    lent = scheme.served_by()["theirs"]
    trips = withdraw(scheme, ({"one", "two"} - {lent}).pop(), "06:00", "12:00")["trips"]
    assert [each["change"] for each in trips] == ["at_risk"]
    assert scheme.served_by()["theirs"] == lent


def test_a_stand_in_ends_when_the_withdrawal_is_called_off(audited):
    scheme = neighbours(audited(), clashing(**DAILY)[0], vehicles=["one"], others="x")
    # The second of these days is the last that is planned, and is not yet for rent.
    withdrawal = withdraw(scheme, "one", "168:00", "216:00")
    assert [each["vehicle_id"] for each in withdrawal["trips"]] == ["x", "x"]
    answer(scheme.http.delete(f"/v1/admin/vehicles/one/withdrawals/{withdrawal['id']}"), 204)
    assert {each["vehicle_id"] for each in rides(scheme).values()} == {"one"}
    assert [it["data"]["vehicle_id"] for it in scheme.events("trip.")] == ["x", "x", "one", "one"]


@pytest.mark.parametrize("ends_h", [72, 480])
def test_a_plan_retires_no_vehicle_while_another_is_withdrawn(audited, ends_h):
    scheme = audited()
    scheme.load([household(each, 0, "a") for each in ("ha", "hb")], clashing(0, **DAILY))
    scheme.plan()
    answer(scheme.http.delete("/v1/households/hb/trips/school"), 204)
    withdraw(scheme, "a-1", f"{ends_h - 48}:00", f"{ends_h}:00")
    assert scheme.plan()["fleet_after"] == 2
    assert not at_risk(scheme)
    next_day(scheme, f"{ends_h + 1}:00")
    assert scheme.plan()["fleet_after"] == 1


def test_a_ride_that_a_stand_ins_owners_ousted_does_not_keep_coming_back(audited):
    scheme = neighbours(audited(), clashing()[0], others="x")
    scheme.load(trips=[trip("theirs", "hx", 1, 7, "08:02")])
    scheme.plan()
    answer(scheme.http.delete("/v1/admin/vehicles/x"))
    withdraw(scheme, scheme.served_by()["work"], "06:00", "12:00")
    told = scheme.events("trip.")
    retry_at_risk(scheme.context)
    withdraw(scheme, scheme.served_by()["work"], "50:00", "51:00")
    assert scheme.events("trip.") == told
    assert not at_risk(scheme)


def test_a_stand_in_on_the_last_planned_day_leaves_its_owners_their_margin(audited):
    scheme = neighbours(audited(), clashing(**DAILY)[0], vehicles=["one"], others="x")
    scheme.load(trips=[trip("theirs", "hx", 6, 1, "08:10", **DAILY)])
    scheme.plan()
    trips = withdraw(scheme, "one", "168:00", "216:00")["trips"]
    assert [each["change"] for each in trips] == ["at_risk"] * 2
