"""The register: adopting, adding, changing, moving and selling vehicles."""

import pytest

from app.audit.run import audit
from app.demo.seed import register_fleet, settle_town
from app.service.upkeep import retry_at_risk
from tests.scheme import answer, at, faulty_fields, household, problem, trip

VEHICLES = "/v1/admin/vehicles"


@pytest.fixture
def scheme(open_scheme):
    """A scheme that must pass the audit at the end of the test."""
    scheme = open_scheme(timezone="UTC")
    yield scheme
    assert audit(scheme.context).faults == []


def register(scheme, vehicle_id, cluster_id, **fields):
    """Add or replace one vehicle, and return the answer."""
    row = {"vehicle_id": vehicle_id, "cluster_id": cluster_id, **fields}
    return answer(scheme.http.post(VEHICLES, json=[row]))


def listed(scheme):
    """Return the register's entries, by id."""
    return {each["vehicle_id"]: each for each in answer(scheme.http.get(VEHICLES))["vehicles"]}


def cluster(scheme, cluster_id):
    """Return one cluster's status."""
    clusters = answer(scheme.http.get("/v1/admin/clusters"))["clusters"]
    return next(each for each in clusters if each["id"] == cluster_id)


def changes(effects, key):
    """Return what became of each rental or trip, and why."""
    return {each[f"{key}_id"]: (each["change"], each["cause"]) for each in effects[f"{key}s"]}


def test_the_first_entry_adopts_every_cluster_and_disturbs_no_booking(scheme):
    rental = scheme.commuters(0, 20).book(6, "10:00", "11:00")
    before = scheme.vehicles()
    assert answer(scheme.http.get(VEHICLES)) == {"vehicles": [], "next": None, "registered": False}

    done = register(scheme, "van", "a", seats=7, features="Wheelchair", label="M-CF 1")

    assert (done["adopted"], done["changed"], done["rentals"], done["trips"]) == (2, 1, [], [])
    assert list(listed(scheme)) == ["a-1", "b-1", "van"]
    assert listed(scheme)["van"]["features"] == ["wheelchair"]
    assert {key: scheme.vehicles()[key] for key in before} == before
    assert scheme.rental(rental) == rental
    assert (
        register(scheme, "van", "a", seats=7, features="wheelchair", label="M-CF 1")["changed"] == 0
    )


def test_adopting_is_a_step_by_itself_and_keeps_the_features_that_trips_need(scheme):
    scheme.commuters(0).load(trips=[trip("clinic", "ha", 6, 7, "12:00", needs="wheelchair")])
    scheme.plan()
    assert answer(scheme.http.post(f"{VEHICLES}/adopt")) == {"adopted": 1}
    assert answer(scheme.http.post(f"{VEHICLES}/adopt")) == {"adopted": 0}
    assert listed(scheme)["a-1"]["features"] == ["wheelchair"]
    assert not cluster(scheme, "a")["stale"]


def test_a_file_is_stored_whole_or_not_at_all(scheme):
    scheme.commuters(0)
    rows = "vehicle_id;cluster_id;seats;label\nx;a;2;=1+1\ny;{};;\n"
    assert faulty_fields(scheme.http.post(VEHICLES, content=rows.format("z"))) == ["cluster_id"]
    assert answer(scheme.http.post(f"{VEHICLES}?dry_run=true", content=rows.format("a")))["adopted"]
    assert not answer(scheme.http.get(VEHICLES))["registered"]

    answer(scheme.http.post(VEHICLES, content=rows.format("a")))
    entries = [(each["seats"], each["label"]) for each in listed(scheme).values()]
    assert entries == [(4, None), (2, "=1+1"), (4, None)]
    first = answer(scheme.http.get(VEHICLES, params={"limit": 2}))
    rest = answer(scheme.http.get(VEHICLES, params={"after": first["next"]}))
    assert [each["vehicle_id"] for each in rest["vehicles"]] == ["y"]


def test_vehicles_registered_before_any_plan_are_the_fleet(scheme):
    scheme.load([household("h", 0, "a")], [trip("t", "h", 0, 6, "08:00")])
    register(scheme, "car", "a")
    problem(scheme.try_to_book(0, "08:00", "09:00"), 409, "no_vehicle")
    scheme.plan()
    assert scheme.served_by() == {"t": "car"}
    assert scheme.book(6, "10:00", "11:00")["vehicle_id"] == "car"


def test_a_plan_adds_no_vehicle_but_advises_one_and_tells_the_household(scheme):
    scheme.commuters(0)
    answer(scheme.http.post(f"{VEHICLES}/adopt"))
    scheme.load([household("h2", 0, "a")], [trip("south", "h2", 0, -6, "08:00")])
    scheme.plan()

    status, schedule = cluster(scheme, "a"), scheme.schedule()
    assert [status[it] for it in ("fleet_size", "advised_fleet_size", "lower_bound")] == [1, 2, 2]
    proof = schedule["clusters"][0]["advice"]
    assert sorted(proof["explanation"]["clashing_trips"]) == ["a-out", "south"]
    assert [each["trip_id"] for each in schedule["unplanned"]] == ["south"]
    told = scheme.events("trip.unplanned", scheme.key("household", household_id="h2"))
    assert [each["data"]["trip_id"] for each in told] == ["south"]
    assert not scheme.events("trip.unplanned", scheme.key("household", household_id="ha"))
    itinerary = answer(scheme.http.get("/v1/households/h2/itinerary"))
    assert [each["trip_id"] for each in itinerary["unplanned"]] == ["south"]

    assert register(scheme, "second", "a")["stale_clusters"] == ["a"]
    scheme.plan()
    assert scheme.schedule()["unplanned"] == []


def test_a_spare_vehicle_stays_with_its_rental_while_its_owners_are_away(scheme):
    daily = trip("t", "h", 0, 6, "08:00", rrule="FREQ=DAILY")
    scheme.load([household("h", 0, "a")], [daily])
    scheme.plan()
    answer(scheme.http.post(f"{VEHICLES}/adopt"))
    rental = scheme.book(6, "34:00", "35:00")
    answer(scheme.http.post("/v1/households/h/absences", json={"end": at("270:00")}), 201)
    scheme.plan(effort="thorough")

    assert (cluster(scheme, "a")["fleet_size"], cluster(scheme, "a")["advised_fleet_size"]) == (
        1,
        0,
    )
    assert scheme.rental(rental) == rental
    assert scheme.book(0, "56:00", "57:00")["vehicle_id"] == "a-1"


def test_selling_moves_what_it_can_and_does_what_its_dry_run_said(scheme):
    scheme.commuters(0, 1).load(trips=[trip("noon", "ha", 6, 7, "13:00")])
    scheme.plan()
    scheme.book(7, "10:00", "11:00")
    stuck, movable = scheme.book(6, "10:00", "11:00"), scheme.book(6, "11:30", "12:00")
    sold = stuck["vehicle_id"]
    assert sold == movable["vehicle_id"] == "a-1"
    before = scheme.schedule(), scheme.events()

    foreseen = answer(scheme.http.delete(f"{VEHICLES}/a-1?dry_run=true"))
    assert (scheme.schedule(), scheme.events()) == before
    done = answer(scheme.http.delete(f"{VEHICLES}/a-1"))

    assert done == foreseen | {"dry_run": False}
    assert changes(done, "rental") == {
        stuck["id"]: ("displaced", "vehicle_sold"),
        movable["id"]: ("moved", None),
    }
    flagged = ("at_risk", "vehicle_sold")
    assert changes(done, "trip") == {"a-out": flagged, "noon": ("moved", None), "a-back": flagged}
    assert (list(listed(scheme)), cluster(scheme, "a")["fleet_size"]) == (["b-1"], 0)
    problem(scheme.http.delete(f"{VEHICLES}/a-1"), 404, "not_found")


def test_a_new_vehicle_takes_the_rides_of_one_that_was_sold(scheme):
    answer(scheme.commuters(0).http.delete(f"{VEHICLES}/a-1"))
    assert scheme.vehicles()["a-1"]["stops"][0]["at_risk"]
    assert set(changes(register(scheme, "new", "a"), "trip").values()) == {("moved", None)}
    assert set(scheme.served_by().values()) == {"new"}
    scheme.plan()
    assert list(scheme.vehicles()) == ["new"]


def test_a_sold_vehicles_key_does_not_open_another_that_takes_its_id(scheme):
    key = scheme.commuters(0).key("vehicle", vehicle_id="a-1")
    answer(scheme.http.delete(f"{VEHICLES}/a-1"))
    assert answer(scheme.http.get("/v1/vehicles/a-1/tasks", headers=key))["tasks"] == []
    register(scheme, "a-1", "a")
    problem(scheme.http.get("/v1/vehicles/a-1/tasks", headers=key), 401, "unauthorized")


def test_a_sold_vehicle_finishes_what_is_under_way(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    scheme.clock.set("10:00")
    answer(scheme.act(rental, "pickup"))
    assert answer(scheme.http.delete(f"{VEHICLES}/a-1"))["rentals"] == []
    scheme.clock.set("11:00")
    assert answer(scheme.act(rental, "return"))["status"] == "returned"


def test_a_moved_vehicle_keeps_its_rentals_and_leaves_its_owners_rides(scheme):
    rental = scheme.commuters(0, 20).book(6, "10:00", "10:05")
    done = answer(scheme.http.patch(f"{VEHICLES}/a-1", json={"cluster_id": "b"}))

    assert changes(done, "trip") == dict.fromkeys(["a-out", "a-back"], ("at_risk", "vehicle_moved"))
    assert (done["rentals"], done["stale_clusters"]) == ([], ["a", "b"])
    scheme.plan()
    assert [cluster(scheme, each)["fleet_size"] for each in "ab"] == [0, 2]
    assert {each["trip_id"] for each in scheme.schedule()["unplanned"]} == {"a-out", "a-back"}
    assert scheme.rental(rental)["status"] == "confirmed"


def test_what_a_moved_vehicle_is_yet_to_earn_goes_to_its_new_cluster(scheme):
    prices = {"currency": "EUR", "base_minor": 500, "stand_in_per_hour_minor": 600}
    answer(scheme.commuters(0, 1, 30).http.put("/v1/admin/tariff", json=prices))
    answer(scheme.http.delete(f"{VEHICLES}/a-1"))
    register(scheme, "spare", "b")
    answer(
        scheme.http.post(
            f"{VEHICLES}/b-1/withdrawals", json={"start": at("10:00"), "end": at("13:00")}
        ),
        201,
    )
    retry_at_risk(scheme.context)
    assert scheme.served_by()["a-out"] == scheme.book(6, "11:00", "12:00")["vehicle_id"] == "spare"

    answer(scheme.http.patch(f"{VEHICLES}/spare", json={"cluster_id": "c"}))
    scheme.clock.set("20:00")
    days = {"first_day": "2030-04-10", "last_day": "2030-04-10"}
    statement = answer(scheme.http.get("/v1/admin/statement", params=days))
    assert [each["income_minor"] for each in statement["clusters"]] == [0, 0, 700]


def test_a_vehicle_that_loses_a_feature_gives_up_the_rental_that_needs_it(scheme):
    register(scheme.commuters(0), "a-1", "a", features="ramp")
    rental = scheme.book(6, "10:00", "11:00", needs=["ramp"])
    labelled = answer(scheme.http.patch(f"{VEHICLES}/a-1", json={"label": "M-CF 2"}))
    assert (labelled["vehicle"]["features"], labelled["stale_clusters"]) == (["ramp"], [])

    done = answer(scheme.http.patch(f"{VEHICLES}/a-1", json={"features": []}))
    assert changes(done, "rental") == {rental["id"]: ("displaced", "vehicle_changed")}


@pytest.mark.parametrize(
    "body", [{"cluster_id": "z"}, {"seats": 0}, {"seats": None}, {"plate": ""}]
)
def test_a_bad_change_names_its_field_and_adopts_nothing(scheme, body):
    assert faulty_fields(scheme.commuters(0).http.patch(f"{VEHICLES}/a-1", json=body)) == [*body]
    assert not answer(scheme.http.get(VEHICLES))["registered"]


def test_a_plan_that_was_solved_before_the_register_invents_no_vehicle(scheme):
    scheme.commuters(0, 20).load(trips=[trip("south", "ha", 0, -6, "08:00")])
    scheme.request_plan()
    scheme.work(until="apply")
    answer(scheme.http.post(f"{VEHICLES}/adopt"))
    scheme.work()
    assert list(scheme.vehicles()) == ["a-1", "b-1"]
    assert cluster(scheme, "a")["advised_fleet_size"] == 2


def test_a_vehicle_outlasts_its_clusters_households(scheme):
    scheme.commuters(0).load([household("unplanned", 20, "b")])
    register(scheme, "car", "b")
    for household_id in ("ha", "unplanned"):
        answer(scheme.http.delete(f"/v1/admin/households/{household_id}"), 204)
    scheme.plan()
    answer(scheme.http.patch(f"{VEHICLES}/a-1", json={"seats": 5}))
    scheme.plan()
    assert not cluster(scheme, "a")["stale"]
    assert scheme.book(0, "10:00", "11:00")["vehicle_id"] == "a-1"
    answer(scheme.http.delete(f"{VEHICLES}/car"))


def test_the_demo_registers_its_own_town_and_no_other(scheme):
    settle_town(scheme.context, 4)
    scheme.plan()
    register_fleet(scheme.context, 5)
    assert not listed(scheme)
    register_fleet(scheme.context, 4)
    assert list(listed(scheme)) == sorted(scheme.vehicles())
    assert all(each["label"] for each in listed(scheme).values())
